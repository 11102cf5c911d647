// Vectors of the widest kind that the target has. All that differs between targets is here.
#pragma once

// BLOCK_ROWS x 3 accumulators, three operands and one broadcast must fit the registers.
#if defined(__AVX512F__)
#define LANES 16
#define BLOCK_ROWS 8
#elif defined(__AVX2__)
#define LANES 8
#define BLOCK_ROWS 4
#elif defined(__aarch64__)
#define LANES 4
#define BLOCK_ROWS 8
#elif defined(__wasm_relaxed_simd__)
#define LANES 4
#define BLOCK_ROWS 3
#elif defined(__wasm__)
// V8 loads all operands of a step first and keeps two registers for itself, so 3 rows would spill.
#define LANES 4
#define BLOCK_ROWS 2
#else
// Without a fused multiply-add, each product takes a register too.
#define LANES 4
#define BLOCK_ROWS 3
#endif

#if defined(__x86_64__)
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#else
#include <wasm_simd128.h>
#endif

#define INLINE static inline __attribute__((always_inline))
// WebAssembly engines optimise function by function, so hot loops must stay in their own.
#define OUTLINE static __attribute__((noinline))
#define UNROLL _Pragma("GCC unroll 16")

typedef float Floats __attribute__((vector_size(4 * LANES), aligned(4)));
typedef int Ints __attribute__((vector_size(4 * LANES), aligned(4)));

#define FLOATS(address) (*(Floats *)(address))
#define INTS(address) (*(Ints *)(address))

INLINE Floats splat(float value) { return value - (Floats){0}; }
INLINE Ints splat_int(int value) { return value + (Ints){0}; }
INLINE Floats keep_where(Ints mask, Floats value) { return (Floats)(mask & (Ints)value); }
INLINE Ints choose_ints(Ints mask, Ints yes, Ints no) { return (mask & yes) | (~mask & no); }

#if LANES == 16
#define LANE_NUMBERS 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
#define ZIP_LOW 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23
#define ZIP_HIGH 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31
INLINE Ints max_ints(Ints a, Ints b) { return (Ints)_mm512_max_epi32((__m512i)a, (__m512i)b); }
INLINE Ints min_ints(Ints a, Ints b) { return (Ints)_mm512_min_epi32((__m512i)a, (__m512i)b); }
INLINE int any_lane(Ints mask) { return _mm512_movepi32_mask((__m512i)mask) != 0; }
INLINE float sum_lanes(Floats value) { return _mm512_reduce_add_ps(value); }
INLINE Ints widen_bytes(const signed char *from) { return (Ints)_mm512_cvtepi8_epi32(_mm_loadu_si128((const void *)from)); }
INLINE Ints widen_shorts(const short *from) { return (Ints)_mm512_cvtepi16_epi32(_mm256_loadu_si256((const void *)from)); }
INLINE Ints quad_selector(Ints index) { return index; }
INLINE Floats from_quad(const float *quad, Ints selector) {
  return _mm512_permutevar_ps(_mm512_broadcast_f32x4(_mm_loadu_ps(quad)), (__m512i)selector);
}
#elif LANES == 8
#define LANE_NUMBERS 0, 1, 2, 3, 4, 5, 6, 7
#define ZIP_LOW 0, 8, 1, 9, 2, 10, 3, 11
#define ZIP_HIGH 4, 12, 5, 13, 6, 14, 7, 15
INLINE Ints max_ints(Ints a, Ints b) { return (Ints)_mm256_max_epi32((__m256i)a, (__m256i)b); }
INLINE Ints min_ints(Ints a, Ints b) { return (Ints)_mm256_min_epi32((__m256i)a, (__m256i)b); }
INLINE int any_lane(Ints mask) { return _mm256_movemask_ps((__m256)mask) != 0; }
INLINE float sum_lanes(Floats value) {
  __m128 half = _mm256_castps256_ps128(value) + _mm256_extractf128_ps(value, 1);
  half += _mm_movehl_ps(half, half);
  return half[0] + half[1];
}
INLINE Ints widen_bytes(const signed char *from) { return (Ints)_mm256_cvtepi8_epi32(_mm_loadl_epi64((const void *)from)); }
INLINE Ints widen_shorts(const short *from) { return (Ints)_mm256_cvtepi16_epi32(_mm_loadu_si128((const void *)from)); }
INLINE Ints quad_selector(Ints index) { return index; }
INLINE Floats from_quad(const float *quad, Ints selector) {
  return _mm256_permutevar_ps(_mm256_broadcast_ps((const void *)quad), (__m256i)selector);
}
#else
#define LANE_NUMBERS 0, 1, 2, 3
#define ZIP_LOW 0, 4, 1, 5
#define ZIP_HIGH 2, 6, 3, 7
INLINE float sum_lanes(Floats value) { return (value[0] + value[2]) + (value[1] + value[3]); }
INLINE Ints widen_bytes(const signed char *from) { return (Ints){from[0], from[1], from[2], from[3]}; }
INLINE Ints widen_shorts(const short *from) { return (Ints){from[0], from[1], from[2], from[3]}; }
#if defined(__x86_64__)
INLINE Ints max_ints(Ints a, Ints b) { return choose_ints(a > b, a, b); }
INLINE Ints min_ints(Ints a, Ints b) { return choose_ints(a < b, a, b); }
INLINE int any_lane(Ints mask) { return _mm_movemask_ps((__m128)mask) != 0; }
INLINE Ints quad_selector(Ints index) { return index; }
INLINE Floats from_quad(const float *quad, Ints at) { return (Floats){quad[at[0]], quad[at[1]], quad[at[2]], quad[at[3]]}; }
#else
// These targets shuffle by byte.
INLINE Ints quad_selector(Ints index) { return index * 0x04040404 + 0x03020100; }
#if defined(__aarch64__)
INLINE Ints max_ints(Ints a, Ints b) { return (Ints)vmaxq_s32((int32x4_t)a, (int32x4_t)b); }
INLINE Ints min_ints(Ints a, Ints b) { return (Ints)vminq_s32((int32x4_t)a, (int32x4_t)b); }
INLINE int any_lane(Ints mask) { return vmaxvq_u32((uint32x4_t)mask) != 0; }
INLINE Floats from_quad(const float *quad, Ints selector) { return (Floats)vqtbl1q_u8((uint8x16_t)FLOATS(quad), (uint8x16_t)selector); }
#else
INLINE Ints max_ints(Ints a, Ints b) { return wasm_i32x4_max(a, b); }
INLINE Ints min_ints(Ints a, Ints b) { return wasm_i32x4_min(a, b); }
INLINE int any_lane(Ints mask) { return wasm_v128_any_true(mask); }
#ifdef __wasm_relaxed_simd__
INLINE Floats from_quad(const float *quad, Ints selector) { return (Floats)wasm_i8x16_relaxed_swizzle(INTS(quad), selector); }
#else
INLINE Floats from_quad(const float *quad, Ints selector) { return (Floats)wasm_i8x16_swizzle(INTS(quad), selector); }
#endif
#endif
#endif
#endif

