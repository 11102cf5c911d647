/** Gaussians by a square root of their covariance, which conditioning never has to invert. */

import type { LeafCell, Ranges } from "@tracta/circuits";
import type { Random } from "@tracta/core";
import { range } from "@tracta/numerics";
import { LOG_ROOT_TWO_PI, logMassIn, NormalMixture } from "../normals.js";

/** The distribution of mean + root z, for standard normal z. */
export interface Gaussian {
  readonly mean: Float64Array;
  /** Lower triangular. */
  readonly root: Float64Array;
}

/** A chain over m variables lists m deviations, m biases, and then the rows of W below its diagonal. */
export const chainSize = (m: number): number => 2 * m + (m * (m - 1)) / 2;

/** Each variable is normal around its bias plus its weights times the earlier ones. */
export function chainLogDensity(chain: Float64Array, y: ArrayLike<number>): number {
  const m = y.length;
  let total = 0;
  for (let j = 0, at = 2 * m; j < m; j++) {
    let residual = y[j] - chain[m + j];
    for (let i = 0; i < j; i++) residual -= chain[at++] * y[i];
    total -= Math.log(chain[j]) + 0.5 * (residual / chain[j]) ** 2 + LOG_ROOT_TWO_PI;
  }
  return total;
}

export function chainGaussian(chain: Float64Array, m: number): Gaussian {
  const mean = chain.slice(m, 2 * m);
  const root = new Float64Array(m * m);
  for (let j = 0, at = 2 * m; j < m; j++) {
    root[j * m + j] = chain[j];
    for (let i = 0; i < j; i++, at++) {
      mean[j] += chain[at] * mean[i];
      for (let k = 0; k <= i; k++) root[j * m + k] += chain[at] * root[i * m + k];
    }
  }
  return { mean, root };
}

/** The same Gaussian with its variables in another order, by Gram-Schmidt on the root's rows. */
function reorder({ mean, root }: Gaussian, order: readonly number[]): Gaussian {
  const size = mean.length;
  const basis = new Float64Array(size * size);
  const lower = new Float64Array(size * size);
  for (let a = 0; a < size; a++) {
    const own = a * size;
    for (let k = 0; k < size; k++) basis[own + k] = root[order[a] * size + k];
    for (let b = 0; b <= a; b++) {
      let dot = 0;
      for (let k = 0; k < size; k++) dot += basis[own + k] * basis[b * size + k];
      lower[own + b] = b < a ? dot : Math.max(1e-150, Math.sqrt(dot));
      if (b < a) for (let k = 0; k < size; k++) basis[own + k] -= dot * basis[b * size + k];
      else for (let k = 0; k < size; k++) basis[own + k] /= lower[own + a];
    }
  }
  return { mean: mean.map((_, at) => mean[order[at]]), root: lower };
}

/** An order of some cells: those with values, those with ranges, the open ones asked for, and the rest. */
export class Mask {
  readonly order: readonly number[];
  readonly values: number;
  /** With a value or a range. */
  readonly known: number;
  readonly asked: number;

  constructor(
    readonly cells: readonly LeafCell[],
    asked: (index: number) => boolean = () => false,
  ) {
    const ranks = cells.map((cell, at) =>
      typeof cell === "number" ? 0 : cell ? 1 : asked(at) ? 2 : 3,
    );
    const count = (rank: number): number => ranks.filter((own) => own === rank).length;
    this.order = range(cells.length).sort((a, b) => ranks[a] - ranks[b]);
    this.values = count(0);
    this.known = count(0) + count(1);
    this.asked = count(2);
  }
}

/** A Gaussian whose first variables, in a mask's order, are fixed. */
export class Conditioned {
  /** The log-density of the values, and the log-mass of the ranges that are fixed so far. */
  logWeight = 0;
  #fixed = 0;
  readonly #z: Float64Array;

  private constructor(
    readonly ordered: Gaussian,
    readonly mask: Mask,
  ) {
    this.#z = new Float64Array(ordered.mean.length);
  }

  static on(gaussian: Gaussian, mask: Mask): Conditioned {
    const own = new Conditioned(reorder(gaussian, mask.order), mask);
    for (let at = 0; at < mask.values; at++) {
      own.#fix(mask.cells[mask.order[at]] as number);
      own.logWeight -= Math.log(own.#deviation(at)) + 0.5 * own.#z[at] ** 2 + LOG_ROOT_TWO_PI;
    }
    return own;
  }

  /** A copy with each range fixed at a draw and weighted by its mass: the GHK simulator. */
  drawRanges(random: Random): Conditioned {
    const { cells, order, known } = this.mask;
    if (this.#fixed >= known) return this;
    const own = this.#copy();
    for (let at = own.#fixed; at < known; at++) {
      const mean = own.#mean(at);
      const sd = own.#deviation(at);
      const ranges = cells[order[at]] as Ranges;
      const logMass = logMassIn(mean, sd, ranges);
      own.logWeight += logMass;
      own.#fix(
        logMass > -Infinity
          ? new NormalMixture([{ mean, sd, weight: 1 }], ranges).draw(random)
          : mean,
      );
    }
    return own;
  }

  /** Every variable, in the first order: the open ones drawn, or without `random` at their means. */
  complete(random?: Random): Float64Array {
    const own = this.#copy();
    const { order, cells, values } = this.mask;
    for (; random && own.#fixed < order.length; own.#fixed++) own.#z[own.#fixed] = random.normal();
    const filled = new Float64Array(order.length);
    for (const [at, index] of order.entries())
      filled[index] = at < values ? (cells[index] as number) : own.#mean(at);
    return filled;
  }

  normalOf(index: number): { mean: number; sd: number } {
    const at = this.mask.order.indexOf(index);
    const size = this.#z.length;
    return {
      mean: this.#mean(at),
      sd: Math.hypot(...this.ordered.root.subarray(at * size + this.#fixed, at * size + at + 1)),
    };
  }

  /** The log-density of the evidence, with the cells asked for at their mode and the rest summed out. */
  get logPeak(): number {
    const { known, asked } = this.mask;
    let total = this.logWeight;
    for (let at = known; at < known + asked; at++)
      total -= Math.log(this.#deviation(at)) + LOG_ROOT_TWO_PI;
    return total;
  }

  #deviation(at: number): number {
    return this.ordered.root[at * this.#z.length + at];
  }

  #mean(at: number): number {
    let mean = this.ordered.mean[at];
    for (let k = 0; k < this.#fixed; k++)
      mean += this.ordered.root[at * this.#z.length + k] * this.#z[k];
    return mean;
  }

  #fix(value: number): void {
    this.#z[this.#fixed] = (value - this.#mean(this.#fixed)) / this.#deviation(this.#fixed);
    this.#fixed++;
  }

  #copy(): Conditioned {
    const own = new Conditioned(this.ordered, this.mask);
    own.#z.set(this.#z);
    [own.#fixed, own.logWeight] = [this.#fixed, this.logWeight];
    return own;
  }
}
