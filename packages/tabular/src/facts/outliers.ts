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
const LEAST_SHARED = 3;
const MOST_PLACEHOLDERS = 3;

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
    if (!(gap > SPANS * span)) continue;
    const far = [...outward.keys()].slice(at);
    const shared = far.filter((place) => counts[place] >= LEAST_SHARED);
    const single = far.filter((place) => counts[place] < LEAST_SHARED);
    const wildRows = single.reduce((total, place) => total + counts[place], 0);
    const isAlone = gap > STRETCHES * Math.abs(outward[at - 1] - outward[at - 6]);
    const areFew = wildRows <= 2 || (wildRows <= 0.03 * rows && gap > SPANS_OF_MANY * span);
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
