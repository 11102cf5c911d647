// Turns the float64 log-values of an input into what its step reads: linear values, then each
// row's exponent, then whether it lost a value.
#pragma once
#include "doubles.h"

// A row whose exponent exceeds the reach, and so is not safe to add up, is marked as a risk.
INLINE void supply_values_body(float *heap, const int *call) {
  const int rows = call[LEAF_ROWS], units = call[LEAF_UNITS];
  const double *logs = (const double *)(heap + call[LEAF_LOGS]);
  float *values = heap + call[LEAF_VALUES];
  int *exponents = (int *)values + (long)rows * units, *risks = (int *)heap + call[LEAF_RISKS];
  const Doubles nothing = splat_wide(-__builtin_inf());
#define POWERS(unit) choose_wide(wide_lane_numbers() < (double)(units - (unit)), *(const Doubles *)(logs + (unit)) * LOG2_E, nothing)
  for (int row = 0; row < rows; row++, logs += units, values += units) {
    Doubles peaks = nothing;
    for (int unit = 0; unit < units; unit += WIDE_LANES) peaks = choose_wide(POWERS(unit) > peaks, POWERS(unit), peaks);
    double peak = peaks[0];
    UNROLL for (int lane = 1; lane < WIDE_LANES; lane++) peak = peaks[lane] > peak ? peaks[lane] : peak;
    const int is_near = __builtin_fabs(peak) < call[LEAF_REACH];
    risks[row] |= !is_near && peak != nothing[0];
    const int exponent = is_near ? (int)peak + (peak > (int)peak) : 0;

    Longs lost = {0};
    for (int unit = 0; unit < units; unit += WIDE_LANES) {
      const Doubles power = POWERS(unit) - (double)exponent;
      const Longs kept = (power >= (double)TINY_EXPONENT) & (power <= 1);
      lost |= ~kept & (power != nothing);
      const Halves ones = __builtin_convertvector(choose_wide(kept, splat_wide(1), splat_wide(0)), Halves);
      STORE_SOME(Halves, values + unit, ones * exp2_narrowed(choose_wide(kept, power, splat_wide(0))), units - unit);
    }
    exponents[row] = exponent;
    exponents[rows + row] = any_lane((Ints)lost);
  }
}
