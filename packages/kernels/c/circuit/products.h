// Products. A factor is rescaled as it is read, so rescaling costs no pass of its own.
#pragma once
#include "inputs.h"

// How far below 1 a running product may fall before it is rescaled.
#define BIT_BUDGET 124

// `lookup` for a small table and a factor. A whole chunk shares each quad, and no vector's running
// least or peak waits for the last one's.
OUTLINE void lookup_quads(const Machine *machine, const int *input, int units, float *out, const float *factor, int start) {
  const float *quads = machine->heap + input[INPUT_QUADS];
  Floats scales[BLOCK_VECTORS], leasts[BLOCK_VECTORS], peaks[BLOCK_VECTORS];
  Ints selectors[BLOCK_VECTORS];
  EACH_VECTOR(vector) {
    scales[vector] = inverse_power(peak_exponent(factor + vector * LANES));
    selectors[vector] = quad_selector(codes_at(machine, input, start + vector * LANES) + 1);
    leasts[vector] = splat(1), peaks[vector] = splat(0);
  }
  for (int unit = 0; unit < units; unit++) {
    Floats values[BLOCK_VECTORS];
    EACH_VECTOR(vector) values[vector] = UNIT(factor + vector * LANES, unit) * scales[vector] * from_quad(quads + 4 * unit, selectors[vector]);
    EACH_VECTOR(vector) {
      UNIT(out + vector * LANES, unit) = values[vector];
      leasts[vector] = smaller(leasts[vector], values[vector]);
      peaks[vector] = larger(peaks[vector], values[vector]);
    }
  }
  EACH_VECTOR(vector) {
    const float *own = factor + vector * LANES;
    EXPONENT(out + vector * LANES) = EXPONENT(own) + peak_exponent(own);
    settle(out + vector * LANES, units, leasts[vector], peaks[vector], input_slack(machine, input, units, 0) + SLACK(own) * scales[vector]);
  }
}

// An input's values, times a wide slot if one is given. Arguments: out, units, input, factor.
OPERATION(lookup) {
  const int units = arguments[1];
  const int *input = INPUT(2);
  // With narrower vectors, the registers would not hold a chunk.
  if (LANES == 16 && arguments[3] && has_quads(input)) {
    for (int start = 0; start < machine->lanes; start += CHUNK) lookup_quads(machine, input, units, SLOT(0) + start, SLOT(3) + start, start);
    return arguments + 4;
  }
  for (int lane = 0; lane < machine->lanes; lane += LANES) {
    float *out = SLOT(0) + lane;
    Floats least = splat(1), peak = splat(0), slack = input_slack(machine, input, units, lane);
    Ints exponent = input_exponent(machine, input, units, lane);
    if (arguments[3]) {
      const float *factor = SLOT(3) + lane;
      Ints shift = peak_exponent(factor);
      Floats scale = inverse_power(shift);
      exponent += EXPONENT(factor) + shift;
      slack += SLACK(factor) * scale;
#define EMIT_SCALED(unit, values) EMIT(unit, UNIT(factor, unit) * scale * (values))
      FOR_INPUT_VALUES(input, units, lane, EMIT_SCALED)
    } else {
      FOR_INPUT_VALUES(input, units, lane, EMIT)
    }
    EXPONENT(out) = exponent;
    settle(out, units, least, peak, slack);
  }
  return arguments + 4;
}

// The product of two wide slots. Arguments: out, units, left, right.
OPERATION(multiply) {
  const int units = arguments[1];
  for (int lane = 0; lane < machine->lanes; lane += LANES) {
    float *out = SLOT(0) + lane;
    const float *left = SLOT(2) + lane, *right = SLOT(3) + lane;
    Ints left_shift = peak_exponent(left), right_shift = peak_exponent(right);
    Floats scale = inverse_power(left_shift + right_shift);
    Floats left_slack = SLACK(left) * inverse_power(left_shift);
    Floats right_slack = SLACK(right) * inverse_power(right_shift);
    Floats least = splat(1), peak = splat(0);
    for (int unit = 0; unit < units; unit++) EMIT(unit, UNIT(left, unit) * scale * UNIT(right, unit));
    EXPONENT(out) = EXPONENT(left) + EXPONENT(right) + left_shift + right_shift;
    settle(out, units, least, peak, left_slack + right_slack + left_slack * right_slack);
  }
  return arguments + 4;
}

INLINE int input_bits(const int *input) { return input[INPUT_SUPPLIED] ? 1 - TINY_EXPONENT : input[INPUT_BITS]; }

// Moves each unit's magnitude into its own exponent.
OUTLINE void normalize_units(const Machine *machine, float *slot, float *exponents, int units) {
  for (int unit = 0; unit < units; unit++) {
    for (int lane = 0; lane < machine->lanes; lane += LANES) {
      Floats value = UNIT(slot + lane, unit);
      Ints exponent = (Ints)UNIT(exponents + lane, unit);
      normalize(&value, &exponent);
      UNIT(slot + lane, unit) = value;
      UNIT(exponents + lane, unit) = (Floats)exponent;
    }
  }
}

