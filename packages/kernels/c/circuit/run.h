// Takes a shard through a circuit program, one tile at a time.
#pragma once
#include "flows.h"
#include "paths.h"
#include "products.h"
#include "sums.h"

// Writes out the root. The outputs have room for whole tiles. Arguments: root.
OPERATION(write_root) {
  const int *call = machine->call;
  for (int lane = 0; lane < machine->lanes; lane += LANES) {
    float *row = machine->heap + machine->first + lane;
    FLOATS(row + call[CALL_MANTISSAS]) = FLOATS(SLOT(0) + lane);
    INTS(row + call[CALL_EXPONENTS]) = EXPONENT(SLOT(0) + lane);
    INTS(row + call[CALL_RISKS]) = INTS(machine->risk + lane);
  }
  return arguments + 1;
}

OUTLINE void run_tile(Machine *machine) {
  for (const int *next = (const int *)machine->heap + machine->call[CALL_PROGRAM];;) {
    switch (*next++) {
      case OP_LOOKUP: next = lookup(machine, next); break;
      case OP_MULTIPLY: next = multiply(machine, next); break;
      case OP_LONG_PRODUCT: next = long_product(machine, next); break;
      case OP_UNIT_PRODUCT: next = unit_product(machine, next); break;
      case OP_CONCATENATE: next = concatenate(machine, next); break;
      case OP_DENSE: next = dense(machine, next); break;
      case OP_MIX: next = mix(machine, next); break;
      case OP_ROOT: next = write_root(machine, next); break;
      case OP_FLOW_ROOT: next = flow_root(machine, next); break;
      case OP_FLOW_COPY: next = flow_copy(machine, next); break;
      case OP_FLOW_DENSE: next = flow_dense(machine, next); break;
      case OP_FLOW_MIX: next = flow_mix(machine, next); break;
      case OP_FLOW_INPUT: next = flow_input(machine, next); break;
      case OP_DRAW_PATHS: next = draw_paths(machine, next); break;
      default: return;
    }
  }
}

INLINE void run_circuit_body(float *heap, const int *call) {
  Machine machine = {.heap = heap, .call = call, .scratch = heap + call[CALL_SCRATCH]};
  for (; machine.first < call[CALL_ROWS]; machine.first += TILE) {
    const int left = call[CALL_ROWS] - machine.first;
    machine.rows = left < TILE ? left : TILE;
    machine.lanes = (machine.rows + CHUNK - 1) / CHUNK * CHUNK;
    for (int lane = 0; lane < TILE; lane += LANES) INTS(machine.risk + lane) = splat_int(0);
    run_tile(&machine);
  }
}
