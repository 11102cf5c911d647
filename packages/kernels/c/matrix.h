// The register-blocked core of every matrix product.
#pragma once
#include "vectors.h"

#define BLOCK_VECTORS 3

typedef Floats Block[BLOCK_ROWS][BLOCK_VECTORS];

// block[r][v] = the sum over k of left[r * row_step + k * depth_step] * right[k * right_step + v * LANES].
// `rows` and `vectors` must be constants, so that the block stays in registers.
INLINE void multiply_block(Block block, int rows, int vectors, int depth, const float *left, int row_step,
                           int depth_step, const float *right, int right_step) {
  UNROLL for (int row = 0; row < rows; row++) {
    UNROLL for (int vector = 0; vector < vectors; vector++) block[row][vector] = splat(0);
  }
  _Pragma("GCC unroll 1") do {
    Floats operands[BLOCK_VECTORS];
    UNROLL for (int vector = 0; vector < vectors; vector++) operands[vector] = FLOATS(right + vector * LANES);
    UNROLL for (int row = 0; row < rows; row++) {
      Floats factor = splat(left[(long)row * row_step]);
      UNROLL for (int vector = 0; vector < vectors; vector++) block[row][vector] += factor * operands[vector];
    }
    left += depth_step;
    right += right_step;
  } while (--depth > 0);
}

// Runs `body(first, rows)` over `total` rows, with a constant `rows` each time.
#define FOR_ROW_BLOCKS(total, body)                                                         \
  {                                                                                         \
    int first = 0;                                                                          \
    for (; first + BLOCK_ROWS <= (total); first += BLOCK_ROWS) body(first, BLOCK_ROWS);     \
    if (BLOCK_ROWS > 4 && first + BLOCK_ROWS / 2 <= (total)) {                              \
      body(first, BLOCK_ROWS / 2);                                                          \
      first += BLOCK_ROWS / 2;                                                              \
    }                                                                                       \
    if (BLOCK_ROWS > 2 && first + 2 <= (total)) {                                           \
      body(first, 2);                                                                       \
      first += 2;                                                                           \
    }                                                                                       \
    if (first < (total)) body(first, 1);                                                    \
  }