// A product of many wide factors, with an exponent per unit: a unit that falls far behind may yet
// end up the best. Arguments: out, units, count, then each factor's slot, or minus its input.
OPERATION(long_product) {
  const int units = arguments[1], count = arguments[2];
  float *exponents = machine->scratch + (units + LANES) * LANES;
  for (int lane = 0; lane < machine->lanes; lane += LANES) {
    float *out = SLOT(0) + lane;
    for (int unit = 0; unit < units; unit++) UNIT(out, unit) = splat(1), UNIT(exponents + lane, unit) = splat(0);
    EXPONENT(out) = splat_int(0);
    SLACK(out) = splat(0);
  }

  for (int at = 0, spent = 0; at < count; at++) {
    const int operand = arguments[3 + at];
    const int *input = (const int *)machine->heap - (operand < 0 ? operand : 0);
    const int bits = operand < 0 ? input_bits(input) : 1 - TINY_EXPONENT;
    if ((spent += bits) > BIT_BUDGET) normalize_units(machine, SLOT(0), exponents, units), spent = bits;
    for (int lane = 0; lane < machine->lanes; lane += LANES) {
      float *out = SLOT(0) + lane;
      if (operand < 0) {
#define ABSORB(unit, values) UNIT(out, unit) *= (values)
        FOR_INPUT_VALUES(input, units, lane, ABSORB)
        EXPONENT(out) += input_exponent(machine, input, units, lane);
        SLACK(out) += input_slack(machine, input, units, lane);
      } else {
        const float *factor = machine->heap + operand + lane;
        for (int unit = 0; unit < units; unit++) UNIT(out, unit) *= UNIT(factor, unit);
        EXPONENT(out) += EXPONENT(factor);
        SLACK(out) += SLACK(factor);
      }
    }
  }

  normalize_units(machine, SLOT(0), exponents, units);
  for (int lane = 0; lane < machine->lanes; lane += LANES) {
    float *out = SLOT(0) + lane;
    Ints top = splat_int(ZERO_EXPONENT);
    for (int unit = 0; unit < units; unit++) {
      top = max_ints(top, choose_ints(UNIT(out, unit) > 0, (Ints)UNIT(exponents + lane, unit), top));
    }
    top &= top != ZERO_EXPONENT;
    Floats least = splat(1), peak = splat(0);
    for (int unit = 0; unit < units; unit++) {
      EMIT(unit, UNIT(out, unit) * power_of_two((Ints)UNIT(exponents + lane, unit) - top));
    }
    EXPONENT(out) += top;
    // Past the range of a float, slack can no longer be followed.
    INTS(machine->risk + lane) |= (SLACK(out) != 0) & (top < -127);
    settle(out, units, least, peak, SLACK(out) * power_of_two(-top));
  }
  return arguments + 3 + count;
}

// The product of single nodes. Arguments: out, count, then each factor's slot, or minus its input.
OPERATION(unit_product) {
  const int count = arguments[1];
  for (int start = 0; start < machine->lanes; start += CHUNK) {
    Floats values[BLOCK_VECTORS];
    Ints exponents[BLOCK_VECTORS];
    EACH_VECTOR(vector) values[vector] = splat(1), exponents[vector] = splat_int(0);
    int lossy = 0;
    for (int at = 0, spent = 0; at < count; at++) {
      const int operand = arguments[2 + at];
      const int *input = (const int *)machine->heap - (operand < 0 ? operand : 0);
      const int bits = operand < 0 && !input[INPUT_SUPPLIED] ? input[INPUT_BITS] : 2;
      if ((spent += bits) > BIT_BUDGET) {
        EACH_VECTOR(vector) normalize(&values[vector], &exponents[vector]);
        spent = bits;
      }
      if (operand > 0) {
        EACH_VECTOR(vector) {
          const float *factor = machine->heap + operand + start + vector * LANES;
          values[vector] *= FLOATS(factor);
          exponents[vector] += EXPONENT(factor);
        }
        continue;
      }
      lossy |= input[INPUT_LOSSY];
      EACH_VECTOR(vector) {
        const int lane = start + vector * LANES;
        if (has_quads(input)) {
          values[vector] *= from_quad(machine->heap + input[INPUT_QUADS], quad_selector(codes_at(machine, input, lane) + 1));
        } else {
          values[vector] *= gather(machine->heap, value_addresses(machine, input, 1, lane));
          exponents[vector] += input_exponent(machine, input, 1, lane);
        }
      }
    }
    EACH_VECTOR(vector) {
      const int lane = start + vector * LANES;
      if (lossy) INTS(machine->risk + lane) |= values[vector] == 0;
      store_unit(SLOT(0) + lane, values[vector], exponents[vector]);
    }
  }
  return arguments + 2 + count;
}
