// Reading the values of input steps, and taking their flows.
#pragma once
#include "machine.h"

// With fewer units than this, moving single numbers beats transposing a square.
#define FEW_UNITS (LANES / 4 + 1)

#define INPUT(index) ((const int *)machine->heap + arguments[index])

// The codes of one vector of rows; -1 where the cell is missing or the shard has ended.
INLINE Ints codes_at(const Machine *machine, const int *input, int lane) {
  const int *call = machine->call;
  long at = (long)input[INPUT_VARIABLE] * call[CALL_ROWS] + machine->first + lane;
  const void *codes = machine->heap + call[CALL_CODES];
  Ints wide = call[CALL_CODE_BYTES] == 1 ? widen_bytes((const signed char *)codes + at) : widen_shorts((const short *)codes + at);
  return wide | ~real_rows(machine, lane);
}

// Where each row's values lie, one unit after another.
INLINE Ints value_addresses(const Machine *machine, const int *input, int units, int lane) {
  Ints ones = splat_int(machine->call[CALL_ONES]);
  if (input[INPUT_SUPPLIED]) {
    Ints rows = (Ints){LANE_NUMBERS} + machine->first + lane;
    return choose_ints(real_rows(machine, lane), input[INPUT_SUPPLIED] + rows * units, ones);
  }
  Ints codes = codes_at(machine, input, lane);
  return choose_ints(codes >= 0, input[INPUT_TABLE] + codes * units, ones);
}

// Line 0 holds the exponents of supplied values, and line 1 whether a row lost one.
INLINE Ints supplied_line(const Machine *machine, const int *input, int units, int line, int lane) {
  long start = input[INPUT_SUPPLIED] + (long)machine->call[CALL_ROWS] * (units + line);
  return INTS(machine->heap + start + machine->first + lane) & real_rows(machine, lane);
}

INLINE Ints input_exponent(const Machine *machine, const int *input, int units, int lane) {
  return input[INPUT_SUPPLIED] ? supplied_line(machine, input, units, 0, lane) : splat_int(0);
}

INLINE Floats input_slack(const Machine *machine, const int *input, int units, int lane) {
  Ints lossy = input[INPUT_SUPPLIED] ? supplied_line(machine, input, units, 1, lane) : splat_int(input[INPUT_LOSSY]);
  return keep_where(lossy != 0, TINY);
}

INLINE int has_quads(const int *input) { return input[INPUT_QUADS] && !input[INPUT_SUPPLIED]; }

INLINE Floats gather(const float *heap, Ints addresses) {
  Floats values = {0};
  UNROLL for (int lane = 0; lane < LANES; lane++) values[lane] = heap[addresses[lane]];
  return values;
}

// Writes an input's values for one vector of rows to `lines`, which has room for a whole square more.
OUTLINE void read_input(const Machine *machine, const int *input, int units, int lane, float *lines) {
  Ints addresses = value_addresses(machine, input, units, lane);
  for (int unit = 0; unit < units && units < FEW_UNITS; unit++) {
    FLOATS(lines + unit * LANES) = gather(machine->heap + unit, addresses);
  }
  for (int unit = 0; unit < units && units >= FEW_UNITS; unit += LANES) {
    Floats square[LANES];
    UNROLL for (int row = 0; row < LANES; row++) square[row] = FLOATS(machine->heap + addresses[row] + unit);
    transpose(square);
    UNROLL for (int row = 0; row < LANES; row++) FLOATS(lines + (unit + row) * LANES) = square[row];
  }
}

// Runs `body(unit, values)` for each unit of an input, on one vector of rows.
#define FOR_INPUT_VALUES(input, units, lane, body)                                               \
  if (has_quads(input)) {                                                                        \
    Ints selector = quad_selector(codes_at(machine, input, lane) + 1);                           \
    const float *quads = machine->heap + (input)[INPUT_QUADS];                                   \
    for (int unit = 0; unit < (units); unit++) body(unit, from_quad(quads + 4 * unit, selector)); \
  } else {                                                                                       \
    const float *lines = machine->scratch;                                                       \
    read_input(machine, input, units, lane, machine->scratch);                                   \
    for (int unit = 0; unit < (units); unit++) body(unit, FLOATS(lines + unit * LANES));         \
  }

