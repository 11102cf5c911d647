/** Values far from all the others of their column: typing errors, and placeholders. */
import { tally } from "./statistics.js";

export interface Outliers {
  /** Far values that few rows have. They must set no range, grid or bin. */
  readonly wild: readonly number[];
  /** Far values that many rows share. */
  readonly placeholders: readonly number[];
}

const LEAST_VALUES = 8;
/** A far value lies this many times the span of the nearer ones beyond them, ... */
const SPANS = 3;
/** ... and this many times the stretch of their last few, which is long where a tail is heavy. */
const STRETCHES = 25;
/** More than two far rows may be a rare class, unless they lie this many spans away. */
const SPANS_OF_MANY = 30;
/** So many far rows that lie together are a class however far they are, unless their unit is wrong. */
const LEAST_CLASS = 8;
const LEAST_SHARED = 3;
const MOST_PLACEHOLDERS = 3;

/**
 * Whether far values are the nearer ones in another unit, as grams among kilograms or metres among
 * centimetres. Only a column of one order of magnitude can show that.
 */
function areInOtherUnit(far: readonly number[], ends: readonly number[]): boolean {
  const low = Math.min(...ends);
  const high = Math.max(...ends);
  const fits = (factor: number): boolean =>
    far.every((value) => value * factor >= 0.8 * low && value * factor <= 1.2 * high);
  return low > 0 && high < 10 * low && [1e-6, 1e-3, 1e-2, 1e2, 1e3, 1e6].some(fits);
}

/** @param outward - Distinct values, each farther out than the one before. */
function farValues(
  outward: readonly number[],
  counts: readonly number[],
  rows: number,
): Outliers | undefined {
  const inner = Math.floor(outward.length / 10);
  for (
    let at = Math.max(LEAST_VALUES - 2, Math.ceil(0.75 * outward.length) - 1);
    at < outward.length;
    at++
  ) {
    const gap = Math.abs(outward[at] - outward[at - 1]);
    const span = Math.abs(outward[at - 1] - outward[inner]);
    if (!(gap > span)) continue;
    const far = [...outward.keys()].slice(at);
    const farRows = far.reduce((total, place) => total + counts[place], 0);
    const nearEnd = outward[Math.floor(inner / 4)];
    const values = outward.slice(at);
    if (farRows <= Math.max(1, 0.03 * rows) && areInOtherUnit(values, [nearEnd, outward[at - 1]]))
      return { wild: values, placeholders: [] };
    const shared = far.filter((place) => counts[place] >= LEAST_SHARED);
    const single = far.filter((place) => counts[place] < LEAST_SHARED);
    const wildRows = single.reduce((total, place) => total + counts[place], 0);
    // In a series such as 1, 100, 10,000, every value is far from those before it.
    const isGeometric =
      outward[at - 4] > 0 && gap / outward[at - 1] < outward[at - 1] / outward[at - 4] - 1;
    const isAlone = gap > STRETCHES * Math.abs(outward[at - 1] - outward[at - 6]) && !isGeometric;
    // One value that many rows share needs less distance, as 1900-01-01 among dates of birth does.
    const isLoneHeap = far.length === 1 && wildRows === 0 && isAlone && outward[at] !== 0;
    if (!(gap > SPANS * span || isLoneHeap)) continue;
    const width = Math.abs(outward[outward.length - 1] - outward[at]);
    const isClass = wildRows >= Math.max(LEAST_CLASS, 0.002 * rows) && width < 3 * gap;
    const areFew =
      wildRows <= 2 || (wildRows <= 0.03 * rows && gap > SPANS_OF_MANY * span && !isClass);
    if (shared.length > MOST_PLACEHOLDERS || !areFew || (wildRows > 0 && !isAlone)) continue;
    return {
      wild: single.map((place) => outward[place]),
      placeholders: shared.map((place) => outward[place]),
    };
  }
  return undefined;
}

export function findOutliers(values: Float64Array): Outliers {
  const { points, counts, filled } = tally(values);
  const enough = points.length >= LEAST_VALUES;
  const sides = enough
    ? [
        farValues(points.toReversed(), counts.toReversed(), filled),
        farValues(points, counts, filled),
      ]
    : [];
  return {
    wild: sides.flatMap((side) => side?.wild ?? []),
    placeholders: sides.flatMap((side) => side?.placeholders ?? []),
  };
}
