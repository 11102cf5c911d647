// Gaussian leaves, in float64, since covariances may be close to singular. Units lie in the vector
// lanes, so that all lanes share a row's pattern of missing cells.
#pragma once
#include "doubles.h"

#define HALF_LOG_TWO_PI 0.9189385332046728

// One vector of units, and what conditioning them on a row leaves.
typedef struct {
  int size, open_count, factored_count;
  // The variables that the row lacks, and those for which `factor` was made.
  int *open, *factored;
  Doubles *normalizer, *mean, *precision;
  // The row minus the mean, with open cells at their expectation.
  Doubles *residual;
  // The precision of the open cells as L D L^T, with the inverse of D on the diagonal.
  Doubles *factor;
  Doubles *pull, *covariance, *moments;
  Doubles open_normalizer;
  int has_covariance;
} Normals;

INLINE int numbers_per_unit(int size) { return 1 + size + size * size; }

// Takes the units from `first` on into the scratch space. Spare lanes repeat the last unit.
OUTLINE void load_normals(Normals *normals, float *heap, const int *call, int first) {
  const int size = call[LEAF_VARIABLES], count = numbers_per_unit(size), last = call[LEAF_UNITS] - 1;
  normals->size = size;
  normals->factored_count = 0;
  normals->normalizer = (Doubles *)(heap + call[LEAF_SCRATCH]);
  normals->mean = normals->normalizer + 1;
  normals->precision = normals->mean + size;
  normals->moments = normals->normalizer + count;
  normals->residual = normals->moments + count;
  normals->factor = normals->residual + size;
  normals->pull = normals->factor + size * size;
  normals->covariance = normals->pull + size;
  normals->open = (int *)(normals->covariance + size * size);
  normals->factored = normals->open + size;
  for (int lane = 0; lane < WIDE_LANES; lane++) {
    const double *own = (const double *)(heap + call[LEAF_PARAMETERS]) + (long)(first + lane < last ? first + lane : last) * count;
    for (int at = 0; at < count; at++) ((double *)(normals->normalizer + at))[lane] = own[at];
  }
}

OUTLINE void factor_open(Normals *normals) {
  const int count = normals->open_count, *open = normals->open;
  Doubles *factor = normals->factor, *scaled = normals->pull;
  normals->open_normalizer = splat_wide(count * HALF_LOG_TWO_PI);
  for (int row = 0; row < count; row++) {
    const Doubles *precision = normals->precision + open[row] * normals->size;
    Doubles pivot = precision[open[row]];
    for (int column = 0; column < row; column++) {
      Doubles total = precision[open[column]];
      for (int at = 0; at < column; at++) total -= scaled[at] * factor[column * count + at];
      scaled[column] = total;
      factor[row * count + column] = total * factor[column * count + column];
      pivot -= total * factor[row * count + column];
    }
    // Only rounding can take a pivot this low.
    const Doubles least = 0x1p-52 * precision[open[row]];
    pivot = choose_wide(pivot > least, pivot, least);
    factor[row * count + row] = 1 / pivot;
    normals->open_normalizer -= 0.5 * log_wide(pivot);
    normals->factored[row] = open[row];
  }
  normals->factored_count = count;
  normals->has_covariance = 0;
}

// Multiplies `vector` by the inverse of the open cells' precision.
OUTLINE void solve_open(const Normals *normals, Doubles *vector) {
  const int count = normals->open_count;
  const Doubles *factor = normals->factor;
  for (int row = 1; row < count; row++) {
    Doubles total = vector[row];
    for (int at = 0; at < row; at++) total -= factor[row * count + at] * vector[at];
    vector[row] = total;
  }
  for (int row = count - 1; row >= 0; row--) {
    Doubles total = vector[row] * factor[row * count + row];
    for (int at = row + 1; at < count; at++) total -= factor[at * count + row] * vector[at];
    vector[row] = total;
  }
}

OUTLINE void expect_open(Normals *normals) {
  const int size = normals->size, count = normals->open_count;
  int same = count == normals->factored_count;
  for (int at = 0; at < count && same; at++) same = normals->open[at] == normals->factored[at];
  if (!same) factor_open(normals);
  for (int at = 0; at < count; at++) {
    const Doubles *precision = normals->precision + normals->open[at] * size;
    Doubles total = splat_wide(0);
    for (int column = 0; column < size; column++) total -= precision[column] * normals->residual[column];
    normals->pull[at] = total;
  }
  solve_open(normals, normals->pull);
  for (int at = 0; at < count; at++) normals->residual[normals->open[at]] = normals->pull[at];
}

