/**
 * A function that is linear in the features of each mode, with its weights in Tucker form. Kim, Lu,
 * Flaxman and Teh, "Collaborative Filtering with Side Information: a Gaussian Process Perspective", 2016.
 */
import { invalidOption, limitExceeded } from "@tracta/core";
import type { Design } from "./modes.js";

export type Core = "learned" | "identity" | "diagonal";

const MOST_CORE = 2 ** 16;
export const MOST_PARAMETERS = 2 ** 25;

/** The layout of a model's parameters: each mode's factor, a row for each feature, and then the core. */
export class Layout {
  readonly offsets: readonly number[];
  /** Where the core starts, and where it ends. */
  readonly coreAt: number;
  readonly size: number;
  /** How many of the parameters are learned. They come first. */
  readonly free: number;
  /** The core's entries that can be other than 0. By mode, the index of each. */
  readonly entries: readonly Int32Array[];

  constructor(
    readonly sizes: readonly number[],
    readonly ranks: readonly number[],
    readonly core: Core,
  ) {
    if (core !== "learned" && ranks.some((rank) => rank !== ranks[0]))
      throw invalidOption(
        `The core "${core}" needs the same rank in every mode. Give one rank, or let the core be learned.`,
      );
    const count = core === "learned" ? ranks.reduce((a, b) => a * b) : ranks[0];
    const offsets = [0];
    for (const [mode, size] of sizes.entries()) offsets.push(offsets[mode] + size * ranks[mode]);
    this.offsets = offsets;
    this.coreAt = offsets[sizes.length];
    this.size = this.coreAt + count;
    this.free = core === "identity" ? this.coreAt : this.size;
    if (!(count <= MOST_CORE && this.size <= MOST_PARAMETERS))
      throw limitExceeded(
        `This model has ${this.size} parameters, ${count} of them in its core, and the limits are ${MOST_PARAMETERS} and ${MOST_CORE}. Lower the ranks.`,
      );
    this.entries = ranks.map((rank, mode) => {
      const stride = core === "learned" ? ranks.slice(mode + 1).reduce((a, b) => a * b, 1) : 1;
      return new Int32Array(count).map((_, entry) => Math.floor(entry / stride) % rank);
    });
  }
}

/** Evaluates a model on the examples of some designs. */
export class Evaluator {
  /** By mode, for the example last evaluated: the function's gradient by that mode's embedding. */
  readonly pulls: readonly Float64Array[];
  /** For each entry of the core, the product of the embeddings. */
  readonly products: Float64Array;
  /** By mode, a row for each level. */
  readonly embeddings: readonly Float64Array[];
  readonly #starts: Int32Array;
  readonly #after: Float64Array;

  constructor(
    readonly layout: Layout,
    readonly designs: readonly Design[],
  ) {
    this.pulls = layout.ranks.map((rank) => new Float64Array(rank));
    this.products = new Float64Array(layout.size - layout.coreAt);
    this.embeddings = designs.map(
      ({ unseen }, mode) => new Float64Array(unseen.length * layout.ranks[mode]),
    );
    this.#starts = new Int32Array(designs.length);
    this.#after = new Float64Array(designs.length);
  }

  embedLevel(parameters: Float64Array, mode: number, level: number): void {
    const { starts, indices, values } = this.designs[mode];
    const rank = this.layout.ranks[mode];
    const offset = this.layout.offsets[mode];
    const out = this.embeddings[mode].fill(0, level * rank, (level + 1) * rank);
    for (let at = starts[level]; at < starts[level + 1]; at++)
      for (let unit = 0, row = offset + indices[at] * rank; unit < rank; unit++)
        out[level * rank + unit] += values[at] * parameters[row + unit];
  }

  embed(parameters: Float64Array, modes: Iterable<number> = this.designs.keys()): this {
    for (const mode of modes)
      for (let level = 0; level < this.designs[mode].unseen.length; level++)
        this.embedLevel(parameters, mode, level);
    return this;
  }

  /** The function's value, from the present embeddings. It also sets `pulls` and `products`. */
  at(parameters: Float64Array, example: number): number {
    const {
      layout: { entries, ranks, coreAt },
      embeddings,
      pulls,
      products,
    } = this;
    const starts = this.#starts;
    const modes = ranks.length;
    for (let mode = 0; mode < modes; mode++) {
      starts[mode] = this.designs[mode].levelOf[example] * ranks[mode];
      for (let unit = 0; unit < ranks[mode]; unit++) pulls[mode][unit] = 0;
    }
    let value = 0;
    if (modes === 2) {
      const rows = entries[0];
      const columns = entries[1];
      for (let entry = 0; entry < products.length; entry++) {
        const first = embeddings[0][starts[0] + rows[entry]];
        const second = embeddings[1][starts[1] + columns[entry]];
        const weight = parameters[coreAt + entry];
        pulls[0][rows[entry]] += weight * second;
        pulls[1][columns[entry]] += weight * first;
        products[entry] = first * second;
        value += weight * first * second;
      }
      return value;
    }
    for (let entry = 0; entry < products.length; entry++) {
      let product = 1;
      for (let mode = modes - 1; mode >= 0; mode--) {
        this.#after[mode] = product;
        product *= embeddings[mode][starts[mode] + entries[mode][entry]];
      }
      let before = parameters[coreAt + entry];
      for (let mode = 0; mode < modes; mode++) {
        pulls[mode][entries[mode][entry]] += before * this.#after[mode];
        before *= embeddings[mode][starts[mode] + entries[mode][entry]];
      }
      products[entry] = product;
      value += before;
    }
    return value;
  }
}
