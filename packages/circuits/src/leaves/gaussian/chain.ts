/**
 * Ranges on several correlated variables, by separation of variables (Genz, "Numerical
 * Computation of Multivariate Normal Probabilities", 1992): each variable is drawn within its
 * ranges given those before it, and the walk is weighted by the masses of those ranges.
 */
import { createRandom, type Random } from "@tracta/core";
import { cholesky, logSumExp } from "@tracta/numerics";
import { EVERYTHING, type LeafCell, type Ranges } from "../../evidence/cell.js";
import { type Component, type Pattern, submatrix } from "./component.js";
import { logWithin, type Normal, quantileWithin } from "./normal.js";

/** Independent shifts of one set of points; their spread gives the error. */
const SHIFTS = 8;
const MOST_PROPOSALS = 4096;

/** Square roots of primes, whose multiples fill the unit cube evenly. */
function strides(count: number): number[] {
  const primes: number[] = [];
  for (let next = 2; primes.length < count; next++) {
    if (primes.every((prime) => next % prime !== 0)) primes.push(next);
  }
  return primes.map(Math.sqrt);
}

/** Some open variables of a conditioned component, each given those before it. */
export class Chain {
  /** The block positions of the variables, in the order of the walk. */
  readonly order: readonly number[];
  /** The values of the latest walk. */
  readonly values: Float64Array;
  readonly #ranges: readonly Ranges[];
  readonly #discrete: readonly boolean[];
  readonly #mean: readonly number[];
  readonly #factor: Float64Array;
  readonly #scores: Float64Array;

  /**
   * @param last - Open variables to put at the end. All others with ranges come before them, the
   * most restricted first, as that makes the weights most even.
   */
  constructor(
    component: Component,
    { open }: Pattern,
    cells: readonly LeafCell[],
    discrete: readonly boolean[],
    last: readonly number[] = [],
  ) {
    const covariance = component.openCovariance;
    const meanOf = (at: number): number => component.mean[at] + component.residual[at];
    const ranged = open.filter((at) => cells[at] !== null && !last.includes(at));
    const logMasses = new Map<number, number>();
    for (const at of ranged.length > 1 ? ranged : []) {
      const sd = Math.sqrt(covariance[open.indexOf(at) * (open.length + 1)]);
      logMasses.set(
        at,
        logWithin({ mean: meanOf(at), sd, discrete: discrete[at] }, cells[at] as Ranges),
      );
    }
    ranged.sort((a, b) => (logMasses.get(a) ?? 0) - (logMasses.get(b) ?? 0) || 0);

    this.order = [...ranged, ...last];
    const size = this.order.length;
    this.#ranges = this.order.map((at) => (cells[at] as Ranges | null) ?? EVERYTHING);
    this.#discrete = this.order.map((at) => discrete[at]);
    this.#mean = this.order.map(meanOf);
    const places = this.order.map((at) => open.indexOf(at));
    this.#factor = submatrix(covariance, open.length, places, new Float64Array(size * size));
    cholesky(this.#factor, size);
    this.values = new Float64Array(size);
    this.#scores = new Float64Array(size);
  }

  /** The distribution of one variable, given the values of the walk before it. */
  normalAt(step: number): Normal {
    const start = step * this.order.length;
    let mean = this.#mean[step];
    for (let before = 0; before < step; before++)
      mean += this.#factor[start + before] * this.#scores[before];
    return { mean, sd: this.#factor[start + step], discrete: this.#discrete[step] };
  }

  /** Sets the first `steps` variables by `pick`, and returns the log of the walk's weight. */
  walk(steps: number, pick: (normal: Normal, ranges: Ranges, step: number) => number): number {
    let logWeight = 0;
    for (let step = 0; step < steps; step++) {
      const normal = this.normalAt(step);
      logWeight += logWithin(normal, this.#ranges[step]);
      this.values[step] = pick(normal, this.#ranges[step], step);
      this.#scores[step] = (this.values[step] - normal.mean) / normal.sd;
    }
    return logWeight;
  }

  /**
   * Visits the last variable's distribution at fixed, evenly spread walks over the others, with
   * the log of each walk's weight. A chain of one variable has one walk.
   */
  visitLast(points: number, visit: (last: Normal, logWeight: number, shift: number) => void): void {
    const steps = this.order.length - 1;
    if (steps === 0) {
      visit(this.normalAt(0), 0, 0);
      return;
    }
    const random = createRandom(1992);
    const perShift = points / SHIFTS;
    const stride = [1 / perShift, ...strides(steps - 1)];
    for (let shift = 0; shift < SHIFTS; shift++) {
      const offsets = stride.map(() => random.uniform());
      // The first coordinate is stratified across the shifts too, which only lowers the error.
      offsets[0] = (shift + 0.5) / points;
      for (let point = 0; point < perShift; point++) {
        const logWeight = this.walk(steps, (normal, ranges, step) => {
          const level = (offsets[step] + point * stride[step]) % 1;
          return quantileWithin(normal, ranges, step === 0 ? level : Math.abs(2 * level - 1));
        });
        visit(this.normalAt(steps), logWeight - Math.log(points), shift);
      }
    }
  }

  /** The log-probability of all ranges, and three standard errors of it, relative to its size. */
  integrate(points: number): { logMass: number; error: number } {
    const terms: number[][] = Array.from({ length: SHIFTS }, () => []);
    const ranges = this.#ranges[this.order.length - 1];
    this.visitLast(points, (last, logWeight, shift) => {
      terms[shift].push(logWeight + logWithin(last, ranges));
    });
    if (this.order.length === 1) return { logMass: terms[0][0], error: 0 };
    const parts = Float64Array.from(terms, (logs) => logSumExp(Float64Array.from(logs)));
    const logMass = logSumExp(parts);
    if (logMass === -Infinity) return { logMass, error: 0 };
    const scatter = parts.reduce(
      (sum, part) => sum + (SHIFTS * Math.exp(part - logMass) - 1) ** 2,
      0,
    );
    return { logMass, error: 3 * Math.sqrt(scatter / (SHIFTS * (SHIFTS - 1))) };
  }

  /**
   * Draws all variables by rejection. Should every proposal be rejected, which takes ranges that
   * all but exclude each other, it returns one of them chosen by weight.
   */
  draw(random: Random): Float64Array {
    const heaviest = (ranges: Ranges): number =>
      Math.log(Math.max(...ranges.map(({ weight }) => weight)));
    const logBound = this.#ranges.reduce(
      (total, ranges, step) =>
        total + (step === 0 ? logWithin(this.normalAt(0), ranges) : heaviest(ranges)),
      0,
    );
    let [kept, keptKey] = [this.values, -Infinity];
    for (let proposal = 0; proposal < MOST_PROPOSALS; proposal++) {
      const logWeight = this.walk(this.order.length, (normal, ranges) =>
        quantileWithin(normal, ranges, random.uniform()),
      );
      if (Math.log(random.uniform()) < logWeight - logBound) return this.values;
      const key = logWeight - Math.log(-Math.log(random.uniform()));
      if (key > keptKey) [kept, keptKey] = [this.values.slice(), key];
    }
    return kept;
  }
}
