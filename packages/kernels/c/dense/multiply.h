// The float64 matrix product, with both operands packed into panels that stay in the cache.
#pragma once
#include "../vectors.h"

#define WIDE (LANES / 2)
#define PANEL (3 * WIDE)

typedef double Doubles __attribute__((vector_size(4 * LANES), aligned(8)));
#define DOUBLES(address) (*(Doubles *)(address))

// Any strides, so that a transpose costs nothing.
typedef struct {
  const double *at;
  long down, across;
} View;

INLINE View rows_of(const double *at, long stride) { return (View){at, stride, 1}; }
INLINE View flipped(View view) { return (View){view.at, view.across, view.down}; }
INLINE View from(View view, long row, long column) {
  return (View){view.at + row * view.down + column * view.across, view.down, view.across};
}
INLINE int least(int a, int b) { return a < b ? a : b; }

// Lays `count` rows of a view out in groups of `group`, column by column, padded with zeros.
INLINE void pack(View view, int count, int depth, int group, double *out) {
  for (int first = 0; first < count; first += group, out += depth * group) {
    int rows = least(group, count - first);
    const double *source = view.at + first * view.down;
    for (int step = 0; step < depth; step++, source += view.across) {
      if (rows == group) {
        UNROLL for (int row = 0; row < group; row++) out[step * group + row] = source[row * view.down];
      } else {
        for (int row = 0; row < group; row++) out[step * group + row] = row < rows ? source[row * view.down] : 0;
      }
    }
  }
}

OUTLINE void add_block(const double *a, const double *b, int depth, double scale, double *c, long stride, int rows, int columns) {
  Doubles sums[BLOCK_ROWS][3];
  UNROLL for (int row = 0; row < BLOCK_ROWS; row++) sums[row][0] = sums[row][1] = sums[row][2] = (Doubles){0};
  for (int step = 0; step < depth; step++, a += BLOCK_ROWS, b += PANEL) {
    UNROLL for (int row = 0; row < BLOCK_ROWS; row++) {
      UNROLL for (int part = 0; part < 3; part++) sums[row][part] += a[row] * DOUBLES(b + part * WIDE);
    }
  }
  UNROLL for (int row = 0; row < BLOCK_ROWS; row++) {
    if (row >= rows) continue;
    double edge[PANEL];
    UNROLL for (int part = 0; part < 3; part++) {
      if (columns == PANEL) DOUBLES(c + row * stride + part * WIDE) += scale * sums[row][part];
      else DOUBLES(edge + part * WIDE) = scale * sums[row][part];
    }
    for (int column = 0; columns < PANEL && column < columns; column++) c[row * stride + column] += edge[column];
  }
}

// C += scale · A B. With `upper`, blocks wholly below the diagonal are left out.
static void add_product(View a, View b, double scale, double *c, long stride, int rows, int columns, int depth, int upper, double *scratch) {
  double *left = scratch, *right = scratch + DENSE_ROWS * DENSE_DEPTH;
  for (int column = 0; column < columns; column += DENSE_COLUMNS) {
    int width = least(DENSE_COLUMNS, columns - column), last = upper ? least(rows, column + width) : rows;
    for (int step = 0; step < depth; step += DENSE_DEPTH) {
      int steps = least(DENSE_DEPTH, depth - step);
      pack(flipped(from(b, step, column)), width, steps, PANEL, right);
      for (int row = 0; row < last; row += DENSE_ROWS) {
        int height = least(DENSE_ROWS, last - row);
        pack(from(a, row, step), height, steps, BLOCK_ROWS, left);
        for (int j = 0; j < width; j += PANEL) {
          for (int i = 0; i < height && !(upper && row + i >= column + j + PANEL); i += BLOCK_ROWS) {
            add_block(left + i * steps, right + j * steps, steps, scale, c + (row + i) * stride + column + j, stride,
                      least(BLOCK_ROWS, height - i), least(PANEL, width - j));
          }
        }
      }
    }
  }
}
