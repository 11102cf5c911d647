import type { Random } from "@tracta/core";
import { cellAt, type FactorGraph, factorsByVariable, stridesOf } from "../../model/factor.js";
import { drawState } from "./forward.js";

/** Stands for the logarithm of 0, so that a chain among impossible states walks out of them. */
const FORBIDDEN = -1e9;

/** Redraws one variable at a time, given all others. */
export class GibbsKernel {
  /** For each variable, whether a draw has had more than one possible state. */
  readonly hadChoice: Uint8Array;
  readonly #graph: FactorGraph;
  readonly #links: { scope: readonly number[]; logs: Float64Array; stride: number }[][];
  readonly #weights: Float64Array;

  constructor(graph: FactorGraph) {
    const { sizes, factors } = graph;
    const logs = factors.map(({ values }) => values.map((v) => (v > 0 ? Math.log(v) : FORBIDDEN)));
    this.#graph = graph;
    this.hadChoice = new Uint8Array(sizes.length);
    this.#weights = new Float64Array(sizes.reduce((a, b) => Math.max(a, b)));
    this.#links = factorsByVariable(factors, sizes.length).map((holders, variable) =>
      holders.map((factor) => {
        const { scope } = factors[factor];
        const stride = stridesOf(scope, sizes)[scope.indexOf(variable)];
        return { scope, logs: logs[factor], stride };
      }),
    );
  }

  /** @param allowed - The states to choose from. By default, all. */
  redraw(states: Int32Array, variable: number, random: Random, allowed?: readonly number[]): void {
    const { sizes } = this.#graph;
    const count = allowed?.length ?? sizes[variable];
    const weights = this.#weights.fill(0, 0, count);
    states[variable] = 0;
    for (const { scope, logs, stride } of this.#links[variable]) {
      const base = cellAt(scope, sizes, states);
      for (let at = 0; at < count; at++) weights[at] += logs[base + stride * (allowed?.[at] ?? at)];
    }
    let largest = -Infinity;
    let total = 0;
    let possible = 0;
    for (let at = 0; at < count; at++) largest = Math.max(largest, weights[at]);
    for (let at = 0; at < count; at++) {
      if (weights[at] - largest > FORBIDDEN / 2) possible++;
      weights[at] = Math.exp(weights[at] - largest);
      total += weights[at];
    }
    if (possible > 1 && largest > FORBIDDEN / 2) this.hadChoice[variable] = 1;
    const drawn = drawState(weights, 0, count, random.uniform() * total);
    states[variable] = allowed?.[drawn] ?? drawn;
  }

  /** The scopes of the factors that are zero at these states. */
  conflicts(states: Int32Array): (readonly number[])[] {
    const { sizes, factors } = this.#graph;
    return factors
      .filter(({ scope, values }) => values[cellAt(scope, sizes, states)] === 0)
      .map(({ scope }) => scope);
  }
}
