/** Discriminants from class means and pooled spreads. */
import { addScaled, largestMagnitude, range, sumOf } from "@tracta/numerics";
import { softThreshold } from "@tracta/numerics/lasso";
import type { Calibration } from "../linear/calibration.js";
import type { ClassMoments } from "../linear/class-moments.js";
import type { Fit, HeldOut, Method, Sample } from "../linear/method.js";

interface Differences extends Pick<ClassMoments, "sizes" | "spreads"> {
  readonly units: Float64Array;
  readonly factors: Float64Array;
  readonly distances: readonly Float64Array[];
}

/** The value that sorting would bring to `rank`, by Hoare's selection. It leaves no larger one before that place. */
function select(values: Float64Array, rank: number): number {
  for (let first = 0, last = values.length - 1; first < last; ) {
    const pivot = values[rank];
    let low = first;
    let high = last;
    while (low <= high) {
      while (values[low] < pivot) low++;
      while (values[high] > pivot) high--;
      if (low > high) break;
      const moved = values[low];
      values[low++] = values[high];
      values[high--] = moved;
    }
    if (high < rank) first = low;
    if (rank < low) last = high;
  }
  return values[rank];
}

function medianOfPositive(values: Float64Array): number {
  const positive = new Float64Array(values.length);
  let count = 0;
  for (let at = 0; at < values.length; at++) if (values[at] > 0) positive[count++] = values[at];
  const kept = positive.subarray(0, count);
  return (select(kept, count >> 1) + select(kept, (count - 1) >> 1)) / 2;
}

const knownDifferences = new WeakMap<Sample, Differences>();

/** Each class's standardised differences from the overall mean, with `offset` times the median spread added to every spread. */
function differences(sample: Sample, offset: number): Differences {
  const known = knownDifferences.get(sample);
  if (known) return known;
  // A sample serves one method, so its means can become the distances.
  const { sizes, means: distances, spreads } = sample.moments as ClassMoments;
  const median = medianOfPositive(spreads);
  const units = new Float64Array(spreads.length);
  for (let column = 0; column < units.length; column++)
    units[column] = spreads[column] > 0 ? spreads[column] + offset * median : Infinity;
  const factors = sizes.map((size) => Math.sqrt(1 / size - 1 / sample.rows));
  for (const [label, own] of distances.entries())
    for (let column = 0; column < own.length; column++)
      own[column] /= factors[label] * units[column];
  const found = { sizes, spreads, units, factors, distances };
  knownDifferences.set(sample, found);
  return found;
}

/**
 * The scale and intercepts that make a discriminant of these weights. Shrinking leaves it so flat
 * that the classes' shares would decide, and a rare class would never be predicted.
 */
function rescalingOf(
  { sizes }: Differences,
  heights: readonly number[],
  variance: number,
  intercepts: readonly number[],
): Calibration | undefined {
  if (!(variance > 0)) return undefined;
  const slope = sumOf(heights) / variance;
  const rows = sumOf(sizes);
  const shifts = heights.map(
    (height, label) => Math.log(sizes[label] / rows) - slope * (intercepts[label] + height / 2),
  );
  return { slope, shifts };
}

function fitAt(
  classes: Differences,
  threshold: number,
  hard: boolean,
  weights: readonly Float64Array[],
): Fit {
  const { sizes, spreads, units, factors, distances } = classes;
  const heights: number[] = [];
  const intercepts: number[] = [];
  let variance = 0;
  for (const [label, own] of distances.entries()) {
    const out = weights[label].fill(0);
    const factor = factors[label];
    let squares = 0;
    let height = 0;
    for (let column = 0; column < own.length; column++) {
      if (!(Math.abs(own[column]) > threshold)) continue;
      const shift = factor * (hard ? own[column] : softThreshold(own[column], threshold));
      out[column] = shift / units[column];
      squares += shift * shift;
      height += shift * factor * own[column];
      variance += (out[column] * spreads[column]) ** 2;
    }
    heights.push(height);
    intercepts.push(Math.log(sizes[label] / sumOf(sizes)) - squares / 2);
  }
  return { weights, intercepts, rescaling: rescalingOf(classes, heights, variance, intercepts) };
}

function* shrink(
  sample: Sample,
  offset: number,
  thresholds: readonly number[],
  hard: boolean,
): Generator<Fit> {
  const classes = differences(sample, offset);
  const weights = classes.distances.map(({ length }) => new Float64Array(length));
  for (const threshold of thresholds) yield fitAt(classes, threshold, hard, weights);
}

