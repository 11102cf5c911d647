/** Least squares among vectors over the same rows. Vectors and their products are made when first needed. */
import {
  addScaled,
  cholesky,
  dot,
  meanOf,
  solveLower,
  solveLowerTransposed,
} from "@tracta/numerics";

/** A vector that keeps less than this share of its length when it is centred is constant. */
const CONSTANT = 1e-9;

/** Centres a vector and scales it to length 1, in place. @returns The divisor, which is infinite for a constant. */
export function normalize(vector: Float64Array, before = Math.sqrt(dot(vector, vector))): number {
  const mean = meanOf(vector);
  for (let row = 0; row < vector.length; row++) vector[row] -= mean;
  const length = Math.sqrt(dot(vector, vector));
  const divisor = length > CONSTANT * before ? length : Infinity;
  for (let row = 0; row < vector.length; row++) vector[row] /= divisor;
  return divisor;
}

/** Every term is centred and has length 1, so a regression needs no intercept. */
export class Terms {
  readonly #vectors: Float64Array[] = [];
  /** By term, its products with itself and the earlier ones. */
  readonly #products: Float64Array[] = [];
  readonly #ridge: number;
  #factor = new Float64Array(0);

  /** @param ridge - Added to each term's square, so that dependent terms do no harm. */
  constructor(
    readonly rows: number,
    ridge = 1e-9,
  ) {
    this.#ridge = ridge;
  }

  /** Takes over a vector that has been normalised. @returns Its number. */
  add(vector: Float64Array): number {
    this.#products.push(new Float64Array(this.#vectors.length + 1).fill(NaN));
    return this.#vectors.push(vector) - 1;
  }

  vector(term: number): Float64Array {
    return this.#vectors[term];
  }

  product(one: number, other: number): number {
    const line = this.#products[Math.max(one, other)];
    const at = Math.min(one, other);
    if (Number.isNaN(line[at])) line[at] = dot(this.#vectors[one], this.#vectors[other]);
    return line[at];
  }

  /** The log-determinant of what the given terms leave of the targets. For one target, log(1 - R²). */
  logResidual(targets: readonly number[], given: readonly number[]): number {
    const size = given.length + targets.length;
    const factor = this.#decompose([...given, ...targets]);
    let total = 0;
    for (let at = given.length; at < size; at++) total += 2 * Math.log(factor[at * size + at]);
    return total;
  }

  /** Solves the normal equations of some terms for a right-hand side. */
  solve(given: readonly number[], side: Float64Array): Float64Array {
    const factor = this.#decompose(given);
    const solution = side.slice();
    solveLower(factor, given.length, solution);
    solveLowerTransposed(factor, given.length, solution);
    return solution;
  }

  weights(target: number, given: readonly number[]): Float64Array {
    return this.solve(
      given,
      Float64Array.from(given, (term) => this.product(term, target)),
    );
  }

  /** The weighted sum of some terms. */
  combine(given: readonly number[], weights: Float64Array): Float64Array {
    const sum = new Float64Array(this.rows);
    for (const [at, term] of given.entries()) addScaled(sum, this.#vectors[term], weights[at]);
    return sum;
  }

  fitted(target: number, given: readonly number[]): Float64Array {
    return this.combine(given, this.weights(target, given));
  }

  #decompose(terms: readonly number[]): Float64Array {
    const size = terms.length;
    if (this.#factor.length < size * size) this.#factor = new Float64Array(2 * size * size);
    const matrix = this.#factor;
    for (let row = 0; row < size; row++) {
      for (let column = 0; column <= row; column++)
        matrix[row * size + column] = this.product(terms[row], terms[column]);
      matrix[row * size + row] += this.#ridge;
    }
    cholesky(matrix, size);
    return matrix;
  }
}
