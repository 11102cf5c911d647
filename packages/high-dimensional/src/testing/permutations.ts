/** The null distribution of all features' statistics, tallied as it is drawn: 1,000 permutations of 50,000 would fill 400 MB. */

import type { Random, Work } from "@tracta/core";
import { addScaled, pick, range } from "@tracta/numerics";
import type { Dense } from "@tracta/numerics/dense";
import type { Design } from "../linear/sample.js";
import { classSizes, type Outcome } from "../tables/outcomes.js";

export interface Permuted {
  /** Pooled-variance t of the second class against the first; with more classes, F. */
  readonly statistics: Float64Array;
  /** For each feature, how many of its own permuted statistics are at least as large in magnitude. */
  readonly own: Float64Array;
  /** For each feature, the mean number of all permuted statistics at or above its magnitude, and at or below minus that. */
  readonly above: Float64Array;
  readonly below: Float64Array;
  /** The permuted statistics in ascending order, averaged rank by rank. Sorting them costs more than all the rest, so it waits until asked for. */
  expected(): Float64Array;
}

/** The statistics under several labellings, from the classes' sums of features that have mean 0 and variance 1. */
function statisticsOf(
  { x, rows, columns }: Design,
  sizes: Float64Array,
  labellings: readonly Float64Array[],
  dense: Dense,
): Float64Array[] {
  // The first class's sum is minus those of the others.
  const others = sizes.length - 1;
  const members = new Float64Array(labellings.length * others * rows);
  for (const [at, labels] of labellings.entries())
    for (const [row, label] of labels.entries())
      if (label > 0) members[(at * others + label - 1) * rows + row] = 1;
  const inverses = sizes.map((size) => 1 / size);
  const results = labellings.map(() => new Float64Array(columns));
  for (let first = 0; first < columns; first += 4096) {
    const count = Math.min(4096, columns - first);
    const sums = dense.multiply(members, x.subarray(first * rows, (first + count) * rows), {
      rows: labellings.length * others,
      columns: count,
      transposeB: true,
    });
    for (const [at, result] of results.entries()) {
      for (let column = 0; column < count; column++) {
        let rest = 0;
        let between = 0;
        for (let other = 0; other < others; other++) {
          const sum = sums[(at * others + other) * count + column];
          rest += sum;
          between += sum * sum * inverses[other + 1];
        }
        between += rest * rest * inverses[0];
        const ratio =
          (between * (rows - sizes.length)) / (others * Math.max(rows - between, 1e-10 * rows));
        result[first + column] =
          others === 1 ? (2 * Number(rest >= 0) - 1) * Math.sqrt(ratio) : ratio;
      }
    }
  }
  return results;
}

const LABELLINGS_AT_ONCE = 32;
const CELLS_PER_BAR = 4;

/** Counts statistics by how many of some bars their magnitude reaches, without sorting them. */
class Tally {
  /** By that number of bars: the statistics from zero up, then the negative ones. */
  readonly counts: Float64Array;
  /** Ascending, and then infinity. */
  readonly #bars: Float64Array;
  /** For each cell of an even grid, how many bars lie in earlier cells. */
  readonly #before: Int32Array;
  readonly #cellsPerUnit: number;

  constructor(rising: Float64Array) {
    const { length } = rising;
    const cells = CELLS_PER_BAR * length;
    this.counts = new Float64Array(2 * (length + 1));
    this.#bars = new Float64Array(length + 1).fill(Infinity);
    this.#bars.set(rising);
    // A few strong features must not stretch the grid. Statistics beyond it take a search.
    this.#cellsPerUnit = cells / (rising[Math.floor(0.99 * (length - 1))] || 1);
    this.#before = new Int32Array(cells + 2).fill(length);
    for (let cell = 0, bar = 0; cell <= cells; cell++) {
      while (bar < length && rising[bar] * this.#cellsPerUnit < cell) bar++;
      this.#before[cell] = bar;
    }
  }

  add(statistics: Float64Array): void {
    const { counts } = this;
    const bars = this.#bars;
    const before = this.#before;
    const cellsPerUnit = this.#cellsPerUnit;
    for (let at = 0; at < statistics.length; at++) {
      const magnitude = Math.abs(statistics[at]);
      const cell = Math.min(before.length - 2, magnitude * cellsPerUnit) | 0;
      let reached = before[cell];
      for (let left = before[cell + 1] - reached; left > 1; left -= left >> 1)
        reached += (left >> 1) & -Number(bars[reached + (left >> 1) - 1] <= magnitude);
      reached += Number(bars[reached] <= magnitude);
      counts[reached + bars.length * Number(statistics[at] < 0)]++;
    }
  }
}

/** Each permutation relabels whole samples, which keeps the features' correlations. */
export async function permute(
  design: Design,
  outcome: Outcome,
  permutations: number,
  dense: Dense,
  { random, task }: Work,
): Promise<Permuted> {
  const { columns, rows } = design;
  const sizes = classSizes(outcome);
  function* draw(stream: Random): Generator<Float64Array> {
    for (let done = 0; done < permutations; done += LABELLINGS_AT_ONCE) {
      const labellings = range(Math.min(LABELLINGS_AT_ONCE, permutations - done)).map(() =>
        pick(outcome.y, stream.permutation(rows)),
      );
      yield* statisticsOf(design, sizes, labellings, dense);
    }
  }
  const replay = random.copy();
  const [statistics] = statisticsOf(design, sizes, [outcome.y], dense);
  // A permutation that happens to give the same classes must count, whatever the rounding.
  const bars = statistics.map((value) => Math.max(0, Math.abs(value) * (1 - 1e-9) - 1e-12));
  const order = Int32Array.from(range(columns).sort((a, b) => bars[a] - bars[b]));
  const tally = new Tally(pick(bars, order));
  const own = new Float64Array(columns);
  let done = 0;
  for (const drawn of draw(random)) {
    countReached(drawn, bars, own);
    tally.add(drawn);
    task.report("Permuting the labels", ++done / permutations);
    await task.pause();
  }

  const [above, below] = [0, columns + 1].map((start) => {
    const means = new Float64Array(columns);
    for (let rank = columns - 1, total = 0; rank >= 0; rank--) {
      total += tally.counts[start + rank + 1];
      means[order[rank]] = total / permutations;
    }
    return means;
  });
  let known: Float64Array | undefined;
  function expected(): Float64Array {
    if (known) return known;
    known = new Float64Array(columns);
    for (const drawn of draw(replay)) addScaled(known, drawn.sort(), 1 / permutations);
    return known;
  }
  return { statistics, own, above, below, expected };
}

function countReached(statistics: Float64Array, bars: Float64Array, counts: Float64Array): void {
  for (let at = 0; at < counts.length; at++)
    counts[at] += Number(Math.abs(statistics[at]) >= bars[at]);
}
