/** Sets of points, as ascending and disjoint ranges with weights. Every operation is linear. */
import type { Ranges } from "@tracta/circuits";

type Range = Ranges[number];

export const between = (low: number, high: number): Ranges =>
  low <= high ? [{ low, high, weight: 1 }] : [];

export const EVERYTHING: Ranges = between(-Infinity, Infinity);

/** The first range that does not end below `point`. */
function placeOf(ranges: Ranges, point: number): number {
  let low = 0;
  let high = ranges.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (ranges[middle].high < point) low = middle + 1;
    else high = middle;
  }
  return low;
}

export function weightAt(ranges: Ranges, point: number): number {
  const range = ranges[placeOf(ranges, point)];
  return range && range.low <= point ? range.weight : 0;
}

/** The points in both, with their weights multiplied. */
export function intersect(first: Ranges, second: Ranges): Ranges {
  const both: Range[] = [];
  for (let a = 0, b = 0; a < first.length && b < second.length; ) {
    const low = Math.max(first[a].low, second[b].low);
    const high = Math.min(first[a].high, second[b].high);
    if (low <= high) both.push({ low, high, weight: first[a].weight * second[b].weight });
    if (first[a].high < second[b].high) a++;
    else b++;
  }
  return both;
}

/** @param gap - The distance between neighbouring points, which is 0 on a continuous line. */
export function complement(ranges: Ranges, gap = 1): Ranges {
  const others: Range[] = [];
  let low = -Infinity;
  for (const range of ranges) {
    if (range.low > low) others.push({ low, high: range.low - gap, weight: 1 });
    low = range.high + gap;
  }
  if (low < Infinity) others.push({ low, high: Infinity, weight: 1 });
  return others;
}

/** Adds a range of whole points above all the others, and joins it to a like neighbour. */
export function append(ranges: Range[], low: number, high: number, weight = 1): void {
  if (!(low <= high && weight > 0)) return;
  const last = ranges.at(-1);
  if (last && last.high >= low - 1 && last.weight === weight) {
    ranges[ranges.length - 1] = { low: last.low, high, weight };
  } else ranges.push({ low, high, weight });
}

/** The same points in fewer ranges: up to `run` that adjoin become one, with their mean weight. */
export function coarsen(ranges: Ranges, run: number): Ranges {
  const merged: Range[] = [];
  let count = 0;
  for (const { low, high, weight } of ranges) {
    const last = merged.at(-1);
    if (last && last.high + 1 === low && count++ < run) {
      const mean = last.weight + (weight - last.weight) / count;
      merged[merged.length - 1] = { low: last.low, high, weight: mean };
    } else {
      merged.push({ low, high, weight });
      count = 1;
    }
  }
  return merged;
}

/** The states of positive weight. */
export function fromWeights(weights: ArrayLike<number>): Ranges {
  const ranges: Range[] = [];
  for (let state = 0; state < weights.length; state++) append(ranges, state, state, weights[state]);
  return ranges;
}

/**
 * The same set in other points that rise with these.
 *
 * @param first - The least of the other points that stands for `point` or a later one.
 */
export function mapRanges(ranges: Ranges, first: (point: number) => number): Ranges {
  const mapped: Range[] = [];
  for (const { low, high, weight } of ranges) {
    const from = Number.isFinite(low) ? first(low) : low;
    const to = Number.isFinite(high) ? first(high + 1) - 1 : high;
    if (from < Infinity && to > -Infinity) append(mapped, from, to, weight);
  }
  return mapped;
}
