// Factors, solves and inverses by halving, so that nearly all their work is matrix products.
#pragma once
#include "multiply.h"

#define SMALL 12
#define INVERSE_BLOCK 192

INLINE int half_of(int size) { return (size / 2 + SMALL - 1) / SMALL * SMALL; }

// Replaces B by the X that solves L X = B. Only the lower triangle of L is read.
static void solve(View factor, int size, double *b, long stride, int columns, double *scratch) {
  if (size > SMALL) {
    int half = half_of(size);
    solve(factor, half, b, stride, columns, scratch);
    add_product(from(factor, half, 0), rows_of(b, stride), -1, b + half * stride, stride, size - half, columns, half, 0, scratch);
    solve(from(factor, half, half), size - half, b + half * stride, stride, columns, scratch);
    return;
  }
  for (int row = 0; row < size; row++) {
    const double *weights = factor.at + row * factor.down;
    double *own = b + row * stride, scale = 1 / weights[row * factor.across];
    int at = 0;
    for (; at + WIDE <= columns; at += WIDE) {
      Doubles rest = DOUBLES(own + at);
      for (int above = 0; above < row; above++) rest -= weights[above * factor.across] * DOUBLES(b + above * stride + at);
      DOUBLES(own + at) = scale * rest;
    }
    for (; at < columns; at++) {
      for (int above = 0; above < row; above++) own[at] -= weights[above * factor.across] * b[above * stride + at];
      own[at] *= scale;
    }
  }
}

INLINE double root(double value) {
#ifdef __x86_64__
  return _mm_cvtsd_f64(_mm_sqrt_pd(_mm_set_sd(value)));
#elif defined(__aarch64__)
  return vget_lane_f64(vsqrt_f64(vdup_n_f64(value)), 0);
#else
  return __builtin_sqrt(value);
#endif
}

// Replaces the upper triangle of A by the U with A = Uᵀ U, whose solves run along rows.
static int factor_upper(double *a, long stride, int size, double *scratch) {
  if (size > SMALL) {
    int half = half_of(size), rest = size - half;
    double *corner = a + half * stride + half;
    if (!factor_upper(a, stride, half, scratch)) return 0;
    solve(flipped(rows_of(a, stride)), half, a + half, stride, rest, scratch);
    View side = rows_of(a + half, stride);
    add_product(flipped(side), side, -1, corner, stride, rest, rest, half, 1, scratch);
    return factor_upper(corner, stride, rest, scratch);
  }
  for (int row = 0; row < size; row++) {
    double *own = a + row * stride;
    for (int above = 0; above < row; above++)
      for (int at = row; at < size; at++) own[at] -= a[above * stride + row] * a[above * stride + at];
    if (!(own[row] > 0 && own[row] < 1e308)) return 0;
    double scale = 1 / root(own[row]);
    for (int at = row; at < size; at++) own[at] *= scale;
  }
  return 1;
}

enum { COPY_UP, COPY_DOWN, MOVE_DOWN };

static void mirror(double *a, long size, int how) {
  for (long top = 0; top < size; top += 32)
    for (long left = 0; left <= top; left += 32)
      for (long row = top; row < top + 32 && row < size; row++)
        for (long column = left; column < left + 32 && column < row; column++) {
          double *lower = a + row * size + column, *upper = a + column * size + row;
          if (how == COPY_UP) *upper = *lower;
          else *lower = *upper;
          if (how == MOVE_DOWN) *upper = 0;
        }
}

// Replaces L by the inverse of L Lᵀ. `work`, of the same size and all zero, gets the inverse of L.
static void invert(double *a, double *work, long size, double *scratch) {
  for (long at = 0; at < size; at++) work[at * size + at] = 1;
  for (long first = 0; first < size; first += INVERSE_BLOCK)
    solve(from(rows_of(a, size), first, first), size - first, work + first * size + first, size, least(INVERSE_BLOCK, size - first), scratch);
  for (long at = 0; at < size * size; at++) a[at] = 0;
  for (long first = 0; first < size; first += INVERSE_BLOCK) {
    int width = least(INVERSE_BLOCK, size - first);
    View below = rows_of(work + first * size, size);
    add_product(flipped(below), from(below, 0, first), 1, a + first, size, first + width, width, size - first, 0, scratch);
  }
  mirror(a, size, COPY_DOWN);
}
