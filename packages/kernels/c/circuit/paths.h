// Random walks from the root, which choose each sum's input in proportion to its term.
#pragma once
#include "machine.h"

// The same numbers as the engine's own walk takes, so that all backends give the same draws.
INLINE double uniform_at(int key, int step) {
  unsigned bits = key + step * 0x9e3779b9u;
  bits = (bits ^ bits >> 16) * 0x85ebca6bu;
  bits = (bits ^ bits >> 13) * 0xc2b2ae35u;
  return ((bits ^ bits >> 16) + 0.5) * 0x1p-32;
}

// Returns -1 if all terms have underflowed.
OUTLINE int choose_input(const Machine *machine, const int *nodes, const int *sum, int unit, int row, double level) {
  const int inputs = sum[NODE_INPUTS], *children = (const int *)machine->heap + sum[NODE_CHILDREN];
  const float *weights = machine->heap + sum[NODE_WEIGHTS] + (long)unit * inputs;
  const float *slot = machine->heap + sum[NODE_SLOT] + row;
#define FOR_TERMS(body)                                                                       \
  for (int input = 0; input < inputs && sum[NODE_IS_DENSE]; input++) body(slot[input * TILE]) \
  for (int input = 0; input < inputs && !sum[NODE_IS_DENSE]; input++) {                       \
    const float *child = machine->heap + nodes[children[input] * NODE_SIZE + NODE_SLOT] + row; \
    body(*child * power_of_two(splat_int(*(const int *)(child - TILE) - *(const int *)(slot - TILE)))[0]) \
  }
  double total = 0, below = 0;
#define ADD_TERM(value) { total += (double)weights[input] * (value); }
  FOR_TERMS(ADD_TERM)
#define PASS_TERM(value) { if ((below += (double)weights[input] * (value)) > level * total) return input; }
  FOR_TERMS(PASS_TERM)
  return -1;
}

// Arguments: the steps' descriptions, the root, the variables, room for a stack.
OPERATION(draw_paths) {
  int *heap = (int *)machine->heap, *stack = heap + arguments[3];
  const int *nodes = heap + arguments[0];
  for (int row = 0; row < machine->rows; row++) {
    int *const path = heap + machine->call[CALL_PATHS] + 2L * arguments[2] * (machine->first + row);
    const int key = heap[machine->call[CALL_KEYS] + machine->first + row];
    int depth = 0, length = 0;
    stack[depth++] = arguments[1], stack[depth++] = 0;
    while (depth > 0) {
      const int unit = stack[--depth], step = stack[--depth];
      const int *node = nodes + step * NODE_SIZE, *children = heap + node[NODE_CHILDREN];
      if (node[NODE_COUNT] == 0) {
        path[length++] = step, path[length++] = unit;
      } else if (!node[NODE_WEIGHTS]) {
        for (int at = 0; at < node[NODE_COUNT]; at++) stack[depth++] = children[at], stack[depth++] = unit;
      } else {
        int input = choose_input(machine, nodes, node, unit, row, uniform_at(key, step));
        if (input < 0) {
          length = 0;
          break;
        }
        while (input >= nodes[*children * NODE_SIZE + NODE_UNITS]) input -= nodes[*children++ * NODE_SIZE + NODE_UNITS];
        stack[depth++] = *children, stack[depth++] = input;
      }
    }
    if (length < 2 * arguments[2]) path[length] = -1;
  }
  return arguments + 4;
}
