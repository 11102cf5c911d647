// Multiplies tables over the cells of a scope, a block at a time, and sums the product onto others.
#pragma once
#include "vectors.h"

typedef double Stretch __attribute__((vector_size(4 * LANES), aligned(8)));
#define STRETCH (LANES / 2)
#define STRETCH_AT(address) (*(Stretch *)(address))

// How one table lies over a block: in runs of cells that are neighbours in it, or share an entry.
typedef struct {
  double *values;
  const int *offsets;
  int run, shares;
} Lying;

// Goes through the runs of a block, with `cells` and `entry` at the start of each.
#define FOR_RUNS(table, length) \
  for (int start = 0, run = (table)->run; start < (length); start += run) for (double *entry = (table)->values + (table)->offsets[start], *cells = block + start; entry; entry = 0)

// A run that vectors do not divide ends with one that overlaps, from operands that were read before.
#define MAP_RUN(to, value)                                                             \
  {                                                                                    \
    int at = run - STRETCH;                                                            \
    const Stretch last = (value);                                                      \
    for (at = 0; at < run - STRETCH; at += STRETCH) STRETCH_AT((to) + at) = (value);   \
    STRETCH_AT((to) + run - STRETCH) = last;                                           \
  }

OUTLINE void multiply_by(double *block, int length, const Lying *table) {
  if (table->run < STRETCH) {
    _Pragma("GCC unroll 4") for (int cell = 0; cell < length; cell++) block[cell] *= table->values[table->offsets[cell]];
  } else if (table->shares) {
    FOR_RUNS(table, length) MAP_RUN(cells, STRETCH_AT(cells + at) * *entry)
  } else {
    FOR_RUNS(table, length) MAP_RUN(cells, STRETCH_AT(cells + at) * STRETCH_AT(entry + at))
  }
}

OUTLINE void add_onto(double *block, int length, const Lying *table) {
  if (table->shares && table->run > 1) {
    FOR_RUNS(table, length) {
      double total = 0;
      int at = 0;
      if (run >= 2 * STRETCH) {
        Stretch totals = {0};
        for (; at + STRETCH <= run; at += STRETCH) totals += STRETCH_AT(cells + at);
        UNROLL for (int lane = 0; lane < STRETCH; lane++) total += totals[lane];
      }
      for (; at < run; at++) total += cells[at];
      *entry += total;
    }
  } else if (table->run < STRETCH) {
    _Pragma("GCC unroll 4") for (int cell = 0; cell < length; cell++) table->values[table->offsets[cell]] += block[cell];
  } else {
    FOR_RUNS(table, length) MAP_RUN(entry, STRETCH_AT(entry + at) + STRETCH_AT(cells + at))
  }
}

// `words` has the size of each axis, and then for each table its address and its stride on each axis.
// The axes from `outer` on make a block. The scratch space holds a block, and as many words for each table.
static void contract(double *base, const int *words, int axes, int outer, int inputs, int outputs, double *scratch) {
  const int *sizes = words, count = inputs + outputs;
#define STRIDES(table) (words + axes + (table) * (axes + 1) + 1)
  int length = 1;
  for (int axis = outer; axis < axes; axis++) length *= sizes[axis];
  double *block = scratch;
  Lying tables[DENSE_MOST_TABLES];
  for (int table = 0; table < count; table++) {
    int *offsets = (int *)(scratch + length) + table * length;
    const int shares = STRIDES(table)[axes - 1] == 0;
    int filled = 1, run = 1;
    offsets[0] = 0;
    for (int axis = axes - 1; axis >= outer; axis--) {
      const int stride = STRIDES(table)[axis];
      for (int state = 1; state < sizes[axis]; state++) {
        for (int cell = 0; cell < filled; cell++) offsets[state * filled + cell] = offsets[cell] + state * stride;
      }
      if (run == filled && stride == (shares ? 0 : filled)) run *= sizes[axis];
      filled *= sizes[axis];
    }
    tables[table] = (Lying){base + STRIDES(table)[-1], offsets, run, shares};
  }

  int states[DENSE_MOST_AXES];
  for (int axis = 0; axis < outer; axis++) states[axis] = 0;
  for (int axis = 0; axis >= 0;) {
    // Inputs that are constant over the block are one factor, which is often zero.
    double constant = 1;
#define IS_CONSTANT(table) (tables[table].shares && tables[table].run == length)
    for (int table = 0; table < inputs; table++) constant *= IS_CONSTANT(table) ? *tables[table].values : 1;
    if (constant != 0) {
      for (int cell = 0; cell < length; cell++) block[cell] = constant;
      for (int table = 0; table < inputs; table++) {
        if (!IS_CONSTANT(table)) multiply_by(block, length, tables + table);
      }
      for (int table = inputs; table < count; table++) add_onto(block, length, tables + table);
    }
    for (axis = outer - 1; axis >= 0; axis--) {
      const int wraps = ++states[axis] == sizes[axis];
      for (int table = 0; table < count; table++) tables[table].values += (long)(wraps ? 1 - sizes[axis] : 1) * STRIDES(table)[axis];
      if (!wraps) break;
      states[axis] = 0;
    }
  }
}
