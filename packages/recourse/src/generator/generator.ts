import { type Described, type Describer, NEIGHBOURS, WIDTHS } from "./inputs.js";
import { type Arrays, arrayOf, type Network, openPerceptron } from "./perceptron.js";

/** The sizes of the generator's three networks, for so many states in all. */
export const generatorSizes = (
  states: number,
): Record<"neighbour" | "summary" | "generator", number[]> => ({
  neighbour: [2, WIDTHS.neighbour, WIDTHS.neighbour],
  summary: [WIDTHS.neighbour, WIDTHS.summary],
  generator: [states + 1 + WIDTHS.summary, WIDTHS.hidden, WIDTHS.hidden, states],
});

/** Gives a logit for each state of each column: how good a place it is for a row to go. */
export class Generator {
  readonly #neighbour: Network;
  readonly #summary: Network;
  readonly #main: Network;
  /** By state, what it gains for being the row's own. */
  readonly #bonus: Float32Array;

  constructor(
    readonly describer: Describer,
    arrays: Arrays,
  ) {
    const states = describer.offsets[describer.features.length];
    [this.#neighbour, this.#summary, this.#main] = Object.entries(generatorSizes(states)).map(
      ([name, sizes]) => openPerceptron(arrays, name, sizes),
    );
    this.#bonus = arrayOf(arrays, "bonus", states);
  }

  logits({ own, neighbours }: Described): Float64Array {
    const mean = new Float64Array(WIDTHS.neighbour);
    for (let at = 0; at < NEIGHBOURS; at++) {
      const features = this.#neighbour(neighbours.subarray(2 * at, 2 * at + 2));
      for (const [unit, value] of features.entries()) mean[unit] += Math.max(0, value) / NEIGHBOURS;
    }
    return this.#main([...own, ...this.#summary(mean)]).map(
      (logit, state) => logit + own[state] * this.#bonus[state],
    );
  }
}
