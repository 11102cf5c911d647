import type { Random } from "@tracta/core";
import type { Points } from "../kernels/covariance.js";

const ROUNDS = 10;
const ROWS_PER_CENTRE = 50;

/** At most `count` distinct points: a random subset, which `k-means` then moves to the centres of clusters. */
export function chooseInducing(points: Points, count: number, how: string, random: Random): Points {
  const order = random.permutation(points[0].length);
  const distinct = new Map<string, number>();
  for (let at = 0; at < order.length && distinct.size < count; at++)
    distinct.set(String(points.map((column) => column[order[at]])), order[at]);
  const centres = points.map((column) =>
    Float64Array.from(distinct.values(), (row) => column[row]),
  );
  for (let round = 0; how === "k-means" && round < ROUNDS; round++) {
    const [sums, members] = [
      centres.map((column) => new Float64Array(column.length)),
      new Float64Array(distinct.size),
    ];
    for (const row of order.subarray(0, ROWS_PER_CENTRE * count)) {
      let [nearest, least] = [0, Infinity];
      for (let centre = 0; centre < members.length; centre++) {
        let distance = 0;
        for (let column = 0; column < points.length; column++)
          distance += (points[column][row] - centres[column][centre]) ** 2;
        if (distance < least) [nearest, least] = [centre, distance];
      }
      members[nearest]++;
      for (const [column, sum] of sums.entries()) sum[nearest] += points[column][row];
    }
    for (const [column, sum] of sums.entries())
      centres[column] = centres[column].map((old, at) =>
        members[at] > 0 ? sum[at] / members[at] : old,
      );
  }
  return centres;
}
