/** Boosted trees that tell two sets of rows apart. They share nothing with the circuits that draw rows. */
import type { Task } from "@tracta/core";
import { range, sigmoid } from "@tracta/numerics";

const BINS = 64;
const TREES = 80;
const DEPTH = 5;
const RATE = 0.2;
const RIDGE = 3;
const LEAST_WEIGHT = 2;
const FOLDS = 3;

/** Bin 0 is for empty cells, and the others hold about as many values each. */
function binned(values: Float64Array): Uint8Array {
  const sorted = values.filter((value) => !Number.isNaN(value)).sort();
  const distinct = [...new Set(sorted)];
  const cuts =
    distinct.length < BINS
      ? distinct.slice(1)
      : range(BINS - 2).map((at) => sorted[Math.floor(((at + 1) * sorted.length) / (BINS - 1))]);
  return Uint8Array.from(values, (value) =>
    Number.isNaN(value) ? 0 : 2 + cuts.findLastIndex((cut) => cut <= value),
  );
}

interface Level {
  /** By node. */
  readonly gains: Float64Array;
  readonly features: Int32Array;
  readonly cuts: Int32Array;
}

/** Lets each node take a cut of this feature, if that is the best so far. */
function tryFeature(sums: Float64Array, feature: number, { gains, features, cuts }: Level): void {
  for (let node = 0; node < gains.length; node++) {
    const start = 2 * BINS * node;
    let slope = 0;
    let weight = 0;
    for (let at = start; at < start + 2 * BINS; at += 2) {
      slope += sums[at];
      weight += sums[at + 1];
    }
    const whole = (slope * slope) / (weight + RIDGE);
    let leftSlope = 0;
    let leftWeight = 0;
    for (let bin = 0; bin < BINS; bin++) {
      leftSlope += sums[start + 2 * bin];
      leftWeight += sums[start + 2 * bin + 1];
      if (leftWeight < LEAST_WEIGHT || weight - leftWeight < LEAST_WEIGHT) continue;
      const gain =
        leftSlope ** 2 / (leftWeight + RIDGE) +
        (slope - leftSlope) ** 2 / (weight - leftWeight + RIDGE) -
        whole;
      if (gain <= gains[node]) continue;
      gains[node] = gain;
      features[node] = feature;
      cuts[node] = bin;
    }
  }
}

/** Grows one tree on the trained rows, and adds its answers to the scores of all rows. */
function addTree(
  columns: readonly Uint8Array[],
  labels: Uint8Array,
  trained: Int32Array,
  scores: Float64Array,
): void {
  const chances = scores.map(sigmoid);
  const slopes = chances.map((chance, row) => labels[row] - chance);
  const weights = chances.map((chance) => chance * (1 - chance));
  const nodes = new Int32Array(labels.length);
  function sumBy(bins: Uint8Array, count: number): Float64Array {
    const sums = new Float64Array(2 * BINS * count);
    for (let at = 0; at < trained.length; at++) {
      const row = trained[at];
      const cell = 2 * (BINS * nodes[row] + bins[row]);
      sums[cell] += slopes[row];
      sums[cell + 1] += weights[row];
    }
    return sums;
  }
  for (let count = 1; count < 2 ** DEPTH; count *= 2) {
    const level = {
      gains: new Float64Array(count),
      features: new Int32Array(count),
      cuts: new Int32Array(count).fill(BINS),
    };
    for (const [feature, bins] of columns.entries()) tryFeature(sumBy(bins, count), feature, level);
    for (let row = 0; row < nodes.length; row++) {
      const node = nodes[row];
      nodes[row] = 2 * node + Number(columns[level.features[node]][row] > level.cuts[node]);
    }
  }
  const sums = sumBy(new Uint8Array(labels.length), 2 ** DEPTH);
  for (let row = 0; row < nodes.length; row++) {
    const cell = 2 * BINS * nodes[row];
    scores[row] += (RATE * sums[cell]) / (sums[cell + 1] + RIDGE);
  }
}

/** The chance that a row labelled 1 scores above one labelled 0. */
export function areaUnderCurve(scores: Float64Array, labels: Uint8Array): number {
  const order = range(scores.length).sort((a, b) => scores[a] - scores[b]);
  const counts = [0, 0];
  let wins = 0;
  for (let start = 0, end = 0; start < order.length; start = end) {
    const tied = [0, 0];
    for (; end < order.length && scores[order[end]] === scores[order[start]]; end++)
      tied[labels[order[end]]]++;
    wins += tied[1] * (counts[0] + tied[0] / 2);
    counts[0] += tied[0];
    counts[1] += tied[1];
  }
  return wins / (counts[0] * counts[1]);
}

/**
 * The area under the curve on rows that the trees have not seen.
 *
 * @param blocks - By row, a number that the rows of one fold share, up to a multiple of their count.
 */
export async function tellApart(
  features: readonly Float64Array[],
  labels: Uint8Array,
  blocks: Int32Array,
  task: Task,
): Promise<number> {
  const columns = features.map(binned);
  const unseen = new Float64Array(labels.length);
  for (const fold of range(FOLDS)) {
    const trained = Int32Array.from(
      range(labels.length).filter((row) => blocks[row] % FOLDS !== fold),
    );
    const scores = new Float64Array(labels.length);
    for (let tree = 0; tree < TREES; tree++) {
      addTree(columns, labels, trained, scores);
      await task.pause();
    }
    for (const [row, block] of blocks.entries())
      if (block % FOLDS === fold) unseen[row] = scores[row];
  }
  return areaUnderCurve(unseen, labels);
}
