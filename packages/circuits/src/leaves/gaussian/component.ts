import {
  cholesky,
  choleskyInverse,
  choleskyLogDeterminant,
  solveLower,
  solveLowerTransposed,
} from "@tracta/numerics";
import { LOG_TWO_PI } from "./normal.js";

/** Which variables of a block have a value in one row. */
export interface Pattern {
  /** The row's values; entries of open variables mean nothing. */
  readonly values: Float64Array;
  readonly known: readonly number[];
  /** The variables without a value. The same array stands for the same pattern. */
  readonly open: readonly number[];
}

/** The square part of a matrix on the given rows and columns. */
export function submatrix(
  matrix: Float64Array,
  size: number,
  chosen: readonly number[],
  out: Float64Array,
): Float64Array {
  for (let row = 0; row < chosen.length; row++) {
    for (let column = 0; column < chosen.length; column++) {
      out[row * chosen.length + column] = matrix[chosen[row] * size + chosen[column]];
    }
  }
  return out;
}

/**
 * One multivariate normal, conditioned through its precision matrix: a row then costs a factor
 * only of its few missing cells, and rows of one pattern share it.
 */
export class Component {
  readonly size: number;
  readonly mean: Float64Array;
  readonly covariance: Float64Array;
  /** After `condition`: the row minus the mean, with open cells at their expectation. */
  readonly residual: Float64Array;
  /** The covariance's Cholesky factor, until the first row with a value needs the precision. */
  #matrix: Float64Array;
  #inverted = false;
  readonly #logDeterminant: number;
  readonly #pull: Float64Array;
  #factor = new Float64Array(0);
  #inverse = new Float64Array(0);
  #factored: readonly number[] | undefined;
  #openLogDeterminant = 0;
  #openCovariance: Float64Array | undefined;
  #root: { of: Float64Array; factored?: readonly number[]; factor: Float64Array } | undefined;

  private constructor(mean: Float64Array, covariance: Float64Array, factor: Float64Array) {
    this.size = mean.length;
    this.mean = mean;
    this.covariance = covariance;
    this.residual = new Float64Array(this.size);
    this.#pull = new Float64Array(this.size);
    this.#logDeterminant = choleskyLogDeterminant(factor, this.size);
    this.#matrix = factor;
  }

  /** Undefined unless the covariance is symmetric and positive definite. */
  static from(mean: Float64Array, covariance: Float64Array): Component | undefined {
    const size = mean.length;
    for (let row = 0; row < size; row++) {
      for (let column = 0; column < row; column++) {
        const gap = covariance[row * size + column] - covariance[column * size + row];
        if (gap * gap > 1e-18 * covariance[row * (size + 1)] * covariance[column * (size + 1)])
          return undefined;
      }
    }
    const factor = covariance.slice();
    return cholesky(factor, size) ? new Component(mean, covariance, factor) : undefined;
  }

  /** Conditions on a row's values. */
  condition({ values, known, open }: Pattern): void {
    const { size, mean, residual } = this;
    if (known.length === 0) {
      residual.fill(0);
      this.#factored = undefined;
      this.#openCovariance = this.covariance;
      return;
    }
    if (!this.#inverted) this.#invert();
    for (let at = 0; at < size; at++) residual[at] = values[at] - mean[at];
    if (open.length > 0) this.#expectOpen(open);
  }

  /** After `condition`: the log-density of the row's values. */
  logDensity({ known, open }: Pattern): number {
    if (known.length === 0) return 0;
    const { size, residual } = this;
    const precision = this.#matrix;
    // With the open cells at their expectation, the full quadratic form is the marginal one.
    let distance = 0;
    for (let row = 0, start = 0; row < size; row++, start += size) {
      let total = 0.5 * precision[start + row] * residual[row];
      for (let column = 0; column < row; column++)
        total += precision[start + column] * residual[column];
      distance += total * residual[row];
    }
    const logDeterminant = this.#logDeterminant + (open.length > 0 ? this.#openLogDeterminant : 0);
    return -Math.abs(distance) - 0.5 * (logDeterminant + known.length * LOG_TWO_PI);
  }

  /** After `condition`: the covariance of the open cells, given the others. */
  get openCovariance(): Float64Array {
    if (!this.#openCovariance) {
      const count = this.#factored?.length ?? 0;
      if (this.#inverse.length < count * count) this.#inverse = new Float64Array(count * count);
      choleskyInverse(this.#factor, count, this.#inverse);
      this.#openCovariance = this.#inverse;
    }
    return this.#openCovariance;
  }

  /** Writes its log-density at the mean, the mean and the precision. */
  describe(out: Float64Array, start: number): void {
    out[start] = -0.5 * (this.#logDeterminant + this.size * LOG_TWO_PI);
    out.set(this.mean, start + 1);
    out.set(this.#inverted ? this.#matrix : this.#invert(), start + 1 + this.size);
  }

  /** After `condition`: the Cholesky factor of `openCovariance`. */
  openRoot(count: number): Float64Array {
    const covariance = this.openCovariance;
    if (this.#root?.of !== covariance || this.#root.factored !== this.#factored) {
      const factor = covariance.slice(0, count * count);
      cholesky(factor, count);
      this.#root = { of: covariance, factored: this.#factored, factor };
    }
    return this.#root.factor;
  }

  #invert(): Float64Array {
    const precision = new Float64Array(this.#matrix.length);
    choleskyInverse(this.#matrix, this.size, precision);
    [this.#matrix, this.#inverted] = [precision, true];
    return precision;
  }

  #expectOpen(open: readonly number[]): void {
    const { size, residual } = this;
    const precision = this.#matrix;
    const pull = this.#pull;
    const count = open.length;
    if (this.#factored !== open) {
      if (this.#factor.length < count * count) this.#factor = new Float64Array(count * count);
      cholesky(submatrix(precision, size, open, this.#factor), count);
      this.#openLogDeterminant = choleskyLogDeterminant(this.#factor, count);
      this.#factored = open;
      this.#openCovariance = undefined;
    }
    for (let at = 0; at < count; at++) residual[open[at]] = 0;
    for (let at = 0; at < count; at++) {
      const start = open[at] * size;
      let total = 0;
      for (let column = 0; column < size; column++)
        total -= precision[start + column] * residual[column];
      pull[at] = total;
    }
    solveLower(this.#factor, count, pull);
    solveLowerTransposed(this.#factor, count, pull);
    for (let at = 0; at < count; at++) residual[open[at]] = pull[at];
  }
}
