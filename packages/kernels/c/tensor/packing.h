// How frozen weights lie in memory: in panels of PACK_WIDTH columns, each of which is read straight through.
//
// float32:  a line of the panel is two vectors.
// bfloat16: a line is one vector, whose low halves are the first LANES columns and whose high halves the rest.
// int8:     a line is PACK_WIDTH bytes. Each SCALE_GROUP lines follow a line of their float32 scales.
#pragma once
#include "functions.h"

#define PACK_WIDTH (2 * LANES)
// Products divide by scales, so none may be zero.
#define LEAST_SCALE 1e-12f

INLINE long line_words(int precision) {
  return precision == PRECISION_FLOAT32 ? PACK_WIDTH : precision == PRECISION_BFLOAT16 ? LANES : LANES / 2;
}

#define GROUP_WORDS (PACK_WIDTH + SCALE_GROUP * line_words(PRECISION_INT8))

INLINE long panel_words(int precision, long depth) {
  return precision == PRECISION_INT8 ? (depth + SCALE_GROUP - 1) / SCALE_GROUP * GROUP_WORDS : depth * line_words(precision);
}

// The first or the second vector of a line, without its scales.
INLINE Floats unpack(int precision, const float *line, int second) {
  if (precision == PRECISION_FLOAT32) return FLOATS(line + second * LANES);
  if (precision == PRECISION_BFLOAT16) return (Floats)(second ? INTS(line) & -65536 : INTS(line) << 16);
#if defined(__wasm__)
  const v128_t shorts = wasm_i16x8_load8x8(line);
  const Ints whole = second ? wasm_i32x4_extend_high_i16x8(shorts) : wasm_i32x4_extend_low_i16x8(shorts);
#elif defined(__aarch64__)
  const int16x8_t shorts = vmovl_s8(vld1_s8((const int8_t *)line));
  const Ints whole = (Ints)vmovl_s16(second ? vget_high_s16(shorts) : vget_low_s16(shorts));
#else
  const Ints whole = widen_bytes((const signed char *)line + second * LANES);
#endif
  return __builtin_convertvector(whole, Floats);
}

// To the nearest, and ties to even. A NaN stays one.
INLINE unsigned short to_bfloat16(const float *value) {
  const unsigned bits = *(const unsigned *)value;
  return *value != *value ? 0x7fc0 : (bits + 0x7fff + (bits >> 16 & 1)) >> 16;
}

// Stores `count` weights of one column, from depth `first` on. For int8 they must be whole groups, or end the column.
OUTLINE void pack_column(float *panel, int precision, int lane, long first, long count, const float *in, long in_step) {
  if (precision == PRECISION_FLOAT32) {
    for (long k = 0; k < count; k++) panel[(first + k) * PACK_WIDTH + lane] = in[k * in_step];
    return;
  }
  if (precision == PRECISION_BFLOAT16) {
    unsigned short *halves = (unsigned short *)panel + lane % LANES * 2 + lane / LANES;
    for (long k = 0; k < count; k++) halves[(first + k) * PACK_WIDTH] = to_bfloat16(in + k * in_step);
    return;
  }
  for (long start = 0; start < count; start += SCALE_GROUP, in += SCALE_GROUP * in_step) {
    const long size = count - start < SCALE_GROUP ? count - start : SCALE_GROUP;
    float largest = 0, damage = 0;
    for (long k = 0; k < size; k++) {
      const float value = __builtin_fabsf(in[k * in_step]);
      largest = value > largest ? value : largest;
      damage += 0 * value;
    }
    const float scale = largest / 127 > LEAST_SCALE ? largest / 127 : LEAST_SCALE, inverse = 1 / scale;
    float *group = panel + (first + start) / SCALE_GROUP * GROUP_WORDS;
    // A weight that is not finite must spoil the products here as it does in float32.
    group[lane] = scale + damage;
    signed char *bytes = (signed char *)(group + PACK_WIDTH) + lane;
    for (long k = 0; k < size && damage == 0; k++) {
      const float value = in[k * in_step] * inverse;
      bytes[k * PACK_WIDTH] = (int)(value + __builtin_copysignf(0.5f, value));
    }
  }
}

// `count` lines from `first` on: lines of `columns` values or, if `transposed`, of `depth` values.
typedef struct {
  int out, depth, columns, precision, in, first, count, transposed;
} Packing;

INLINE void pack_matrix_body(float *heap, const Packing *arguments) {
  const Packing call = *arguments;
  const long step = panel_words(call.precision, call.depth);
  const float *in = heap + call.in;
  const long start = call.transposed ? call.first : 0, end = call.transposed ? call.first + call.count : call.columns;
  for (long column = start; column < end; column++) {
    float *panel = heap + call.out + column / PACK_WIDTH * step;
    const int lane = column % PACK_WIDTH;
    if (call.transposed) pack_column(panel, call.precision, lane, 0, call.depth, in + (column - start) * call.depth, 1);
    else pack_column(panel, call.precision, lane, call.first, call.count, in + column, call.columns);
  }
}

typedef struct {
  int out, weights, depth, precision, column;
} Column;

INLINE void take_column_body(float *heap, const Column *arguments) {
  const Column call = *arguments;
  const float *panel = heap + call.weights + call.column / PACK_WIDTH * panel_words(call.precision, call.depth);
  const int lane = call.column % PACK_WIDTH;
  float *out = heap + call.out;
  for (long k = 0; k < call.depth; k++) {
    if (call.precision == PRECISION_FLOAT32) {
      out[k] = panel[k * PACK_WIDTH + lane];
    } else if (call.precision == PRECISION_BFLOAT16) {
      ((unsigned *)out)[k] = (unsigned)((const unsigned short *)panel)[k * PACK_WIDTH + lane % LANES * 2 + lane / LANES] << 16;
    } else {
      const float *group = panel + k / SCALE_GROUP * GROUP_WORDS;
      out[k] = group[lane] * ((const signed char *)(group + PACK_WIDTH))[k % SCALE_GROUP * PACK_WIDTH + lane];
    }
  }
}
