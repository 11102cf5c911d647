import { invalidData, invalidModel, type Random, TractaError } from "@tracta/core";
import { sumOf } from "@tracta/numerics";
import type { LatentTree } from "./kinds.js";
import { routeOf } from "./route.js";
import { tableLeaves, Walk } from "./walk.js";

type Rows = readonly ArrayLike<number>[];

export interface WindowParameters {
  readonly tree: LatentTree;
  /** The distribution of the outermost hidden variable. */
  readonly prior: ArrayLike<number>;
  /** For each inner array of the tree, from the left: a row for each state of the one around it. */
  readonly transitions?: readonly Rows[];
  /** For each position and state, a distribution over `tokens`. */
  readonly leaves: readonly Rows[];
  /** What the leaves' entries stand for. The default is 0, 1, 2 and so on. */
  readonly tokens?: ArrayLike<number>;
}

/** The first tokens of a window. A position that is `null` is summed out. */
export type WindowPrefix = readonly (number | null)[];

/** A joint distribution over the next few tokens, with exact answers. */
export class WindowCircuit {
  readonly positions: number;
  /** The tokens that it can give. All others have probability 0. */
  readonly tokens: Int32Array;
  readonly #symbols: Map<number, number>;
  readonly #walk: Walk;

  constructor({ tree, prior, transitions = [], leaves, tokens }: WindowParameters) {
    const route = routeOf(tree);
    const rank = prior.length;
    const size = tokens?.length ?? leaves[0]?.[0]?.length;
    function flatten(name: string, tables: readonly Rows[], shape: number[]): number[] {
      const isDistribution = (row: number[]): boolean =>
        row.length === shape[2] &&
        row.every((value) => value >= 0) &&
        Math.abs(sumOf(row) - 1) < 1e-4;
      const rows = tables.flatMap((table) => table.map((row) => Array.from(row)));
      const fits = tables.length === shape[0] && tables.every(({ length }) => length === shape[1]);
      if (fits && rows.every(isDistribution)) return rows.flat();
      throw invalidModel(
        `The ${name} must have the shape [${shape}], with rows of probabilities that sum to 1.`,
      );
    }
    const sums = flatten("prior", [[prior]], [1, 1, rank]).concat(
      flatten("transitions", transitions, [route.transitions, rank, rank]),
    );
    this.positions = route.moves.length;
    const table = Float64Array.from(flatten("leaves", leaves, [this.positions, rank, size]));
    this.tokens = Int32Array.from({ length: size }, (_, at) => tokens?.[at] ?? at);
    this.#symbols = new Map(Array.from(this.tokens, (token, at) => [token, at]));
    this.#walk = new Walk(route, rank, Float64Array.from(sums), tableLeaves(table, rank, size));
  }

  /** The joint log-probability of a whole window, or the marginal of a prefix. */
  logProbability(prefix: WindowPrefix): number {
    if (prefix.length > this.positions) throw this.#tooLong(prefix);
    this.#walk.start();
    let total = 0;
    for (const token of prefix) {
      const symbol = token === null ? -1 : this.#symbols.get(token);
      if (symbol === undefined) return -Infinity;
      total += Math.log(this.#walk.observe(symbol));
    }
    return total;
  }

  /** The probability of each of `tokens` at the position after the prefix. */
  conditional(prefix: WindowPrefix = []): Float64Array {
    if (prefix.length >= this.positions) throw this.#tooLong(prefix);
    this.#condition(prefix);
    const probabilities = new Float64Array(this.tokens.length);
    this.#walk.conditional(probabilities);
    return probabilities;
  }

  /** Draws the tokens that follow the prefix. */
  sample(random: Random, prefix: WindowPrefix = []): number[] {
    this.#condition(prefix);
    const probabilities = new Float64Array(this.tokens.length);
    return Array.from({ length: this.positions - prefix.length }, () => {
      this.#walk.conditional(probabilities);
      const symbol = random.choose(probabilities);
      this.#walk.observe(symbol);
      return this.tokens[symbol];
    });
  }

  #condition(prefix: WindowPrefix): void {
    if (this.logProbability(prefix) > -Infinity) return;
    throw new TractaError(
      "impossible-evidence",
      `The prefix [${prefix}] has probability 0. Give null for a token that is to be summed out.`,
    );
  }

  #tooLong({ length }: WindowPrefix): TractaError {
    return invalidData(
      `A prefix of ${length} tokens is too long for a window of ${this.positions}.`,
    );
  }
}
