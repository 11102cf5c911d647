// Elementary functions of vectors, to a few units in the last place. NaN passes through.
#pragma once
#include "../vectors.h"

#define INFINITE __builtin_inff()

INLINE Floats choose(Ints mask, Floats yes, Floats no) { return (Floats)choose_ints(mask, (Ints)yes, (Ints)no); }
INLINE Floats magnitude(Floats x) { return (Floats)((Ints)x & 0x7fffffff); }

// The first `count` lanes, of any number; the others are read as 0.
INLINE Floats load_some(const float *from, int count) {
  if (count >= LANES) return FLOATS(from);
#if LANES == 16
  return _mm512_maskz_loadu_ps((1 << count) - 1, from);
#elif LANES == 8
  return _mm256_maskload_ps(from, (__m256i)((Ints){LANE_NUMBERS} < count));
#else
  return (Floats){from[0], count > 1 ? from[1] : 0, count > 2 ? from[2] : 0, 0};
#endif
}

INLINE void store_some(float *to, int count, Floats value) {
  if (count >= LANES) {
    FLOATS(to) = value;
    return;
  }
#if LANES == 16
  _mm512_mask_storeu_ps(to, (1 << count) - 1, value);
#elif LANES == 8
  _mm256_maskstore_ps(to, (__m256i)((Ints){LANE_NUMBERS} < count), value);
#else
  to[0] = value[0];
  if (count > 1) to[1] = value[1];
  if (count > 2) to[2] = value[2];
#endif
}

// Runs a statement for each vector of `total` values, which lies at `at` and has `count` of them.
#define FOR_VECTORS(total, ...)                                       \
  {                                                                   \
    int at = 0;                                                       \
    for (const int count = LANES; at + count <= (total); at += count) { __VA_ARGS__; } \
    const int count = (total) - at;                                   \
    if (count > 0) { __VA_ARGS__; }                                   \
  }

INLINE Floats square_root(Floats x) {
#if LANES == 16
  return _mm512_sqrt_ps(x);
#elif LANES == 8
  return _mm256_sqrt_ps(x);
#elif defined(__x86_64__)
  return _mm_sqrt_ps(x);
#elif defined(__aarch64__)
  return (Floats)vsqrtq_f32((float32x4_t)x);
#else
  return (Floats)wasm_f32x4_sqrt((v128_t)x);
#endif
}

// Results below the least normal number are 0, as denormals are slow.
INLINE Floats exponential(Floats x) {
  Ints vanishing = x < -87.3f;
  x = keep_where(~vanishing, choose(x > 89, splat(89), x));
  // Adding this rounds to a whole number, and leaves it in the low bits.
  Floats shifted = x * 1.44269504f + 0x1.8p23f;
  Floats whole = shifted - 0x1.8p23f;
  Floats r = x - whole * 0.693359375f + whole * 2.12194440e-4f;
  Floats series = 1 + r * (1 + r * (0.5f + r * (1 / 6.f + r * (1 / 24.f + r * (1 / 120.f + r * (1 / 720.f + r * (1 / 5040.f)))))));
  Ints power = (Ints)shifted - 0x4b400000, half = power >> 1;
  return keep_where(~vanishing, series * (Floats)((half + 127) << 23) * (Floats)((power - half + 127) << 23));
}

// log((1 + s) / (1 - s)), for |s| up to a third.
INLINE Floats log_ratio(Floats s) {
  Floats q = s * s;
  return s * (2 + q * (2 / 3.f + q * (2 / 5.f + q * (2 / 7.f + q * (2 / 9.f + q * (2 / 11.f + q * (2 / 13.f)))))));
}

INLINE Floats logarithm(Floats x) {
  // The mantissa is brought between the square roots of a half and of two.
  Ints power = ((Ints)x - 0x3f3504f3) >> 23;
  Floats mantissa = (Floats)((Ints)x - (power << 23));
  Floats result = __builtin_convertvector(power, Floats) * 0.693147181f + log_ratio((mantissa - 1) / (mantissa + 1));
  result = choose(x < 0x1p-126f, choose(x < 0, splat(__builtin_nanf("")), splat(-INFINITE)), result);
  return choose(x < INFINITE, result, x);
}

INLINE Floats rectify(Floats x) { return keep_where(~(x < 0), x); }

INLINE Floats sigmoid(Floats x) {
  Floats small = exponential(-magnitude(x));
  return choose(x < 0, small, splat(1)) / (1 + small);
}

INLINE Floats softplus(Floats x) {
  Floats small = exponential(-magnitude(x));
  return rectify(x) + log_ratio(small / (2 + small));
}

INLINE Floats hyperbolic_tangent(Floats x) {
  Floats small = exponential(-2 * magnitude(x)), q = x * x;
  Floats far = (Floats)((Ints)((1 - small) / (1 + small)) | ((Ints)x & (int)0x80000000));
  return choose(q < 0.09f, x + x * q * (-1 / 3.f + q * (2 / 15.f + q * (-17 / 315.f + q * (62 / 2835.f)))), far);
}

// Near 0 the exponential less 1 would cancel, so its series stands in.
INLINE Floats exponential_linear(Floats x) {
  Floats near = x + x * x * (0.5f + x * (1 / 6.f + x * (1 / 24.f + x * (1 / 120.f + x * (1 / 720.f + x * (1 / 5040.f))))));
  return choose(x < -0.3f, exponential(x) - 1, choose(x < 0, near, x));
}
