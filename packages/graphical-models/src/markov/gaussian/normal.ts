/** A normal distribution in terms of its precision T, and rows with empty cells under it. */

import { TractaError } from "@tracta/core";
import { choleskyLogDeterminant, dot, dotAt, meanOf, submatrix } from "@tracta/numerics";
import type { Dense } from "@tracta/numerics/dense";
import { type Cells, gapsOf } from "../columns.js";
import type { Tools } from "./graphical-lasso.js";

export interface Normal {
  readonly mean: Float64Array;
  readonly precision: Float64Array;
}

export const LOG_TWO_PI = Math.log(2 * Math.PI);

/** The Cholesky factor of a precision, as a new matrix. */
export function factorOf(precision: Float64Array, size: number, dense: Dense): Float64Array {
  const factor = precision.slice();
  if (dense.cholesky(factor, size)) return factor;
  throw new TractaError(
    "not-converged",
    "The precision matrix is not positive definite. Fit it with a larger penalty.",
  );
}

export function invert(
  precision: Float64Array,
  size: number,
  dense: Dense,
): { inverse: Float64Array; logDeterminant: number } {
  if (size === 0) return { inverse: precision, logDeterminant: 0 };
  const inverse = factorOf(precision, size, dense);
  const logDeterminant = choleskyLogDeterminant(inverse, size);
  dense.choleskyInverse(inverse, size, inverse);
  return { inverse, logDeterminant };
}

/** Writes the expected deviations of the gaps, which must be 0, into a row of deviations from the mean. */
export function fillGaps(
  row: Float64Array,
  gaps: readonly number[],
  precision: Float64Array,
  gapCovariance: Float64Array,
): void {
  const pulls = Float64Array.from(gaps, (at) => dotAt(row, precision, at * row.length));
  for (const [index, at] of gaps.entries())
    row[at] = -dotAt(pulls, gapCovariance, index * gaps.length);
}

export interface Completion {
  /** From the mean, row by row, with each empty cell at its expectation. */
  readonly deviations: Float64Array;
  /** The sum over rows of the covariance of their empty cells given the others. */
  readonly uncertainty: Float64Array;
  /** Of each row's filled cells. */
  readonly logLikelihoods: Float64Array;
}

/** The E-step. Rows with the same gaps share one inverse, of the gaps' block of T. */
export async function complete(
  cells: Cells,
  { mean, precision }: Normal,
  { dense, task }: Tools,
): Promise<Completion> {
  const { rows, columns } = cells;
  const size = mean.length;
  const patterns = new Map<string, { gaps: number[]; members: number[] }>();
  const deviations = new Float64Array(rows * size);
  for (let row = 0; row < rows; row++) {
    const gaps = gapsOf(cells, row);
    const pattern = patterns.get(gaps.join()) ?? { gaps, members: [] };
    if (pattern.members.push(row) === 1) patterns.set(gaps.join(), pattern);
    for (let at = 0; at < size; at++)
      deviations[row * size + at] = columns[at][row] - mean[at] || 0;
  }
  const uncertainty = new Float64Array(size * size);
  const logLikelihoods = new Float64Array(rows);
  const whole = choleskyLogDeterminant(factorOf(precision, size, dense), size);
  const rowOf = (row: number): Float64Array => deviations.subarray(row * size, (row + 1) * size);
  for (const { gaps, members } of patterns.values()) {
    const { inverse, logDeterminant } = invert(
      submatrix(precision, size, gaps),
      gaps.length,
      dense,
    );
    for (const row of members) {
      if (gaps.length > 0) fillGaps(rowOf(row), gaps, precision, inverse);
      logLikelihoods[row] = (whole - logDeterminant - (size - gaps.length) * LOG_TWO_PI) / 2;
    }
    for (let cell = 0; cell < inverse.length; cell++)
      uncertainty[gaps[Math.floor(cell / gaps.length)] * size + gaps[cell % gaps.length]] +=
        members.length * inverse[cell];
    await task.pause();
  }
  if (rows === 0) return { deviations, uncertainty, logLikelihoods };
  const pulls = dense.multiply(deviations, precision, { rows, columns: size });
  for (let row = 0; row < rows; row++)
    logLikelihoods[row] -= dot(rowOf(row), pulls.subarray(row * size)) / 2;
  return { deviations, uncertainty, logLikelihoods };
}

export interface Moments {
  readonly mean: Float64Array;
  /** With the number of rows as its divisor. */
  readonly covariance: Float64Array;
}

/** The M-step's moments, from deviations from `centre`. */
export function momentsOf(
  { deviations, uncertainty }: Pick<Completion, "deviations" | "uncertainty">,
  centre: Float64Array,
  dense: Dense,
): Moments {
  const size = centre.length;
  const rows = deviations.length / centre.length;
  const shift = new Float64Array(size);
  for (let cell = 0; cell < deviations.length; cell++)
    shift[cell % size] += deviations[cell] / rows;
  const covariance = dense.multiply(deviations, deviations, {
    rows: size,
    columns: size,
    transposeA: true,
  });
  for (let row = 0, cell = 0; row < size; row++) {
    for (let column = 0; column < size; column++, cell++)
      covariance[cell] = (covariance[cell] + uncertainty[cell]) / rows - shift[row] * shift[column];
  }
  return { mean: centre.map((value, at) => value + shift[at]), covariance };
}

/** The moments as if columns were independent, which gives each its own mean and variance over its filled cells. */
export function firstMoments({ rows, columns }: Cells, dense: Dense): Moments {
  const size = columns.length;
  const [centre, deviations, uncertainty] = [size, rows * size, size * size].map(
    (length) => new Float64Array(length),
  );
  for (const [at, values] of columns.entries()) {
    const filled = values.filter((value) => !Number.isNaN(value));
    centre[at] = meanOf(filled);
    for (let row = 0; row < rows; row++)
      deviations[row * size + at] = values[row] - centre[at] || 0;
    uncertainty[at * size + at] =
      (rows / filled.length - 1) *
      filled.reduce((sum, value) => sum + (value - centre[at]) ** 2, 0);
  }
  return momentsOf({ deviations, uncertainty }, centre, dense);
}
