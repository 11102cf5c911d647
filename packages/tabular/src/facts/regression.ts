/** Linear fits that shrug off exceptions, and the choice of their terms. */
import { cholesky, dot, solveLower, solveLowerTransposed } from "@tracta/numerics";
import { quantileOf, sortedOf } from "./statistics.js";

const REWEIGHTINGS = 6;

/** Solves a symmetric, positive system in place. @returns False if it is singular. */
export function solveSymmetric(matrix: Float64Array, vector: Float64Array): boolean {
  const size = vector.length;
  const factor = new Float64Array(matrix.length);
  if (!cholesky(matrix, size, factor)) return false;
  solveLower(factor, size, vector);
  solveLowerTransposed(factor, size, vector);
  return true;
}

/** The values less their mean, scaled to a length of 1, with 0 for NaN. */
export function standardize(values: Float64Array): Float64Array {
  const filled = values.filter(Number.isFinite);
  const mean = filled.reduce((sum, value) => sum + value, 0) / filled.length;
  const centred = values.map((value) => (Number.isFinite(value) ? value - mean : 0));
  const length = Math.sqrt(dot(centred, centred));
  return length > 0 && length < Infinity ? centred.map((value) => value / length) : centred.fill(0);
}

export interface LinearFit {
  readonly coefficients: readonly number[];
  readonly residuals: Float64Array;
  /** By row, from 1 for one that fits down to 0 for an exception. */
  readonly weights: Float64Array;
}

function weightedFit(
  target: Float64Array,
  inputs: readonly Float64Array[],
  weights: Float64Array,
): LinearFit | undefined {
  const total = weights.reduce((sum, weight) => sum + weight);
  const centre = (values: Float64Array): Float64Array => {
    const mean = dot(values, weights) / total;
    return values.map((value) => value - mean);
  };
  const residuals = centre(target);
  const centred = inputs.map(centre);
  const weighted = centred.map((own) => own.map((value, row) => value * weights[row]));
  const scales = centred.map((own, at) => Math.sqrt(dot(own, weighted[at])) || 1);
  const size = inputs.length;
  const gram = new Float64Array(size * size);
  for (let a = 0; a < size; a++) {
    for (let b = 0; b <= a; b++) {
      gram[a * size + b] =
        dot(weighted[a], centred[b]) / scales[a] / scales[b] + (a === b ? 1e-12 : 0);
      gram[b * size + a] = gram[a * size + b];
    }
  }
  const solution = Float64Array.from(weighted, (own, at) => dot(own, residuals) / scales[at]);
  if (!solveSymmetric(gram, solution)) return undefined;
  const coefficients = Array.from(solution, (value, at) => value / scales[at]);
  for (const [at, own] of centred.entries())
    for (let row = 0; row < own.length; row++) residuals[row] -= coefficients[at] * own[row];
  return coefficients.every(Number.isFinite) ? { coefficients, residuals, weights } : undefined;
}

/** Least squares, reweighted as for Cauchy errors. No value may be NaN. */
export function robustFit(
  target: Float64Array,
  inputs: readonly Float64Array[],
): LinearFit | undefined {
  let fit = weightedFit(target, inputs, new Float64Array(target.length).fill(1));
  for (let round = 0; fit && round < REWEIGHTINGS; round++) {
    const scale = 2 * quantileOf(sortedOf(fit.residuals.map(Math.abs)), 0.6);
    if (!(scale > 0)) break;
    fit =
      weightedFit(
        target,
        inputs,
        fit.residuals.map((residual) => 1 / (1 + (residual / scale) ** 2)),
      ) ?? fit;
  }
  return fit;
}

/** The correlations of some columns, from which forward selection needs no more rows. */
export class Correlations {
  readonly #matrix: Float64Array[];

  constructor(columns: readonly Float64Array[]) {
    const standard = columns.map(standardize);
    this.#matrix = standard.map(() => new Float64Array(standard.length));
    for (const [a, own] of standard.entries()) {
      for (let b = 0; b <= a; b++) {
        this.#matrix[a][b] = dot(own, standard[b]);
        this.#matrix[b][a] = this.#matrix[a][b];
      }
    }
  }

  /** Up to `most` of the candidates, each the best addition to the earlier ones, and what they leave unexplained. */
  select(
    target: number,
    candidates: readonly number[],
    most: number,
  ): { chosen: number[]; unexplained: number } {
    const matrix = this.#matrix;
    const shared = candidates.map((column) => matrix[target][column]);
    const left = candidates.map((column) => matrix[column][column]);
    const bases: number[][] = [];
    const chosen: number[] = [];
    let unexplained = 1;
    while (chosen.length < most && unexplained > 1e-12) {
      const gains = shared.map((value, at) => (left[at] > 1e-9 ? value ** 2 / left[at] : 0));
      const best = gains.reduce((top, gain, at) => (gain > gains[top] ? at : top), 0);
      if (!(gains[best] > 0.01 * unexplained)) break;
      const length = Math.sqrt(left[best]);
      const along = shared[best] / length;
      const basis = candidates.map(
        (column, at) =>
          bases.reduce(
            (value, earlier) => value - earlier[at] * earlier[best],
            matrix[candidates[best]][column],
          ) / length,
      );
      for (const [at, value] of basis.entries()) {
        shared[at] -= along * value;
        left[at] -= value * value;
      }
      bases.push(basis);
      chosen.push(candidates[best]);
      unexplained -= gains[best];
    }
    return { chosen, unexplained };
  }
}
