/** The null distribution of all features' statistics, tallied as it is drawn: 1,000 permutations of 50,000 would fill 400 MB. */

import type { Work } from "@tracta/core";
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
  /** The permuted statistics in ascending order, averaged rank by rank. */
  readonly expected: Float64Array;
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
          between += (sum * sum) / sizes[other + 1];
        }
        between += (rest * rest) / sizes[0];
        const ratio =
          (between * (rows - sizes.length)) / (others * Math.max(rows - between, 1e-10 * rows));
        result[first + column] = others === 1 ? Math.sign(rest) * Math.sqrt(ratio) : ratio;
      }
    }
  }
  return results;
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
  const [statistics] = statisticsOf(design, sizes, [outcome.y], dense);
  // A permutation that happens to give the same classes must count, whatever the rounding.
  const bars = statistics.map((value) => Math.max(0, Math.abs(value) * (1 - 1e-9) - 1e-12));
  const order = Int32Array.from(range(columns).sort((a, b) => bars[b] - bars[a]));
  const falling = pick(bars, order);
  const [own, higher, lower, expected] = range(4).map(() => new Float64Array(columns));
  for (let done = 0; done < permutations; ) {
    const labellings = range(Math.min(20, permutations - done)).map(() =>
      pick(outcome.y, random.permutation(rows)),
    );
    for (const drawn of statisticsOf(design, sizes, labellings, dense)) {
      for (let column = 0; column < columns; column++)
        if (Math.abs(drawn[column]) >= bars[column]) own[column]++;
      addScaled(expected, drawn.sort(), 1 / permutations);
      for (let rank = 0, high = 0, low = 0; rank < columns; rank++) {
        while (high < columns && drawn[columns - 1 - high] >= falling[rank]) high++;
        while (low < columns && drawn[low] < -falling[rank]) low++;
        higher[rank] += high;
        lower[rank] += low;
      }
      task.report("Permuting the labels", ++done / permutations);
      await task.pause();
    }
  }
  const [above, below] = [higher, lower].map((counts) => {
    const means = new Float64Array(columns);
    for (const [rank, column] of order.entries()) means[column] = counts[rank] / permutations;
    return means;
  });
  return { statistics, own, above, below, expected };
}
