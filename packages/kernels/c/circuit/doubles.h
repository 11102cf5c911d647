// Vectors of float64, for the leaves that float32 would not serve.
#pragma once
#include "vectors.h"

#define WIDE_LANES (LANES / 2)

typedef double Doubles __attribute__((vector_size(4 * LANES), aligned(8)));
typedef long long Longs __attribute__((vector_size(4 * LANES), aligned(8)));
typedef float Halves __attribute__((vector_size(2 * LANES), aligned(4)));

#define LN_2 0.6931471805599453
#define LOG2_E 1.4426950408889634
// Adding it rounds a number to a whole one, which then stands in the low bits.
#define ROUNDER 0x1.8p52

INLINE Doubles splat_wide(double value) { return value - (Doubles){0}; }
INLINE Doubles choose_wide(Longs mask, Doubles yes, Doubles no) { return (Doubles)((mask & (Longs)yes) | (~mask & (Longs)no)); }

INLINE Doubles wide_lane_numbers(void) {
  Doubles numbers;
  UNROLL for (int lane = 0; lane < WIDE_LANES; lane++) numbers[lane] = lane;
  return numbers;
}

// Stores the first `count` lanes, or all if there are fewer.
#define STORE_SOME(Vector, to, value, count)                          \
  ({                                                                  \
    const Vector stored = (value);                                    \
    if ((count) >= WIDE_LANES) *(Vector *)(to) = stored;              \
    else for (int at = 0; at < (count); at++) (to)[at] = stored[at];  \
  })

// The logarithm of positive, normal numbers, from the series of atanh.
INLINE Doubles log_wide(Doubles value) {
  const Longs exponent = ((Longs)value + (0x3ff0000000000000 - 0x3fe6a09e667f3bcd)) & 0x7ff0000000000000;
  const Doubles mantissa = (Doubles)((Longs)value - exponent + 0x3ff0000000000000);
  const Doubles ratio = (mantissa - 1) / (mantissa + 1), square = ratio * ratio;
  Doubles series = splat_wide(2.0 / 13);
  UNROLL for (int power = 11; power > 0; power -= 2) series = series * square + 2.0 / power;
  return ratio * series + ((Doubles)((exponent >> 52) | 0x4330000000000000) - (0x1p52 + 1023)) * LN_2;
}

// Two to powers from -1000 to 0, as exactly as float32 can hold it.
INLINE Halves exp2_narrowed(Doubles power) {
  const Doubles rounded = power + ROUNDER, rest = (power - (rounded - ROUNDER)) * LN_2;
  Doubles series = splat_wide(1.0 / 5040);
  series = series * rest + 1.0 / 720;
  series = series * rest + 1.0 / 120;
  series = series * rest + 1.0 / 24;
  series = series * rest + 1.0 / 6;
  series = series * rest + 0.5;
  series = series * rest + 1;
  series = series * rest + 1;
  return __builtin_convertvector((Doubles)((Longs)series + ((Longs)rounded << 52)), Halves);
}
