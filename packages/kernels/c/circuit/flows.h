// The way down. A flow is a probability, so its slot needs no exponent. A product hands its flow
// to its children unchanged, and so needs no operation unless a child has other parents too.
#pragma once
#include "inputs.h"

INLINE void deposit(float *to, Floats flow, int adding) { FLOATS(to) = adding ? FLOATS(to) + flow : flow; }

// A flow over the value that it went through. Negligible flows would only breed denormals.
INLINE Floats flow_ratio(Floats flow, Floats value) { return keep_where(flow > 0x1p-90f, flow) / larger(value, TINY); }

// Starts each row that can be trusted with its weight. Arguments: flow, root.
OPERATION(flow_root) {
  const int weights = machine->call[CALL_WEIGHTS];
  for (int lane = 0; lane < machine->lanes; lane += LANES) {
    Floats weight = FLOATS(machine->heap + weights + machine->first + lane);
    Ints trusted = real_rows(machine, lane) & ~INTS(machine->risk + lane) & (FLOATS(SLOT(1) + lane) > 0);
    FLOATS(SLOT(0) + lane) = keep_where(trusted, weight);
  }
  return arguments + 2;
}

// Arguments: to, adding, from, units.
OPERATION(flow_copy) {
  for (int unit = 0; unit < arguments[3]; unit++) {
    for (int lane = 0; lane < machine->lanes; lane += LANES) {
      deposit(SLOT(0) + unit * TILE + lane, UNIT(SLOT(2) + lane, unit), arguments[1]);
    }
  }
  return arguments + 4;
}

// counts += weights * (ratios in^T). The rows are the inner dimension, so `in` is turned first.
// Each product hides the fetch of its counts, and of the weights that most likely come next.
OUTLINE void count_dense(const Machine *machine, const float *ratios, int units, const float *in, int inputs, const float *weights) {
  const int depth = machine->rows;
  float *turned = machine->scratch + units * TILE;
  const long distance = machine->call[CALL_COUNTS_DISTANCE];
  for (int input = 0; input < inputs;) {
    const int left = (inputs - input + LANES - 1) / LANES;
    // Four vectors go as two and two, as one alone would leave the processor waiting.
    const int vectors = left == 4 ? 2 : left < BLOCK_VECTORS ? left : BLOCK_VECTORS;
    for (int vector = 0; vector < vectors; vector++) {
      for (int lane = 0; lane < machine->lanes; lane += LANES) {
        const int unit = input + vector * LANES;
        Floats square[LANES];
        load_by_row(square, in + unit * TILE + lane, inputs - unit);
        UNROLL for (int row = 0; row < LANES; row++) FLOATS(turned + (lane + row) * CHUNK + vector * LANES) = square[row];
      }
    }
#define COUNT_BLOCK(first, rows, vectors)                                                          \
  ({                                                                                               \
    Block block;                                                                                   \
    UNROLL for (int row = 0; row < rows; row++) {                                                  \
      const float *weight = weights + (long)(first + row) * inputs + input;                        \
      prefetch(weight + distance, vectors * LANES);                                                \
      prefetch(weight - (long)units * inputs, vectors * LANES);                                    \
    }                                                                                              \
    multiply_block(block, rows, vectors, depth, ratios + first * TILE, TILE, 1, turned, CHUNK);    \
    UNROLL for (int row = 0; row < rows; row++) {                                                  \
      UNROLL for (int vector = 0; vector < vectors; vector++) {                                    \
        const float *weight = weights + (long)(first + row) * inputs + input + vector * LANES;     \
        FLOATS(weight + distance) += FLOATS(weight) * block[row][vector];                          \
      }                                                                                            \
    }                                                                                              \
  })
#define COUNT_ONE(first, rows) COUNT_BLOCK(first, rows, 1)
#define COUNT_TWO(first, rows) COUNT_BLOCK(first, rows, 2)
#define COUNT_THREE(first, rows) COUNT_BLOCK(first, rows, 3)
    if (vectors == 3) FOR_ROW_BLOCKS(units, COUNT_THREE)
    else if (vectors == 2) FOR_ROW_BLOCKS(units, COUNT_TWO)
    else FOR_ROW_BLOCKS(units, COUNT_ONE)
    input += vectors * LANES;
  }
}

// Arguments: to, adding, flow, out, units, in, inputs, weights, the word that says whether it is needed.
OPERATION(flow_dense) {
  if (!*(const int *)SLOT(8)) return arguments + 9;
  const int adding = arguments[1], units = arguments[4], inputs = arguments[6];
  const float *weights = SLOT(7);
  float *ratios = machine->scratch;
  // In a large circuit these have left the cache, and the walk backwards hides them from the hardware.
  prefetch(SLOT(5), inputs * TILE);
  prefetch(weights, units * inputs);
  for (int lane = 0; lane < machine->lanes; lane += LANES) {
    const float *flow = SLOT(2) + lane, *out = SLOT(3) + lane;
    for (int unit = 0; unit < units; unit++) UNIT(ratios + lane, unit) = flow_ratio(UNIT(flow, unit), UNIT(out, unit));
    // Only a single unit has been rescaled since the product.
    if (units == 1) FLOATS(ratios + lane) *= power_of_two(EXPONENT(SLOT(5) + lane) - EXPONENT(out));
  }
  for (int start = 0; start < machine->lanes; start += CHUNK) {
    float *to = SLOT(0) + start;
    const float *in = SLOT(5) + start;
#define FLOW_BLOCK(first, rows)                                                                    \
  ({                                                                                               \
    Block block;                                                                                   \
    multiply_block(block, rows, BLOCK_VECTORS, units, weights + first, 1, inputs, ratios + start, TILE); \
    UNROLL for (int row = 0; row < rows; row++) {                                                  \
      EACH_VECTOR(vector) {                                                                        \
        const long at = (long)(first + row) * TILE + vector * LANES;                               \
        deposit(to + at, block[row][vector] * FLOATS(in + at), adding);                            \
      }                                                                                            \
    }                                                                                              \
  })
    FOR_ROW_BLOCKS(inputs, FLOW_BLOCK)
  }
  if (machine->call[CALL_COUNTS_DISTANCE]) count_dense(machine, ratios, units, SLOT(5), inputs, weights);
  return arguments + 9;
}

// Arguments: flow, out, count, weights, then for each child its slot, its flow and whether to add.
OPERATION(flow_mix) {
  const int count = arguments[2], distance = machine->call[CALL_COUNTS_DISTANCE];
  float *weights = SLOT(3);
  for (int start = 0; start < machine->lanes; start += CHUNK) {
    Floats ratios[BLOCK_VECTORS];
    const float *out = SLOT(1) + start;
    EACH_VECTOR(vector) ratios[vector] = flow_ratio(FLOATS(SLOT(0) + start + vector * LANES), FLOATS(out + vector * LANES));
    for (int at = 0; at < count; at++) {
      Floats total = splat(0);
      EACH_VECTOR(vector) {
        const float *child = SLOT(4 + 3 * at) + start + vector * LANES;
        Floats share = weights[at] * FLOATS(child) * power_of_two(EXPONENT(child) - EXPONENT(out + vector * LANES));
        deposit(SLOT(5 + 3 * at) + start + vector * LANES, share * ratios[vector], arguments[6 + 3 * at]);
        total += share * ratios[vector];
      }
      if (distance) weights[distance + at] += sum_lanes(total);
    }
  }
  return arguments + 4 + 3 * count;
}