// A square of a slot, turned so that each vector is one row. Units past the last are zero.
INLINE void load_by_row(Floats square[LANES], const float *slot, int units) {
  UNROLL for (int unit = 0; unit < LANES; unit++) square[unit] = unit < units ? UNIT(slot, unit) : splat(0);
  transpose(square);
}

// Adds each row's flows at its address, if it has one. It may add zeros past a row's last unit.
OUTLINE void scatter_flows(const Machine *machine, const float *flows, int units, const int *addresses) {
  float *heap = machine->heap;
  for (int row = 0; row < LANES && units < FEW_UNITS; row++) {
    for (int unit = 0; unit < units && addresses[row]; unit++) heap[addresses[row] + unit] += flows[unit * TILE + row];
  }
  for (int unit = 0; unit < units && units >= FEW_UNITS; unit += LANES) {
    Floats square[LANES];
    load_by_row(square, flows + unit * TILE, units - unit);
    UNROLL for (int row = 0; row < LANES; row++) {
      if (addresses[row]) FLOATS(heap + addresses[row] + unit) += square[row];
    }
  }
}

// Counts for a small table: a masked sum for each cell, as all rows would collide on a few addresses.
INLINE void count_by_cell(const Machine *machine, const int *input, const float *flows, int units, float *counts) {
  for (int lane = 0; lane < machine->lanes; lane += CHUNK) {
    Ints codes[BLOCK_VECTORS];
    EACH_VECTOR(vector) codes[vector] = codes_at(machine, input, lane + vector * LANES);
    for (int cell = 0; cell < input[INPUT_CELLS]; cell++) {
      Floats chosen[BLOCK_VECTORS];
      EACH_VECTOR(vector) chosen[vector] = keep_where(codes[vector] == cell, splat(1));
      for (int unit = 0; unit < units; unit++) {
        Floats total = splat(0);
        EACH_VECTOR(vector) total += chosen[vector] * UNIT(flows + lane + vector * LANES, unit);
        counts[cell * units + unit] += sum_lanes(total);
      }
    }
  }
}

// Rows past the last have no flow, so the lanes that reach into the next cell's line add zeros.
OUTLINE void mix_table(const Machine *machine, const int *input, const float *flows, int units) {
  const float *table = machine->heap + input[INPUT_TABLE];
  const long stride = machine->call[CALL_ROWS];
  for (int start = 0; start < machine->lanes; start += CHUNK) {
    float *out = machine->heap + input[INPUT_MIXTURE] + machine->first + start;
#define MIX_BLOCK(first, rows)                                                                            \
  ({                                                                                                      \
    Block block;                                                                                          \
    multiply_block(block, rows, BLOCK_VECTORS, units, table + (long)first * units, units, 1, flows + start, TILE); \
    UNROLL for (int row = 0; row < rows; row++) {                                                         \
      EACH_VECTOR(vector) FLOATS(out + (first + row) * stride + vector * LANES) += block[row][vector];    \
    }                                                                                                     \
  })
    FOR_ROW_BLOCKS(input[INPUT_CELLS], MIX_BLOCK)
  }
}

// Arguments: input, units, flows.
OPERATION(flow_input) {
  const int *input = INPUT(0);
  const int units = arguments[1];
  const float *flows = SLOT(2);
  const int counts = input[INPUT_TABLE] + machine->call[CALL_COUNTS_DISTANCE];
  const int counting = machine->call[CALL_COUNTS_DISTANCE] && !input[INPUT_SUPPLIED];
  if (counting && input[INPUT_QUADS]) count_by_cell(machine, input, flows, units, machine->heap + counts);

  if (input[INPUT_MIXTURE]) mix_table(machine, input, flows, units);

  int addresses[LANES];
  for (int lane = 0; lane < machine->rows && counting && !input[INPUT_QUADS]; lane += LANES) {
    Ints codes = codes_at(machine, input, lane);
    INTS(addresses) = (counts + codes * units) & (codes >= 0);
    scatter_flows(machine, flows + lane, units, addresses);
  }
  for (int lane = 0; lane < machine->rows && input[INPUT_FLOWS]; lane += LANES) {
    Ints rows = (Ints){LANE_NUMBERS} + machine->first + lane;
    INTS(addresses) = (input[INPUT_FLOWS] + rows * units) & real_rows(machine, lane);
    scatter_flows(machine, flows + lane, units, addresses);
  }
  return arguments + 3;
}
