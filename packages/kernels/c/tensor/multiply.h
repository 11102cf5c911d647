// Plain, transposed and batched matrix products.
#pragma once
#include "../matrix.h"
#include "functions.h"

// out[batch] = left[batch] right[batch], plus the row `bias` unless that is 0, plus what out held if
// `adding`. The output is dense. One of the right side's depth and column steps is 1.
typedef struct {
  int out, left, right, bias, panel, adding;
  int batches, rows, columns, depth;
  int left_batch, left_row, left_depth, right_batch, right_depth, right_column;
} Product;

#define PANEL_WIDTH (BLOCK_VECTORS * LANES)
// A panel of the right side stays in the nearest cache while all rows of the left pass it.
#define PANEL_DEPTH (PANEL_WORDS / PANEL_WIDTH > 384 ? 384 : PANEL_WORDS / PANEL_WIDTH)

// Copies `width` columns of the right side, and pads them with zeros to whole vectors.
OUTLINE void pack_panel(float *panel, const float *right, int depth, int width, long depth_step, long column_step) {
  if (column_step == 1) {
    for (int k = 0; k < depth; k++) FOR_VECTORS(width, FLOATS(panel + k * PANEL_WIDTH + at) = load_some(right + k * depth_step + at, count))
    return;
  }
  for (int column = 0; column < width; column += LANES) {
    FOR_VECTORS(depth, {
      Floats square[LANES];
      UNROLL for (int lane = 0; lane < LANES; lane++) {
        square[lane] = column + lane < width ? load_some(right + (column + lane) * column_step + at, count) : splat(0);
      }
      transpose(square);
      UNROLL for (int k = 0; k < LANES; k++) FLOATS(panel + (at + k) * PANEL_WIDTH + column) = square[k];
    })
  }
}

// `start` is what the product is added to, `start_step` apart from row to row, or null.
typedef struct {
  float *out;
  const float *left, *panel, *start;
  int start_step, panel_step, depth, width;
} Strip;

#define STRIP_BLOCK(first, rows, vectors)                                                                   \
  ({                                                                                                        \
    Block block;                                                                                            \
    multiply_block(block, rows, vectors, strip->depth, strip->left + (long)first * call->left_row, call->left_row, \
                   call->left_depth, strip->panel, strip->panel_step);                                      \
    UNROLL for (int row = 0; row < rows; row++) {                                                           \
      UNROLL for (int vector = 0; vector < vectors; vector++) {                                             \
        const int count = vector + 1 < vectors ? LANES : strip->width - vector * LANES;                     \
        Floats total = block[row][vector];                                                                  \
        if (strip->start) total += load_some(strip->start + (long)(first + row) * strip->start_step + vector * LANES, count); \
        store_some(strip->out + (long)(first + row) * call->columns + vector * LANES, count, total);        \
      }                                                                                                     \
    }                                                                                                       \
  })
#define STRIP_1(first, rows) STRIP_BLOCK(first, rows, 1)
#define STRIP_2(first, rows) STRIP_BLOCK(first, rows, 2)
#define STRIP_3(first, rows) STRIP_BLOCK(first, rows, 3)

OUTLINE void multiply_narrow(const Product *call, const Strip *strip) FOR_ROW_BLOCKS(call->rows, STRIP_1)
OUTLINE void multiply_middling(const Product *call, const Strip *strip) FOR_ROW_BLOCKS(call->rows, STRIP_2)
OUTLINE void multiply_wide(const Product *call, const Strip *strip) FOR_ROW_BLOCKS(call->rows, STRIP_3)

INLINE void multiply_matrices_body(float *heap, const Product *call) {
  const int columns = call->columns;
  for (long batch = 0; batch < call->batches; batch++) {
    for (long k = 0; k < call->depth; k += PANEL_DEPTH) {
      Strip strip = {.left = heap + call->left + batch * call->left_batch + k * call->left_depth};
      strip.depth = call->depth - k < PANEL_DEPTH ? call->depth - k : PANEL_DEPTH;
      for (long column = 0; column < columns; column += strip.width) {
        const int left = columns - column;
        // Four vectors go as two and two, as one alone would leave the processor waiting.
        strip.width = left <= PANEL_WIDTH ? left : left <= 4 * LANES ? 2 * LANES : PANEL_WIDTH;
        strip.out = heap + call->out + batch * call->rows * columns + column;
        const int continuing = k > 0 || call->adding;
        strip.start = continuing ? strip.out : call->bias ? heap + call->bias + column : 0;
        strip.start_step = continuing ? columns : 0;

        const float *right = heap + call->right + batch * call->right_batch + k * call->right_depth + column * call->right_column;
        // A copy that is read only once would not repay its making.
        if (call->rows <= BLOCK_ROWS && call->right_column == 1 && strip.width % LANES == 0) {
          strip.panel = right, strip.panel_step = call->right_depth;
        } else {
          pack_panel(heap + call->panel, right, strip.depth, strip.width, call->right_depth, call->right_column);
          strip.panel = heap + call->panel, strip.panel_step = PANEL_WIDTH;
        }
        if (strip.width > 2 * LANES) multiply_wide(call, &strip);
        else if (strip.width > LANES) multiply_middling(call, &strip);
        else multiply_narrow(call, &strip);
      }
    }
  }
}