// Fills the residual. Returns whether the row has any value.
INLINE int condition(Normals *normals, const double *point) {
  const int size = normals->size;
  const Doubles *mean = normals->mean;
  Doubles *residual = normals->residual;
  int count = 0;
  for (int at = 0; at < size; at++) {
    if (point[at] == point[at]) residual[at] = point[at] - mean[at];
    else residual[at] = splat_wide(0), normals->open[count++] = at;
  }
  normals->open_count = count;
  if (count > 0 && count < size) expect_open(normals);
  return count < size;
}

// With the open cells at their expectation, the full quadratic form is the marginal one.
INLINE Doubles log_density(const Normals *normals) {
  const int size = normals->size;
  const Doubles *residual = normals->residual, *precision = normals->precision;
  Doubles distance = splat_wide(0);
  int row = size % 2;
  if (row) distance = 0.5 * precision[0] * residual[0] * residual[0];
  // Two rows at a time, so that neither sum waits for its last addition.
  for (; row < size; row += 2) {
    const Doubles *upper = precision + row * size, *lower = upper + size;
    Doubles first = 0.5 * upper[row] * residual[row];
    Doubles second = 0.5 * lower[row + 1] * residual[row + 1] + lower[row] * residual[row];
    _Pragma("GCC unroll 1") for (int column = 0; column < row; column++) {
      first += upper[column] * residual[column];
      second += lower[column] * residual[column];
    }
    distance += first * residual[row] + second * residual[row + 1];
  }
  // A distance that overflowed may be NaN.
  distance = (Doubles)((Longs)distance & 0x7fffffffffffffff);
  distance = choose_wide(distance == distance, distance, splat_wide(__builtin_inf()));
  const Doubles log = *normals->normalizer - distance;
  return normals->open_count ? log + normals->open_normalizer : log;
}

// Writes the log-values by row and unit.
INLINE void gaussian_logs_body(float *heap, const int *call) {
  const int units = call[LEAF_UNITS], size = call[LEAF_VARIABLES];
  Normals normals;
  for (int first = 0; first < units; first += WIDE_LANES) {
    load_normals(&normals, heap, call, first);
    const double *point = (const double *)(heap + call[LEAF_POINTS]);
    double *logs = (double *)(heap + call[LEAF_LOGS]) + first;
    for (int row = 0; row < call[LEAF_ROWS]; row++, point += size + 1, logs += units) {
      STORE_SOME(Doubles, logs, condition(&normals, point) ? log_density(&normals) + point[size] : splat_wide(0), units - first);
    }
  }
}

// A missing cell varies around its expectation, and that belongs to the row's scatter.
OUTLINE void add_open_covariance(Normals *normals, Doubles flow) {
  const int size = normals->size, count = normals->open_count, *open = normals->open;
  for (int row = 0; row < count; row++) {
    Doubles *covariance = normals->covariance + row * count;
    if (!normals->has_covariance) {
      for (int at = 0; at < count; at++) covariance[at] = splat_wide(at == row);
      solve_open(normals, covariance);
    }
    Doubles *products = normals->moments + 1 + size + open[row] * size;
    for (int column = 0; column <= row; column++) products[open[column]] += flow * covariance[column];
  }
  normals->has_covariance = 1;
}

// Writes each unit's total flow, and the flow-weighted sums of its residuals and of their products.
INLINE void gaussian_moments_body(float *heap, const int *call) {
  const int units = call[LEAF_UNITS], size = call[LEAF_VARIABLES], count = numbers_per_unit(size);
  Normals normals;
  for (int first = 0; first < units; first += WIDE_LANES) {
    load_normals(&normals, heap, call, first);
    Doubles *moments = normals.moments;
    const Doubles *residual = normals.residual;
    for (int at = 0; at < count; at++) moments[at] = splat_wide(0);
    const double *point = (const double *)(heap + call[LEAF_POINTS]);
    const float *flows = heap + call[LEAF_FLOWS] + first;
    for (int row = 0; row < call[LEAF_ROWS]; row++, point += size + 1, flows += units) {
      const Doubles flow = __builtin_convertvector(*(const Halves *)flows, Doubles);
      if (!any_lane((Ints)(flow > 0)) || !condition(&normals, point)) continue;
      moments[0] += flow;
      for (int at = 0; at < size; at++) {
        const Doubles weighted = flow * residual[at];
        Doubles *products = moments + 1 + size + at * size;
        moments[1 + at] += weighted;
        _Pragma("GCC unroll 1") for (int column = 0; column <= at; column++) products[column] += weighted * residual[column];
      }
      if (normals.open_count) add_open_covariance(&normals, flow);
    }
    for (int lane = 0; lane < WIDE_LANES && first + lane < units; lane++) {
      double *own = (double *)(heap + call[LEAF_MOMENTS]) + (long)(first + lane) * count;
      for (int at = 0; at < count; at++) own[at] = ((const double *)(moments + at))[lane];
    }
  }
}