/** The sums that a class keeps for each threshold, before two for each held-out row. */
const Sum = {
  count: 0,
  sizes: 1,
  squares: 2,
  spreads: 3,
  spreadSizes: 4,
  spreadSquares: 5,
  rows: 6,
} as const;

/** Adds each feature to the sums of the first threshold that it passes, for each class. */
function sumByThreshold(
  sample: Sample,
  thresholds: readonly number[],
  cells: readonly Float64Array[],
  held: Int32Array,
): Float64Array {
  const { spreads, units, distances } = differences(sample, 1);
  const width = Sum.rows + 2 * held.length;
  const sums = new Float64Array(distances.length * thresholds.length * width);
  const scaled = new Float64Array(held.length);
  for (let column = 0; column < cells.length; column++) {
    const own = cells[column];
    const centre = sample.centres[column];
    const inverse = 1 / (sample.scales[column] * units[column]);
    for (let at = 0; at < held.length; at++) scaled[at] = (own[held[at]] - centre) * inverse || 0;
    const share = (spreads[column] / units[column]) ** 2;
    for (let label = 0; label < distances.length; label++) {
      const distance = distances[label][column];
      const size = Math.abs(distance);
      let first = thresholds.length;
      while (first > 0 && size > thresholds[first - 1]) first--;
      if (first === thresholds.length) continue;
      const start = (label * thresholds.length + first) * width;
      sums[start + Sum.count]++;
      sums[start + Sum.sizes] += size;
      sums[start + Sum.squares] += size * size;
      sums[start + Sum.spreads] += share;
      sums[start + Sum.spreadSizes] += share * size;
      sums[start + Sum.spreadSquares] += share * size * size;
      const sign = distance / size;
      for (let at = 0, to = start + Sum.rows; at < held.length; at++, to += 2) {
        sums[to] += scaled[at] * distance;
        sums[to + 1] += scaled[at] * sign;
      }
    }
  }
  return sums;
}

/**
 * All that `fitAt` gives is a polynomial in the threshold, over the features that pass it. So one
 * pass over the features serves every threshold. They must descend.
 */
function holdOut(
  sample: Sample,
  thresholds: readonly number[],
  hard: boolean,
  cells: readonly Float64Array[],
  rows: readonly number[],
): HeldOut[] {
  const classes = differences(sample, 1);
  const { sizes, factors } = classes;
  const sums = sumByThreshold(sample, thresholds, cells, Int32Array.from(rows));
  const width = Sum.rows + 2 * rows.length;
  const totals = Array.from(sizes, () => new Float64Array(width));
  return thresholds.map((threshold, step) => {
    const cut = hard ? 0 : threshold;
    const outputs = rows.map(() => new Float64Array(sizes.length));
    const heights: number[] = [];
    const intercepts: number[] = [];
    let variance = 0;
    for (const [label, total] of totals.entries()) {
      addScaled(total, sums, 1, (label * thresholds.length + step) * width);
      const factor = factors[label];
      const squares =
        total[Sum.squares] - 2 * cut * total[Sum.sizes] + cut * cut * total[Sum.count];
      variance +=
        factor ** 2 *
        (total[Sum.spreadSquares] -
          2 * cut * total[Sum.spreadSizes] +
          cut * cut * total[Sum.spreads]);
      heights.push(factor ** 2 * (total[Sum.squares] - cut * total[Sum.sizes]));
      intercepts.push(Math.log(sizes[label] / sample.rows) - (factor ** 2 * squares) / 2);
      for (const [at, own] of outputs.entries())
        own[label] =
          intercepts[label] +
          factor * (total[Sum.rows + 2 * at] - cut * total[Sum.rows + 2 * at + 1]);
    }
    return { outputs, rescaling: rescalingOf(classes, heights, variance, intercepts) };
  });
}

/** Tibshirani, Hastie, Narasimhan and Chu, "Diagnosis of multiple cancer types by shrunken centroids of gene expression", 2002. */
export const shrunkenCentroids: Method = {
  settings: ["threshold"],
  options: ["thresholding"],
  standardize: true,
  takesMoments: true,
  holdOut: (sample, thresholds, cells, rows, { options }) =>
    holdOut(sample, thresholds, options.thresholding === "hard", cells, rows),
  grid(sample) {
    const largest = Math.max(...differences(sample, 1).distances.map(largestMagnitude));
    return range(30).map((step) => largest * (1 - step / 29));
  },
  path: (sample, thresholds, { options }) =>
    shrink(sample, 1, thresholds, options.thresholding === "hard"),
};

export const diagonalLda: Method = {
  settings: [],
  takesMoments: true,
  grid: () => [0],
  path: (sample) => shrink(sample, 0, [0], false),
};
