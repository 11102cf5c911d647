/** Whether the columns that went together most closely still do. */
import { quote } from "@tracta/core";
import { normalQuantile } from "@tracta/numerics";
import { type Census, levelsOf } from "./census.js";
import { associationsIn, countPairs, informationIn, LEVELS, meanScore } from "./pair-counts.js";
import type { Tolerance } from "./shares.js";

export interface DependencyDrift {
  readonly columns: readonly string[];
  readonly drifted: boolean;
  readonly reason?: string;
}

export class PairDrift {
  readonly #census: Census;
  /** By column, the level of each of its bins. */
  readonly #levels: ReadonlyMap<number, readonly number[]>;
  readonly #counts: readonly Float64Array[];

  constructor(census: Census) {
    this.#census = census;
    this.#levels = new Map(
      census.pairs.flatMap(({ columns }) =>
        columns.map((at) => [at, levelsOf(census.columns[at])] as const),
      ),
    );
    this.#counts = census.pairs.map(() => new Float64Array(LEVELS ** 2));
  }

  /** @param bins - By column, those of a chunk's cells. */
  add(bins: readonly (Int32Array | undefined)[]): void {
    const levels = new Map(
      Array.from(this.#levels, ([at, own]) => [
        at,
        bins[at]?.map((bin) => (bin < 0 ? bin : own[bin])),
      ]),
    );
    for (const [at, { columns }] of this.#census.pairs.entries()) {
      const [first, second] = columns.map((column) => levels.get(column));
      if (first && second) countPairs(first, second, this.#counts[at]);
    }
  }

  /** @param excused - The columns that have drifted or moved on, which explains any change in their pairs. */
  compare(
    { level, change }: Tolerance,
    names: readonly string[],
    excused: ReadonlySet<string>,
  ): DependencyDrift[] {
    const { pairs } = this.#census;
    return pairs.map((pair, at) => {
      const before = Float64Array.from(pair.counts);
      const scores = associationsIn(before);
      const information = informationIn(before);
      const { mean, error } = meanScore(scores, this.#counts[at]);
      const noise =
        normalQuantile(1 - level / pairs.length) *
        Math.hypot(error, meanScore(scores, before).error);
      const columns = pair.columns.map((column) => names[column]);
      const drifted =
        information - mean > Math.max(5 * change * information, noise) &&
        !columns.some((name) => excused.has(name));
      const reason = `${quote(columns[0])} and ${quote(columns[1])} no longer go together as they did.`;
      return { columns, drifted, ...(drifted && { reason }) };
    });
  }
}
