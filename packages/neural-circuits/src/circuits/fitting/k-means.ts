import type { Random } from "@tracta/core";
import { range } from "@tracta/numerics";
import { type Grid, rowOf, select } from "./rows.js";

const MOST_ROWS = 5000;

/** Over the cells that the row has. */
function distance(row: Float64Array, centre: Float64Array): number {
  let total = 0;
  for (let at = 0; at < row.length; at++)
    if (!Number.isNaN(row[at])) total += (row[at] - centre[at]) ** 2;
  return total;
}

export function nearest(row: Float64Array, centres: readonly Float64Array[]): number {
  const distances = centres.map((centre) => distance(row, centre));
  return distances.indexOf(Math.min(...distances));
}

/** Seeds centres by k-means++ and refines them. Rows are standardised, so a missing cell seeds a 0. */
export function kMeans(grid: Grid, count: number, random: Random, rounds: number): Float64Array[] {
  const sample = select(grid, random.permutation(grid.count).subarray(0, MOST_ROWS));
  const rows = range(sample.count).map((row) => rowOf(sample, row));
  const gaps = new Float64Array(rows.length).fill(Infinity);
  let centres = range(count).map((at) => {
    const spread = at > 0 && gaps.some((gap) => gap > 0);
    const centre = rows[spread ? random.choose(gaps) : random.integer(rows.length)].map(
      (cell) => cell || 0,
    );
    for (const [row, cells] of rows.entries())
      gaps[row] = Math.min(gaps[row], distance(cells, centre));
    return centre;
  });
  for (let round = 0; round < rounds; round++) {
    const [sums, counts] = range(2).map(() => centres.map(() => new Float64Array(grid.width)));
    for (const row of rows) {
      const own = nearest(row, centres);
      for (let at = 0; at < row.length; at++) {
        if (Number.isNaN(row[at])) continue;
        sums[own][at] += row[at];
        counts[own][at]++;
      }
    }
    centres = centres.map((centre, own) =>
      centre.map((old, at) => (counts[own][at] ? sums[own][at] / counts[own][at] : old)),
    );
  }
  return centres;
}
