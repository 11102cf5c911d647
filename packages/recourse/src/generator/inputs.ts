/** What the generator is told of a row: its states, its plausibility and its accepted neighbours. */
import type { SoftCircuit } from "../circuits/soft-circuit.js";
import { type Feature, momentsOf, offsetsOf, stateOf } from "../space/features.js";

export const NEIGHBOURS = 10;
/** Of the neighbours' network, of its summary, and of the generator. */
export const WIDTHS = { neighbour: 32, summary: 16, hidden: 128 };

export interface Described {
  /** The one-hot states, and then the standardised log-likelihood. */
  readonly own: Float32Array;
  /** For each neighbour, its distance and its log-likelihood, both standardised. */
  readonly neighbours: Float32Array;
}

export const statesOf = (features: readonly Feature[], row: Float64Array): number[] =>
  features.map((feature, at) => stateOf(feature, row[at]));

export class Describer {
  readonly offsets: readonly number[];
  /** The pool, the most plausible first, so that ties in distance go the same way in any order. */
  readonly #states: Int16Array;
  readonly #scores: Float64Array;
  readonly #scale: { mean: number; sd: number };

  /**
   * @param pool - Accepted draws of the circuit.
   * @param seen - Which columns the generator sees.
   */
  constructor(
    readonly features: readonly Feature[],
    readonly circuit: SoftCircuit,
    pool: readonly Float64Array[],
    readonly seen: readonly boolean[],
  ) {
    const members = pool
      .map((row) => statesOf(features, row))
      .map((states) => ({ states, score: circuit.logLikelihood(states) }))
      .sort((a, b) => b.score - a.score);
    this.offsets = offsetsOf(features);
    this.#states = Int16Array.from(members.flatMap(({ states }) => states));
    const scores = Float64Array.from(members, ({ score }) => score);
    const { mean, sd } = momentsOf(scores);
    this.#scale = { mean, sd: Math.max(1, sd) };
    this.#scores = scores.map((score) => this.#standardise(score));
  }

  describe(row: Float64Array): Described {
    const states = statesOf(this.features, row);
    const width = this.offsets[states.length];
    const own = new Float32Array(width + 1);
    for (const [at, state] of states.entries()) {
      if (state >= 0 && this.seen[at]) own[this.offsets[at] + state] = 1;
    }
    own[width] = this.#standardise(this.circuit.logLikelihood(states));

    const byDistance: number[][] = Array.from({ length: states.length + 1 }, () => []);
    for (let member = 0, at = 0; member < this.#scores.length; member++) {
      let apart = 0;
      for (let column = 0; column < states.length; column++)
        apart += Number(this.#states[at++] !== states[column]);
      if (byDistance[apart].length < NEIGHBOURS) byDistance[apart].push(member);
    }
    const nearest = byDistance.flatMap((members, apart) =>
      members.map((member) => [
        (apart - states.length / 2) / Math.sqrt(states.length / 4),
        this.#scores[member],
      ]),
    );
    const pairs = Array.from({ length: NEIGHBOURS }, (_, at) => nearest[at % nearest.length]);
    return { own, neighbours: Float32Array.from(pairs.flat()) };
  }

  #standardise(score: number): number {
    return (score - this.#scale.mean) / this.#scale.sd;
  }
}
