// The state that the operations of a circuit program share.
//
// A tile of rows goes through the whole program while it stays in the cache. Rows lie in the
// vector lanes, so blocks of any width, down to single nodes, fill the vectors.
//
// A slot holds one line of TILE floats for each unit of a block. Values are linear and at most 1.
// The lines before the first unit hold, for each row:
//   exponent  the true values are the stored ones times 2^exponent;
//   peak      the largest stored value;
//   slack     a bound on what any stored value may have lost by underflow.
// Slack follows the values upwards, and is forgiven where it is below the rounding error of every
// unit. If it still matters when a block narrows to one unit, the row is marked as a risk, and
// the caller redoes it in float64. So a slot of one unit is exact, lies in [0.5, 1) or is zero,
// and has only its exponent line.
#pragma once
#include "matrix.h"

// The rows that one block of registers covers.
#define CHUNK (BLOCK_VECTORS * LANES)
#define EACH_VECTOR(vector) UNROLL for (int vector = 0; vector < BLOCK_VECTORS; vector++)

#define UNIT(slot, unit) FLOATS((slot) + (long)(unit) * TILE)
#define EXPONENT(slot) INTS((slot) - TILE)
#define PEAK(slot) FLOATS((slot) - 2 * TILE)
#define SLACK(slot) FLOATS((slot) - 3 * TILE)

#define TINY power_of_two(splat_int(TINY_EXPONENT))

typedef struct {
  float *heap;
  const int *call;
  float *scratch;
  // The tile's first row, its rows, and those rounded up to whole chunks.
  int first, rows, lanes;
  int risk[TILE];
} Machine;

// Every operation takes its arguments from the program, and returns where the next one starts.
#define OPERATION(name) OUTLINE const int *name(Machine *machine, const int *arguments)
#define SLOT(index) (machine->heap + arguments[index])

INLINE Ints real_rows(const Machine *machine, int lane) { return (Ints){LANE_NUMBERS} < machine->rows - lane; }

// The power of two that brings a wide slot's peak to [0.5, 1). Two of them must not overflow.
INLINE Ints peak_exponent(const float *slot) { return max_ints(exponent_of(PEAK(slot)), splat_int(-60)); }

// Stores one unit of the slot `out`, and keeps `least` and `peak` up to date.
#define EMIT(unit, product)             \
  ({                                    \
    Floats value = (product);           \
    UNIT(out, unit) = value;            \
    least = smaller(least, value);      \
    peak = larger(peak, value);         \
  })

// Completes a wide slot, given its least and largest values and the slack that it inherits.
INLINE void settle(float *slot, int units, Floats least, Floats peak, Floats slack) {
  Ints vanishing = least < TINY;
  if (any_lane(vanishing)) {
    // Dropping them now keeps denormals out of the next product.
    for (int unit = 0; unit < units; unit++) UNIT(slot, unit) = keep_where(UNIT(slot, unit) >= TINY, UNIT(slot, unit));
    slack += keep_where(vanishing, TINY);
  }
  PEAK(slot) = peak;
  SLACK(slot) = keep_where(~(least > slack * 0x1p24f), slack);
}

INLINE void normalize(Floats *value, Ints *exponent) {
  Ints shift = exponent_of(*value);
  *value *= inverse_power(shift);
  *exponent += shift;
}

INLINE void store_unit(float *slot, Floats value, Ints exponent) {
  normalize(&value, &exponent);
  FLOATS(slot) = value;
  EXPONENT(slot) = choose_ints(value > 0, exponent, splat_int(ZERO_EXPONENT));
}
