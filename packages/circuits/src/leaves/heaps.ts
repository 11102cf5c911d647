/** Heaps: the values within a bin that many rows share, such as round prices. */
import type { Bins } from "../structure/circuit.js";

/** Heaps are training values, so a value that fewer rows share is never stored. */
const LEAST_ROWS = 3;
const MOST_HEAPS = 400;
/** Heaps must raise the likelihood of a left-out row by this many nats. */
const LEAST_GAIN = 0.08;
/** The weights, in rows, that are tried for the even spread within a bin. */
const PRIOR_WEIGHTS = [0.1, 1, 10, 100];

/** How many of the ascending numbers are at most `value`. */
export function countUpTo(ascending: readonly number[], value: number): number {
  let low = 0;
  let high = ascending.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (ascending[middle] <= value) low = middle + 1;
    else high = middle;
  }
  return low;
}

const evenShares = new WeakMap<Bins, Float64Array>();

/** By cell, the share of each integer of a bin that is no heap. */
export function evenSharesOf(bins: Bins): Float64Array {
  const known = evenShares.get(bins);
  if (known) return known;
  const { edges, heaps } = bins;
  const left = new Float64Array(edges.length).fill(1);
  const widths = Float64Array.from(edges, (edge, cell) => edge - edges[cell - 1]);
  for (const [at, point] of heaps?.points.entries() ?? []) {
    const cell = countUpTo(edges, point);
    left[cell] -= heaps?.shares[at] ?? 0;
    widths[cell]--;
  }
  const shares = left.map((share, cell) => share / widths[cell]);
  evenShares.set(bins, shares);
  return shares;
}

/** Whether heaps from a file lie within the bins, and leave each bin something to spread. */
export function areHeaps(bins: Bins): boolean {
  const { edges } = bins;
  const { points, shares } = bins.heaps ?? {};
  if (!Array.isArray(points) || !Array.isArray(shares) || points.length !== shares.length) {
    return false;
  }
  const isPlaced = (point: number, at: number): boolean =>
    Number.isInteger(point) &&
    point > (points[at - 1] ?? edges[0]) &&
    point < edges[edges.length - 1];
  return (
    points.every(isPlaced) &&
    shares.every((share) => typeof share === "number" && share > 0) &&
    evenSharesOf(bins).every((share, cell) => cell === 0 || (share > 0 && share < Infinity))
  );
}

interface Bin {
  readonly width: number;
  rows: number;
  heapedRows: number;
  heaps: number;
}

/**
 * The heaps among counted integers, or none if left-out rows are no likelier with them.
 *
 * @param distinct - Ascending.
 */
export function findHeaps(
  edges: readonly number[],
  distinct: readonly number[],
  counts: readonly number[],
): Bins["heaps"] {
  const bins = edges.map(
    (edge, cell): Bin => ({ width: edge - edges[cell - 1], rows: 0, heapedRows: 0, heaps: 0 }),
  );
  const binOf = distinct.map((value) => bins[countUpTo(edges, value)] as Bin | undefined);
  const inner = [...distinct.keys()].filter((at) => (binOf[at]?.width ?? 0) > 1);
  const heaped = new Set<number>();
  for (const at of inner.toSorted((a, b) => counts[b] - counts[a])) {
    const bin = binOf[at] as Bin;
    bin.rows += counts[at];
    if (counts[at] < LEAST_ROWS || heaped.size >= MOST_HEAPS || bin.heaps + 1 >= bin.width)
      continue;
    heaped.add(at);
    bin.heapedRows += counts[at];
    bin.heaps++;
  }

  function leaveOneOutGain(prior: number): number {
    let gain = 0;
    for (const at of inner) {
      const { width, rows, heapedRows, heaps } = binOf[at] as Bin;
      const others = counts[at] - 1;
      let count = (rows - heapedRows - 1) / (width - heaps);
      if (heaped.has(at)) {
        count = others >= LEAST_ROWS ? others : (rows - heapedRows + others) / (width - heaps + 1);
      }
      gain += counts[at] * Math.log((Math.max(0, count) * width + prior) / (rows - 1 + prior));
    }
    return gain / counts.reduce((total, count) => total + count);
  }

  const gains = PRIOR_WEIGHTS.map(leaveOneOutGain);
  const best = Math.max(...gains);
  if (!(best > LEAST_GAIN) || heaped.size === 0) return undefined;
  const prior = PRIOR_WEIGHTS[gains.indexOf(best)];
  const places = [...heaped].sort((a, b) => a - b);
  return {
    points: places.map((at) => distinct[at]),
    shares: places.map((at) => {
      const { width, rows } = binOf[at] as Bin;
      return (counts[at] + prior / width) / (rows + prior);
    }),
  };
}
