import type { Engine, Evidence, Variable } from "@tracta/circuits";
import type { Random, Task } from "@tracta/core";
import { PairCounts } from "../dependence/pair-counts.js";
import { spanningTree, type Tree } from "../dependence/spanning-tree.js";
import { type Levels, selectLevels, toLevels } from "../rows/levels.js";

/** Pairwise counting reads at most this many pairs of cells; a binary pair counts an eighth. */
const PAIR_BUDGET = 1.5e9;
const LEAST_ROWS = 500;
/** Strengths that are counted elsewhere must all be held, which beyond this many columns takes too much memory. */
const MOST_SPREAD = 8192;

/** More than any pair's strength. */
const PRECEDENCE = 1e6;

/** Finds Chow-Liu trees on the rows of one table. */
export class TreeFinder {
  readonly #levels: readonly Levels[];
  readonly #weights: Float64Array | undefined;
  readonly #first: readonly boolean[] | undefined;
  #plain: Promise<Tree> | undefined;

  /** @param first - The columns that are joined to each other first, so that no other stands between them. */
  constructor(
    variables: readonly Variable[],
    evidence: Evidence,
    readonly engine: Engine,
    first?: readonly boolean[],
  ) {
    this.#first = first;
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

  /** A pair is always taken in the same order, since the order changes the rounding. */
  async #span(levels: readonly Levels[], task: Task): Promise<Tree> {
    const all =
      levels.length <= MOST_SPREAD ? await this.engine.pairStrengths?.(levels, task) : undefined;
    const pairs = all ? undefined : new PairCounts(levels);
    const strength = (a: number, b: number): number =>
      all?.[(b * (b - 1)) / 2 + a] ?? (pairs as PairCounts).strength(a, b);
    const first = this.#first;
    const weightOf = (a: number, b: number): number =>
      (first?.[a] && first[b] ? PRECEDENCE : 0) + (a < b ? strength(a, b) : strength(b, a));
    return spanningTree(levels.length, weightOf, task);
  }
}
