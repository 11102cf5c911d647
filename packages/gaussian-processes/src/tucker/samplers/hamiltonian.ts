/**
 * Hamiltonian Monte Carlo with an adapted step and diagonal mass. Hoffman and Gelman, "The No-U-Turn
 * Sampler", 2014, with the multinomial choice of Betancourt, "A Conceptual Introduction to Hamiltonian
 * Monte Carlo", 2017.
 */
import type { Random } from "@tracta/core";
import { logAddExp } from "@tracta/numerics";

/** Returns the log-density, and writes its gradient. */
export type Target = (point: Float64Array, gradient: Float64Array) => number;

interface State {
  readonly point: Float64Array;
  readonly momentum: Float64Array;
  readonly gradient: Float64Array;
  readonly logDensity: number;
}

interface Path {
  /** The ends, in the order in which they were reached. */
  readonly first: State;
  readonly last: State;
  readonly chosen: State;
  readonly logWeight: number;
  readonly momenta: Float64Array;
}

const DEEPEST = 8;
const PLAIN_STEPS = 32;
const AIM = 0.8;

export class Hamiltonian {
  /** Paths after the warm-up whose energy blew up. */
  divergences = 0;
  #state: State;
  #step = 0.05;
  /** The inverse masses. */
  #variances: Float64Array;
  #iteration = 0;
  #averaging = { count: 0, error: 0, logStep: 0, around: Math.log(0.5) };
  #window: { count: number; means: Float64Array; squares: Float64Array };
  #accepted = 0;
  #leaps = 0;

  constructor(
    readonly target: Target,
    start: Float64Array,
    readonly random: Random,
    readonly warmUp: number,
    readonly uTurns: boolean,
  ) {
    const gradient = new Float64Array(start.length);
    this.#state = {
      point: start,
      momentum: gradient,
      gradient,
      logDensity: target(start, gradient),
    };
    this.#variances = start.map(() => 1);
    this.#window = { count: 0, means: start.map(() => 0), squares: start.map(() => 0) };
  }

  next(): Float64Array {
    const start = {
      ...this.#state,
      momentum: this.#variances.map((variance) => this.random.normal() / Math.sqrt(variance)),
    };
    [this.#accepted, this.#leaps] = [0, 0];
    this.#state = this.uTurns ? this.#untilTurn(start) : this.#plain(start);
    if (this.#iteration++ < this.warmUp) this.#adapt(this.#accepted / this.#leaps);
    return this.#state.point;
  }

  #inner(a: Float64Array, b: Float64Array): number {
    let sum = 0;
    for (let at = 0; at < a.length; at++) sum += this.#variances[at] * a[at] * b[at];
    return sum;
  }

  #logJoint({ logDensity, momentum }: State): number {
    const value = logDensity - this.#inner(momentum, momentum) / 2;
    return Number.isNaN(value) ? -Infinity : value;
  }

  #leap(from: State, step: number): State {
    const [point, momentum, gradient] = [
      from.point.slice(),
      from.momentum.slice(),
      new Float64Array(from.point.length),
    ];
    for (let at = 0; at < point.length; at++) {
      momentum[at] += (step / 2) * from.gradient[at];
      point[at] += step * this.#variances[at] * momentum[at];
    }
    const logDensity = this.target(point, gradient);
    for (let at = 0; at < point.length; at++) momentum[at] += (step / 2) * gradient[at];
    return { point, momentum, gradient, logDensity };
  }

  /** The log of a state's weight against the start's. It also counts towards the rate of acceptance. */
  #weigh(state: State, level: number): number {
    const gain = this.#logJoint(state) - level;
    this.#accepted += Math.min(1, Math.exp(gain));
    this.#leaps++;
    if (gain < -1000 && this.#iteration >= this.warmUp) this.divergences++;
    return gain;
  }

  #plain(start: State): State {
    let state = start;
    // A fixed length could return to its start in some coordinate.
    for (let left = 1 + this.random.integer(PLAIN_STEPS); left > 0; left--)
      state = this.#leap(state, this.#step);
    return Math.log(this.random.uniform()) < this.#weigh(state, this.#logJoint(start))
      ? state
      : start;
  }

  #turned({ first, last, momenta }: Path): boolean {
    return this.#inner(momenta, first.momentum) <= 0 || this.#inner(momenta, last.momentum) <= 0;
  }

  #join(before: Path, after: Path, against: number): Path {
    return {
      first: before.first,
      last: after.last,
      chosen:
        Math.log(this.random.uniform()) < after.logWeight - against ? after.chosen : before.chosen,
      logWeight: logAddExp(before.logWeight, after.logWeight),
      momenta: before.momenta.map((entry, at) => entry + after.momenta[at]),
    };
  }

  /** A path of 2^depth steps, or nothing if it turns back or diverges. */
  #grow(from: State, step: number, depth: number, level: number): Path | undefined {
    if (depth === 0) {
      const state = this.#leap(from, step);
      const logWeight = this.#weigh(state, level);
      return logWeight < -1000
        ? undefined
        : { first: state, last: state, chosen: state, logWeight, momenta: state.momentum };
    }
    const before = this.#grow(from, step, depth - 1, level);
    const after = before && this.#grow(before.last, step, depth - 1, level);
    const path =
      before && after && this.#join(before, after, logAddExp(before.logWeight, after.logWeight));
    return path && !this.#turned(path) ? path : undefined;
  }

  #untilTurn(start: State): State {
    const level = this.#logJoint(start);
    let [path, sign]: [Path, number] = [
      { first: start, last: start, chosen: start, logWeight: 0, momenta: start.momentum },
      1,
    ];
    for (let depth = 0; depth < DEEPEST && (depth === 0 || !this.#turned(path)); depth++) {
      if (this.random.integer(2))
        [path, sign] = [{ ...path, first: path.last, last: path.first }, -sign];
      const further = this.#grow(path.last, sign * this.#step, depth, level);
      if (!further) break;
      path = this.#join(path, further, path.logWeight);
    }
    return path.chosen;
  }

  /** Dual averaging of the step, started afresh after each of two windows that estimate the masses. */
  #adapt(acceptance: number): void {
    const [averaging, window, { point }] = [this.#averaging, this.#window, this.#state];
    const count = ++averaging.count;
    averaging.error += (AIM - acceptance - averaging.error) / (count + 10);
    const logStep = averaging.around - 20 * Math.sqrt(count) * averaging.error;
    averaging.logStep += (logStep - averaging.logStep) * count ** -0.75;
    this.#step = Math.exp(this.#iteration === this.warmUp ? averaging.logStep : logStep);
    if (this.#iteration <= 0.15 * this.warmUp) return;
    window.count++;
    for (let at = 0; at < point.length; at++) {
      const offset = point[at] - window.means[at];
      window.means[at] += offset / window.count;
      window.squares[at] += offset * (point[at] - window.means[at]);
    }
    if (
      window.count < 10 ||
      ![0.4, 0.8].some((share) => this.#iteration === Math.floor(share * this.warmUp))
    )
      return;
    this.#variances = window.squares.map((square) => (square + 5e-3) / (window.count + 4));
    this.#window = { count: 0, means: point.map(() => 0), squares: point.map(() => 0) };
    this.#averaging = { count: 0, error: 0, logStep: 0, around: Math.log(10 * this.#step) };
  }
}
