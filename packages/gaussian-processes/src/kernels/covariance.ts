/** An expression's values between two sets of points, and their gradient, a row at a time. */
import { dot } from "@tracta/numerics";
import type { BoundKernel } from "./contract.js";
import { type Expression, type Leaf, type Library, leavesOf, termsOf } from "./expression.js";

/** One array for each input column. */
export type Points = readonly Float64Array[];

export const slicePoints = (points: Points, from: number, to: number): Points =>
  points.map((column) => column.subarray(from, to));

/** For each leaf, the derivatives by the log of its variance, and then by its own parameters. */
export type Slopes = Float64Array[];

/** The most values of leaves that are kept from the forward pass for the gradient. */
const MOST_KEPT = 2 ** 24;

export class Kernel {
  readonly leaves: readonly Leaf[];
  readonly terms: readonly { readonly variance: number; readonly factors: readonly number[] }[];

  constructor(
    readonly expression: Expression,
    readonly library: Library,
  ) {
    this.leaves = leavesOf(expression);
    this.terms = termsOf(expression).map((factors) => ({
      factors,
      variance: factors.reduce((product, leaf) => product * this.leaves[leaf].variance, 1),
    }));
  }

  noSlopes(): Slopes {
    return this.leaves.map(({ values }) => new Float64Array(1 + values.length));
  }

  /** k(x, x) at each point. With `slopes`, it adds `weight` times the gradient of their sum. */
  diagonal(points: Points, slopes?: Slopes, weight = 0): Float64Array {
    const values = new Float64Array(points[0].length);
    const constant = this.leaves.every(({ name }) => this.library[name].stationary);
    for (let at = 0; at < (constant ? 1 : values.length); at++) {
      const point = slicePoints(points, at, at + 1);
      const block = new Block(this, point, point);
      block.row(0, values.subarray(at, at + 1));
      if (slopes)
        block.addRowSlopes(0, Float64Array.of(constant ? weight * values.length : weight), slopes);
    }
    return constant ? values.fill(values[0]) : values;
  }
}

export class Block {
  readonly height: number;
  readonly width: number;
  readonly #bound: readonly BoundKernel[];
  readonly #values: readonly Float64Array[];
  readonly #kept: boolean;
  readonly #product: Float64Array;
  readonly #weights: Float64Array;

  /** @param keep - Whether the gradient will be asked for, after all rows. */
  constructor(
    readonly kernel: Kernel,
    readonly rows: Points,
    columns: Points,
    keep = false,
  ) {
    [this.height, this.width] = [rows[0].length, columns[0].length];
    const { leaves, library } = kernel;
    this.#bound = leaves.map(({ name, column, values }) =>
      library[name].bind(values, columns[column]),
    );
    this.#kept = keep && leaves.length * this.height * this.width <= MOST_KEPT;
    this.#values = leaves.map(
      () => new Float64Array(this.#kept ? this.height * this.width : this.width),
    );
    [this.#product, this.#weights] = [new Float64Array(this.width), new Float64Array(this.width)];
  }

  #leafRows(row: number, length: number, compute: boolean): Float64Array[] {
    const from = this.#kept ? row * this.width : 0;
    return this.#values.map((all, leaf) => {
      const values = all.subarray(from, from + length);
      if (compute) this.#bound[leaf].row(this.rows[this.kernel.leaves[leaf].column][row], values);
      return values;
    });
  }

  /** Adds `scale` times the product of some rows to `out`. */
  #addProduct(factors: readonly Float64Array[], scale: number, out: Float64Array): void {
    const { length } = out;
    let [first, second] = factors;
    for (const next of factors.slice(2)) {
      const product = this.#product;
      for (let at = 0; at < length; at++) product[at] = first[at] * second[at];
      [first, second] = [product, next];
    }
    if (second) for (let at = 0; at < length; at++) out[at] += scale * first[at] * second[at];
    else for (let at = 0; at < length; at++) out[at] += scale * first[at];
  }

  /** Writes the first `out.length` values of a row. */
  row(row: number, out: Float64Array): void {
    const values = this.#leafRows(row, out.length, true);
    out.fill(0);
    for (const { variance, factors } of this.kernel.terms)
      this.#addProduct(
        factors.map((leaf) => values[leaf]),
        variance,
        out,
      );
  }

  /** @param lower - Leaves the zeros above the diagonal. */
  matrix(lower = false): Float64Array {
    const matrix = new Float64Array(this.height * this.width);
    for (let row = 0; row < this.height; row++)
      this.row(
        row,
        matrix.subarray(row * this.width, row * this.width + (lower ? row + 1 : this.width)),
      );
    return matrix;
  }

  /** Adds the gradient of the weighted sum of a row's first values. */
  addRowSlopes(row: number, weights: Float64Array, slopes: Slopes): void {
    const values = this.#leafRows(row, weights.length, !this.#kept);
    const own = this.#weights.subarray(0, weights.length);
    for (const [leaf, { column }] of this.kernel.leaves.entries()) {
      own.fill(0);
      for (const { variance, factors } of this.kernel.terms)
        if (factors.includes(leaf))
          this.#addProduct(
            [weights, ...factors.filter((other) => other !== leaf).map((other) => values[other])],
            variance,
            own,
          );
      slopes[leaf][0] += dot(own, values[leaf]);
      this.#bound[leaf].addSlopes(
        this.rows[column][row],
        values[leaf],
        own,
        slopes[leaf].subarray(1),
      );
    }
  }
}