// Non-negative floats are ordered like their bits, and integer comparisons are the cheaper ones.
INLINE Floats larger(Floats a, Floats b) { return (Floats)max_ints((Ints)a, (Ints)b); }
INLINE Floats smaller(Floats a, Floats b) { return (Floats)min_ints((Ints)a, (Ints)b); }

// Two to the given powers. It is 0 below 2^-126, and stops at 2^127.
INLINE Floats power_of_two(Ints exponent) {
  return (Floats)((min_ints(max_ints(exponent, splat_int(-127)), splat_int(127)) + 127) << 23);
}

// The e for which a non-negative value over 2^e lies in [0.5, 1); -126 for zero.
INLINE Ints exponent_of(Floats value) { return ((Ints)value >> 23) - 126; }

// Two to the minus e, for an e that `exponent_of` gave.
INLINE Floats inverse_power(Ints exponent) { return (Floats)((127 - exponent) << 23); }

#ifdef __clang__
#define SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (Ints){__VA_ARGS__})
#endif

// Transposes a square by log2(LANES) perfect shuffles.
INLINE void transpose(Floats square[LANES]) {
  UNROLL for (int round = 0; round < __builtin_ctz(LANES); round++) {
    Floats zipped[LANES];
    UNROLL for (int at = 0; at < LANES / 2; at++) {
      zipped[2 * at] = SHUFFLE(square[at], square[at + LANES / 2], ZIP_LOW);
      zipped[2 * at + 1] = SHUFFLE(square[at], square[at + LANES / 2], ZIP_HIGH);
    }
    UNROLL for (int at = 0; at < LANES; at++) square[at] = zipped[at];
  }
}

// Asks for the first few kilobytes of an array; the hardware follows on from there.
INLINE void prefetch(const float *start, int words) {
#ifndef __wasm__
  for (int at = 0; at < words && at < 2048; at += 16) __builtin_prefetch(start + at, 0, 2);
#endif
}

// Denormal numbers are slow, and no kernel relies on them. WebAssembly cannot turn them off.
#if defined(__x86_64__)
INLINE unsigned long flush_denormals(void) {
  unsigned mode = _mm_getcsr();
  _mm_setcsr(mode | 0x8040);
  return mode;
}
INLINE void restore_denormals(unsigned long mode) { _mm_setcsr(mode); }
#else
INLINE unsigned long flush_denormals(void) { return 0; }
INLINE void restore_denormals(unsigned long mode) { (void)mode; }
#endif
