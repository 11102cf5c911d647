/** Standardised rows, and what the exact and the sparse model have in common. */
import { invalidData, limitExceeded, type TractaError } from "@tracta/core";
import type { Dense } from "@tracta/numerics/dense";
import type { Points, Slopes } from "../kernels/covariance.js";

export interface Problem {
  /** Sorted by the first column. */
  readonly points: Points;
  readonly targets: Float64Array;
  /** Absent for an exact model. */
  readonly inducing?: Points;
}

/** A model at fixed parameters, conditioned on its rows. */
export interface Posterior {
  /** The log marginal likelihood, or its lower bound. */
  readonly value: number;
  /** Predictions are sums of the kernel at these points, with these weights. */
  readonly anchors: Points;
  readonly weights: Float64Array;
  /**
   * From the kernel between the anchors and some points: matrices M whose Mᵀ M, with their signs, turn
   * the prior covariance of those points into the posterior one.
   */
  corrections(cross: Float64Array): [sign: number, matrix: Float64Array][];
  /** Adds the gradient of `value` by the kernel, and returns that by the log of the noise. It may be the last call. */
  addSlopes(slopes: Slopes): number;
}

export const HALF_LOG_TAU = 0.5 * Math.log(2 * Math.PI);

export function addToDiagonal(matrix: Float64Array, size: number, amount: number): Float64Array {
  for (let at = 0; at < matrix.length; at += size + 1) matrix[at] += amount;
  return matrix;
}

export function traceOf(matrix: Float64Array, size: number): number {
  let sum = 0;
  for (let at = 0; at < matrix.length; at += size + 1) sum += matrix[at];
  return sum;
}

/** Factors in place, with the least jitter that works, as a share of the mean diagonal. Returns that share. */
export function factorWithJitter(
  dense: Dense,
  matrix: Float64Array,
  size: number,
): number | undefined {
  const mean = traceOf(matrix, size) / size;
  for (let [share, added] = [1e-8, 0]; share < 0.1; [share, added] = [10 * share, share])
    if (dense.cholesky(addToDiagonal(matrix, size, (share - added) * mean), size)) return share;
  return undefined;
}

export const singular = (): TractaError =>
  invalidData(
    'The kernel matrix is singular at these parameters. Give it more "noise", or let them be optimised.',
  );

export const DEFAULT_MEBIBYTES = 2048;

/** A fit holds the matrix and its copy, and the inverse's workspace. */
export function checkExactSize(rows: number, mebibytes: number, matrices = 4): void {
  const needed = (matrices * 8 * rows * rows) / 2 ** 20;
  if (needed <= mebibytes) return;
  throw limitExceeded(
    `An exact Gaussian process of ${rows} rows needs ${Math.ceil(needed)} MiB, and the limit is ${mebibytes}. Use the method "sparse", or raise "memory".`,
  );
}
