/** Exact conditionals of a window's circuit, from left to right. */
import type { Route } from "./route.js";

/** The distribution of each position's symbol, given the state of its hidden variable. */
export interface Leaves {
  readonly symbols: number;
  /** out[state] = the probability of `symbol`. */
  likelihood(position: number, symbol: number, out: Float64Array): void;
  /** out[symbol] = its probability when the states have the weights `belief`. */
  mix(position: number, belief: Float64Array, out: Float64Array): void;
}

/** @param table - Probabilities by position, state and symbol. */
export function tableLeaves(
  table: Float32Array | Float64Array,
  rank: number,
  symbols: number,
): Leaves {
  return {
    symbols,
    likelihood(position, symbol, out) {
      for (let z = 0; z < rank; z++) out[z] = table[(position * rank + z) * symbols + symbol];
    },
    mix(position, belief, out) {
      out.fill(0);
      for (let z = 0, row = position * rank * symbols; z < rank; z++, row += symbols) {
        const weight = belief[z];
        for (let at = 0; at < symbols; at++) out[at] += weight * table[row + at];
      }
    },
  };
}

/** Gives the total. Values that sum to 0 stay as they are. */
export function normalize(values: Float32Array | Float64Array): number {
  let total = 0;
  for (let at = 0; at < values.length; at++) total += values[at];
  const scale = total > 0 ? 1 / total : 1;
  for (let at = 0; at < values.length; at++) values[at] *= scale;
  return total;
}

/**
 * For each hidden variable between the root and the current position it keeps two vectors: the
 * message from above, and the likelihood of the tokens below. Their product is the belief.
 */
export class Walk {
  readonly #messages: Float64Array[] = [];
  readonly #evidence: Float64Array[] = [];
  readonly #belief: Float64Array;
  readonly #likelihood: Float64Array;
  #depth = 0;
  #position = 0;

  /** @param sums - The root's weights, and then each transition, by the parent's state first. */
  constructor(
    readonly route: Route,
    readonly rank: number,
    readonly sums: Float32Array | Float64Array,
    readonly leaves: Leaves,
  ) {
    this.#belief = new Float64Array(rank);
    this.#likelihood = new Float64Array(rank);
  }

  /** Goes to position 0, with the present values of the sums and leaves. */
  start(): this {
    this.#position = 0;
    this.#descend(0);
    for (let z = 0; z < this.rank; z++) this.#messages[0][z] = this.sums[z];
    this.#arrive();
    return this;
  }

  /** The distribution of the current position, given those before it. */
  conditional(out: Float64Array): void {
    this.leaves.mix(this.#position, this.#belief, out);
  }

  /**
   * Moves on, and gives the symbol's conditional probability. The position is summed out if the
   * symbol is negative or impossible.
   */
  observe(symbol: number): number {
    let probability = 1;
    if (symbol >= 0) {
      const [likelihood, evidence] = [this.#likelihood, this.#evidence[this.#depth]];
      this.leaves.likelihood(this.#position, symbol, likelihood);
      probability = 0;
      for (let z = 0; z < this.rank; z++) probability += this.#belief[z] * likelihood[z];
      for (let z = 0; z < this.rank && probability > 0; z++)
        evidence[z] *= likelihood[z] / probability;
    }
    if (++this.#position < this.route.moves.length) this.#arrive();
    return probability;
  }

  #descend(depth: number): void {
    this.#depth = depth;
    this.#messages[depth] ??= new Float64Array(this.rank);
    this.#evidence[depth] ??= new Float64Array(this.rank);
    this.#evidence[depth].fill(1);
  }

  #believe(): void {
    const [message, evidence] = [this.#messages[this.#depth], this.#evidence[this.#depth]];
    for (let z = 0; z < this.rank; z++) this.#belief[z] = message[z] * evidence[z];
    normalize(this.#belief);
  }

  #arrive(): void {
    const { rank, sums } = this;
    const { leave, enter } = this.route.moves[this.#position];
    for (const transition of leave) {
      const [below, above] = [this.#evidence[this.#depth], this.#evidence[--this.#depth]];
      for (let u = 0, at = rank + transition * rank * rank; u < rank; u++) {
        let total = 0;
        for (let z = 0; z < rank; z++) total += sums[at++] * below[z];
        above[u] *= total;
      }
      normalize(above);
    }
    for (const transition of enter) {
      this.#believe();
      this.#descend(this.#depth + 1);
      const message = this.#messages[this.#depth].fill(0);
      for (let u = 0, at = rank + transition * rank * rank; u < rank; u++) {
        for (let z = 0; z < rank; z++) message[z] += this.#belief[u] * sums[at++];
      }
    }
    this.#believe();
  }
}
