/** What the searches for facts measure on a sample of rows. */
import type { Field } from "../encodings/field.js";
import type { Draft } from "./finder.js";

/** Up to this share of the rows may break a fact as stray errors. */
const STRAY_SHARE = 0.003;
const ERROR_SHARE = 0.02;

/** How many of some rows may be stray errors. */
export const straysAmong = (rows: number): number =>
  rows < 100 ? 0 : Math.max(1, Math.floor(STRAY_SHARE * rows));

/** How many of some rows may be errors, where the others leave no doubt of a fact. */
export const errorsAmong = (rows: number): number => Math.floor(ERROR_SHARE * rows);

/** Without the cells that are NaN. */
export function sortedOf(cells: ArrayLike<number>): Float64Array {
  const sorted = new Float64Array(cells).sort();
  let end = sorted.length;
  while (Number.isNaN(sorted[end - 1])) end--;
  return sorted.subarray(0, end);
}

export const quantileOf = (sorted: Float64Array, level: number): number =>
  sorted[Math.min(sorted.length - 1, Math.floor(level * sorted.length))];

/** How many of the ascending numbers are below `value`. */
export function countBelow(sorted: ArrayLike<number>, value: number): number {
  let low = 0;
  for (let high = sorted.length; low < high; ) {
    const middle = (low + high) >>> 1;
    if (sorted[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** A field's distinct points. */
export interface Tallied {
  /** Ascending. */
  readonly points: readonly number[];
  readonly counts: readonly number[];
  /** By row, the place of its point, or -1. */
  readonly codes: Int32Array;
  readonly filled: number;
}

const tallies = new WeakMap<Float64Array, Tallied>();

export function tally(cells: Float64Array): Tallied {
  const known = tallies.get(cells);
  if (known) return known;
  const sorted = sortedOf(cells);
  const points: number[] = [];
  const counts: number[] = [];
  for (const point of sorted) {
    if (point === points.at(-1)) counts[counts.length - 1]++;
    else counts[points.push(point) - 1] = 1;
  }
  const codes = new Int32Array(cells.length);
  for (let row = 0; row < cells.length; row++)
    codes[row] = Number.isNaN(cells[row]) ? -1 : countBelow(points, cells[row]);
  const tallied = { points, counts, codes, filled: sorted.length };
  tallies.set(cells, tallied);
  return tallied;
}

/** The share of the filled rows whose point no other row has. */
export const singleShare = ({ counts, filled }: Tallied): number =>
  counts.filter((count) => count === 1).length / filled;

/** Each row's share of the rows below it, or NaN. */
export function ranksOf(cells: Float64Array): Float64Array {
  const { counts, codes, filled } = tally(cells);
  let below = 0;
  const ranks = counts.map((count) => {
    below += count;
    return (below - count / 2) / filled;
  });
  return Float64Array.from(codes, (code) => ranks[code] ?? NaN);
}

export const LEVELS = 12;

/** Each row's group among a few: the commonest labels, or stretches between quantiles. -1 is empty. */
export function levelsOf(draft: Draft, field: Field, rows = draft.rows): Int8Array {
  const cells = draft.cellsOf(field);
  const { points, counts, codes, filled } = tally(cells);
  const levels = new Int8Array(points.length);
  if (field.states !== undefined || points.length <= LEVELS) {
    const commonest = [...counts.keys()].sort((a, b) => counts[b] - counts[a]);
    for (const [rank, code] of commonest.entries()) levels[code] = Math.min(rank, LEVELS - 1);
  } else {
    for (let code = 0, below = 0; code < counts.length; below += counts[code++])
      levels[code] = Math.floor((8 * (below + counts[code] / 2)) / filled);
  }
  return Int8Array.from(codes.subarray(0, rows), (code) => (code < 0 ? -1 : levels[code]));
}

/** A chi-squared statistic as a normal score (Wilson and Hilferty, 1931). */
export function normalScore(statistic: number, freedom: number): number {
  if (freedom < 1) return 0;
  const variance = 2 / (9 * freedom);
  return (Math.cbrt(statistic / freedom) - 1 + variance) / Math.sqrt(variance);
}

/** The normal score that chance passes in about one search in a thousand, among so many tests. */
export const scoreToPass = (tests: number): number =>
  Math.sqrt(2 * Math.log(500 * Math.max(1, tests)));

/** How far two columns of levels are from independence, as a normal score. */
export function dependence(first: Int8Array, second: Int8Array): number {
  const joint = new Int32Array(LEVELS * LEVELS);
  const heights = new Int32Array(LEVELS);
  const widths = new Int32Array(LEVELS);
  let rows = 0;
  for (let row = 0; row < first.length; row++) {
    if (first[row] < 0 || second[row] < 0) continue;
    joint[first[row] * LEVELS + second[row]]++;
    heights[first[row]]++;
    widths[second[row]]++;
    rows++;
  }
  let statistic = 0;
  for (let cell = 0; cell < joint.length; cell++) {
    if (joint[cell] === 0) continue;
    const expected = (heights[Math.floor(cell / LEVELS)] * widths[cell % LEVELS]) / rows;
    statistic += 2 * joint[cell] * Math.log(joint[cell] / expected);
  }
  const freedom = (heights.filter(Boolean).length - 1) * (widths.filter(Boolean).length - 1);
  // Williams' correction, as the statistic runs high on sparse tables.
  const inverses = (counts: Int32Array): number =>
    counts.reduce((sum, count) => sum + (count && rows / count), -1);
  const correction = 1 + (inverses(heights) * inverses(widths)) / (6 * rows * freedom);
  return normalScore(statistic / Math.min(2, correction), freedom);
}

const NEIGHBOURS = 6;
/** What a row costs that an encoding cannot explain. */
const EXCEPTION_COST = 20;

/**
 * About how many nats a held-out row costs, if its point is coded by the points of other rows.
 *
 * @param points - By row, one point that stands for it, or NaN for an exception.
 * @param ranges - By row, the least and the greatest point that would do, if there are several.
 */
export function codeLength(
  points: Float64Array,
  ranges?: { lows: Float64Array; highs: Float64Array },
): number {
  const half = points.length >> 1;
  let total = 0;
  for (const [from, to, start, end] of [
    [0, half, half, points.length],
    [half, points.length, 0, half],
  ]) {
    const seen = sortedOf(points.subarray(from, to));
    for (let row = start; row < end; row++) {
      const low = ranges?.lows[row] ?? points[row];
      const high = ranges?.highs[row] ?? points[row];
      const first = countBelow(seen, low);
      const after = seen[first] < high + 1 ? countBelow(seen, high + 1) : first;
      let count = after - first;
      if (count < 3) {
        const least = Math.max(0, first - NEIGHBOURS);
        const most = Math.min(seen.length, after + NEIGHBOURS);
        const width = Math.max(high, seen[most - 1]) - Math.min(low, seen[least]) + 1;
        count = Math.min(3, ((most - least) * (high - low + 1)) / width);
      }
      total += Number.isNaN(points[row] + count)
        ? EXCEPTION_COST
        : Math.min(2 * EXCEPTION_COST, -Math.log(count / seen.length));
    }
  }
  return total / points.length;
}
