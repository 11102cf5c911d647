import type { Evidence, Variable } from "@tracta/circuits";
import type { Random, Task } from "@tracta/core";
import { PairCounts } from "../dependence/pair-counts.js";
import { spanningTree, type Tree } from "../dependence/spanning-tree.js";
import { type Levels, selectLevels, toLevels } from "../rows/levels.js";

/** Pairwise counting reads at most this many pairs of cells; a binary pair counts an eighth. */
const PAIR_BUDGET = 1.5e9;
const LEAST_ROWS = 500;

/** Finds Chow-Liu trees on the rows of one table. */
export class TreeFinder {
  readonly #levels: readonly Levels[];
  readonly #weights: Float64Array | undefined;
  #plain: Promise<Tree> | undefined;

  constructor(variables: readonly Variable[], evidence: Evidence) {
    const binary = variables.every(
      (variable) => variable.kind === "category" && variable.states <= 2,
    );
    const pairs = variables.length ** 2 / (binary ? 16 : 2);
    const rows = Math.min(evidence.rows, Math.max(LEAST_ROWS, Math.floor(PAIR_BUDGET / pairs)));
    this.#levels = toLevels(
      variables,
      evidence,
      rows,
      Math.max(2, Math.min(8, Math.round(Math.sqrt(rows / 8)))),
    );
    this.#weights = evidence.weights?.subarray(0, rows);
  }

  /** The maximum spanning tree on mutual information. */
  plain(random: Random, task: Task): Promise<Tree> {
    this.#plain ??= this.#weights ? this.resampled(random, task) : this.#span(this.#levels, task);
    return this.#plain;
  }

  /** The tree of a bootstrap sample, so that the members of a mixture err differently. */
  resampled(random: Random, task: Task): Promise<Tree> {
    const count = this.#levels[0].levels.length;
    const weights = this.#weights;
    const heaviest = weights?.reduce((a, b) => Math.max(a, b)) ?? 1;
    const rows = new Int32Array(count).map(() => {
      for (;;) {
        const row = random.integer(count);
        if (!weights || random.uniform() * heaviest <= weights[row]) return row;
      }
    });
    rows.sort();
    return this.#span(
      this.#levels.map((column) => selectLevels(column, rows)),
      task,
    );
  }

  #span(levels: readonly Levels[], task: Task): Promise<Tree> {
    const pairs = new PairCounts(levels);
    return spanningTree(levels.length, (a, b) => pairs.strength(a, b), task);
  }
}
