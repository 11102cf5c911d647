// Sums on the way up.
#pragma once
#include "machine.h"

// Lays slots end to end under one exponent. Arguments: out, count, then each part's slot and units.
OPERATION(concatenate) {
  const int count = arguments[1];
  for (int lane = 0; lane < machine->lanes; lane += LANES) {
    Ints top = splat_int(ZERO_EXPONENT);
    for (int at = 0; at < count; at++) {
      const float *part = SLOT(2 + 2 * at) + lane;
      top = max_ints(top, EXPONENT(part) + (arguments[3 + 2 * at] > 1 ? peak_exponent(part) : splat_int(0)));
    }
    float *out = SLOT(0) + lane;
    Floats least = splat(1), peak = splat(0), slack = splat(0);
    int units = 0;
    for (int at = 0; at < count; at++) {
      const float *part = SLOT(2 + 2 * at) + lane;
      const int width = arguments[3 + 2 * at];
      // In two steps, as the part may lie far below its own exponent.
      Ints shift = width > 1 ? peak_exponent(part) : splat_int(0);
      Floats own = inverse_power(shift), gap = power_of_two(EXPONENT(part) + shift - top);
      if (width > 1) slack = larger(slack, SLACK(part) * own * larger(gap, splat(0x1p-126f)));
      for (int unit = 0; unit < width; unit++, units++) EMIT(units, UNIT(part, unit) * own * gap);
    }
    // An all-zero slot keeps a harmless exponent, so that later products cannot overflow it.
    EXPONENT(out) = top & (top != ZERO_EXPONENT);
    settle(out, units, least, peak, slack);
  }
  return arguments + 2 + 2 * count;
}

// A weight matrix times a wide slot. Arguments: out, units, in, inputs, weights.
OPERATION(dense) {
  const int units = arguments[1], inputs = arguments[3];
  const float *weights = SLOT(4);
  for (int start = 0; start < machine->lanes; start += CHUNK) {
    float *out = SLOT(0) + start;
    const float *in = SLOT(2) + start;
    // In memory, so that the product has all the registers.
    volatile Floats leasts[BLOCK_VECTORS], peaks[BLOCK_VECTORS];
    EACH_VECTOR(vector) leasts[vector] = splat(1), peaks[vector] = splat(0);
#define DENSE_BLOCK(first, rows)                                                                          \
  ({                                                                                                      \
    Block block;                                                                                          \
    multiply_block(block, rows, BLOCK_VECTORS, inputs, weights + (long)first * inputs, inputs, 1, in, TILE); \
    EACH_VECTOR(vector) {                                                                                 \
      Floats least = leasts[vector], peak = peaks[vector];                                                \
      UNROLL for (int row = 0; row < rows; row++) {                                                       \
        UNIT(out + vector * LANES, first + row) = block[row][vector];                                     \
        least = smaller(least, block[row][vector]);                                                       \
        peak = larger(peak, block[row][vector]);                                                          \
      }                                                                                                   \
      leasts[vector] = least, peaks[vector] = peak;                                                       \
    }                                                                                                     \
  })
    FOR_ROW_BLOCKS(units, DENSE_BLOCK)

    for (int vector = 0; vector < BLOCK_VECTORS; vector++, out += LANES, in += LANES) {
      // Weights sum to 1, so slack does not grow. Terms too small for a float add a little.
      EXPONENT(out) = EXPONENT(in);
      settle(out, units, leasts[vector], peaks[vector], SLACK(in) + 0x1p-110f);
      if (units > 1) continue;
      INTS(machine->risk + start + vector * LANES) |= SLACK(out) != 0;
      store_unit(out, FLOATS(out), EXPONENT(out));
    }
  }
  return arguments + 5;
}

// A mixture of single nodes. Arguments: out, count, weights, then each child's slot.
OPERATION(mix) {
  const int count = arguments[1];
  const float *weights = SLOT(2);
  for (int start = 0; start < machine->lanes; start += CHUNK) {
    Ints tops[BLOCK_VECTORS];
    Floats totals[BLOCK_VECTORS];
    EACH_VECTOR(vector) tops[vector] = splat_int(ZERO_EXPONENT), totals[vector] = splat(0);
    for (int at = 0; at < count; at++) {
      EACH_VECTOR(vector) tops[vector] = max_ints(tops[vector], EXPONENT(SLOT(3 + at) + start + vector * LANES));
    }
    for (int at = 0; at < count; at++) {
      EACH_VECTOR(vector) {
        const float *child = SLOT(3 + at) + start + vector * LANES;
        totals[vector] += weights[at] * FLOATS(child) * power_of_two(EXPONENT(child) - tops[vector]);
      }
    }
    EACH_VECTOR(vector) {
      const int lane = start + vector * LANES;
      // Only a tiny weight on the largest child lets the terms that underflowed matter.
      INTS(machine->risk + lane) |= (totals[vector] < TINY) & (tops[vector] != ZERO_EXPONENT);
      store_unit(SLOT(0) + lane, totals[vector], tops[vector]);
    }
  }
  return arguments + 3 + count;
}
