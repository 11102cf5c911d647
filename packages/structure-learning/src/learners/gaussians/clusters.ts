import type { Random } from "@tracta/core";

const ROUNDS = 6;

/**
 * Splits rows into at most `count` clusters by k-means, with the seeding of k-means++.
 *
 * @param points - Standardised values by column and row, none of them missing.
 */
export function clusterRows(
  points: readonly Float64Array[],
  rows: readonly number[],
  count: number,
  random: Random,
): number[][] {
  if (count <= 1 || rows.length <= 1) return [[...rows]];
  function distance(row: number, centre: Float64Array): number {
    let total = 0;
    for (let at = 0; at < centre.length; at++) total += (points[at][row] - centre[at]) ** 2;
    return total;
  }
  const centreOf = (members: readonly number[]): Float64Array =>
    Float64Array.from(
      points,
      (column) => members.reduce((total, row) => total + column[row], 0) / members.length,
    );

  let centres: Float64Array[] = [];
  const nearest = new Float64Array(rows.length).fill(1e9);
  while (centres.length < count && nearest.some((value) => value > 0)) {
    const centre = centreOf([rows[random.choose(nearest)]]);
    centres.push(centre);
    for (const [at, row] of rows.entries())
      nearest[at] = Math.min(nearest[at], distance(row, centre));
  }
  let clusters: number[][] = [];
  for (let round = 0; round < ROUNDS; round++) {
    clusters = centres.map(() => []);
    for (const row of rows) {
      let best = 0;
      let least = Infinity;
      for (let at = 0; at < centres.length; at++) {
        const own = distance(row, centres[at]);
        if (own < least) [best, least] = [at, own];
      }
      clusters[best].push(row);
    }
    clusters = clusters.filter((members) => members.length > 0);
    centres = clusters.map(centreOf);
  }
  return clusters;
}
