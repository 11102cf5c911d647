// A weighted sum of a few rows of a large matrix.
#pragma once
#include "multiply.h"

// Four rows a pass, as the time goes into reading them. A short last group gets weights of zero.
OUTLINE void combine(const double *matrix, int size, const int *rows, const double *weights, int count, double *sum) {
  for (int at = 0; at < size; at++) sum[at] = 0;
  for (int next = 0; next < count; next += 4) {
    const double *row[4];
    double weight[4];
    UNROLL for (int k = 0; k < 4; k++) {
      row[k] = matrix + (long)rows[least(next + k, count - 1)] * size;
      weight[k] = next + k < count ? weights[next + k] : 0;
    }
    int at = 0;
    for (; at + WIDE <= size; at += WIDE)
      DOUBLES(sum + at) += weight[0] * DOUBLES(row[0] + at) + weight[1] * DOUBLES(row[1] + at) +
                           (weight[2] * DOUBLES(row[2] + at) + weight[3] * DOUBLES(row[3] + at));
    for (; at < size; at++)
      sum[at] += weight[0] * row[0][at] + weight[1] * row[1][at] + (weight[2] * row[2][at] + weight[3] * row[3][at]);
  }
}
