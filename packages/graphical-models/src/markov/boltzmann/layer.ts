/** One restricted Boltzmann machine. Batches are matrices with a row for each case. */
import { limitExceeded, type Random, type Task } from "@tracta/core";
import { addScaled, dot, dotAt, logAddExp, sigmoid, softmax } from "@tracta/numerics";
import type { Dense } from "@tracta/numerics/dense";

export interface Layer {
  /** A row for each visible unit. */
  readonly weights: Float64Array;
  readonly visibleBiases: Float64Array;
  readonly hiddenBiases: Float64Array;
  /** How many of the last visible units form one softmax group. */
  readonly labels: number;
}

/** The means of v hᵀ, v and h. */
export type Statistics = Omit<Layer, "labels">;

export const MOST_ENUMERATED = 24;

export function hiddenOdds(
  { weights, visibleBiases, hiddenBiases }: Layer,
  visible: Float64Array,
  dense: Dense,
): Float64Array {
  const columns = hiddenBiases.length;
  const odds = dense.multiply(visible, weights, {
    rows: visible.length / visibleBiases.length,
    columns,
  });
  for (let start = 0; start < odds.length; start += columns)
    addScaled(odds.subarray(start, start + columns), hiddenBiases, 1);
  return odds;
}

export function upward(layer: Layer, visible: Float64Array, dense: Dense): Float64Array {
  const means = hiddenOdds(layer, visible, dense);
  for (let cell = 0; cell < means.length; cell++) means[cell] = sigmoid(means[cell]);
  return means;
}

/** Turns the log-odds of one case's units into their means, and gives the log of their summed weight. */
function activate(odds: Float64Array, labels: number): number {
  let logWeight = labels > 0 ? softmax(odds.subarray(odds.length - labels)) : 0;
  for (let unit = 0; unit < odds.length - labels; unit++) {
    logWeight += logAddExp(odds[unit], 0);
    odds[unit] = sigmoid(odds[unit]);
  }
  return logWeight;
}

/** Replaces means by draws. */
export function draw(means: Float64Array, random: Random): Float64Array {
  for (let cell = 0; cell < means.length; cell++)
    means[cell] = random.uniform() < means[cell] ? 1 : 0;
  return means;
}

/** Draws the visible units given the hidden ones. */
export function downward(
  { weights, visibleBiases, hiddenBiases, labels }: Layer,
  hidden: Float64Array,
  random: Random,
  dense: Dense,
): Float64Array {
  const columns = visibleBiases.length;
  const visible = dense.multiply(hidden, weights, {
    rows: hidden.length / hiddenBiases.length,
    columns,
    transposeB: true,
  });
  for (let start = 0; start < visible.length; start += columns) {
    const row = visible.subarray(start, start + columns);
    addScaled(row, visibleBiases, 1);
    for (let unit = 0; unit < columns - labels; unit++)
      row[unit] = random.uniform() < sigmoid(row[unit]) ? 1 : 0;
    if (labels === 0) continue;
    const group = row.subarray(columns - labels);
    softmax(group);
    const label = random.choose(group);
    group.fill(0)[label] = 1;
  }
  return visible;
}

/** The unnormalised log p(v, label) of each case and label, or of each case alone. The label units of `visible` must be 0. */
export function logWeights(layer: Layer, visible: Float64Array, dense: Dense): Float64Array {
  const { weights, visibleBiases, hiddenBiases, labels } = layer;
  const odds = hiddenOdds(layer, visible, dense);
  const width = hiddenBiases.length;
  const choices = Math.max(1, labels);
  return new Float64Array((odds.length / width) * choices).map((_, cell) => {
    const row = Math.floor(cell / choices);
    const unit = visibleBiases.length - labels + (cell % choices);
    let sum =
      dotAt(visibleBiases, visible, row * visibleBiases.length) +
      (labels > 0 ? visibleBiases[unit] : 0);
    for (let at = 0; at < width; at++)
      sum += logAddExp(odds[row * width + at] + (labels > 0 ? weights[unit * width + at] : 0), 0);
    return sum;
  });
}

/**
 * Sums over the states of one side, by default the one with fewer, and the other in closed form.
 *
 * @param statistics - If given, it receives the model's exact means.
 */
export async function logPartition(
  layer: Layer,
  task: Task,
  statistics?: Statistics,
  side?: "visible" | "hidden",
): Promise<number> {
  const { weights, visibleBiases, hiddenBiases, labels } = layer;
  const height = visibleBiases.length;
  const width = hiddenBiases.length;
  const visibleBits = height - labels + Math.log2(Math.max(1, labels));
  const overHidden = side ? side === "hidden" : width < visibleBits;
  if ((overHidden ? width : visibleBits) > MOST_ENUMERATED)
    throw limitExceeded(
      `An exact likelihood needs a side of at most ${MOST_ENUMERATED} units, but there are ${height} visible and ${width} hidden. Use fewer hidden units.`,
    );
  const [ownBiases, otherBiases, bits] = overHidden
    ? [hiddenBiases, visibleBiases, width]
    : [visibleBiases, hiddenBiases, height - labels];
  const links = overHidden
    ? weights.map((_, cell) => weights[(cell % height) * width + Math.floor(cell / height)])
    : weights;
  const own = ownBiases.slice();
  const other = otherBiases.slice();
  const [visible, hidden] = overHidden ? [other, own] : [own, other];
  const states = 2 ** bits * (overHidden ? 1 : Math.max(1, labels));

  async function each(visit: (logWeight: number) => void): Promise<void> {
    for (let state = 0; state < states; state++) {
      other.set(otherBiases);
      for (let unit = 0; unit < own.length; unit++) {
        own[unit] = unit < bits ? (state >> unit) & 1 : Number(state >> bits === unit - bits);
        if (own[unit]) addScaled(other, links, 1, unit * other.length);
      }
      visit(dot(own, ownBiases) + activate(other, overHidden ? labels : 0));
      if (state % 1024 === 0) await task.pause();
    }
  }
  let total = -Infinity;
  await each((logWeight) => {
    total = logAddExp(total, logWeight);
  });
  if (!statistics) return total;
  await each((logWeight) => {
    const share = Math.exp(logWeight - total);
    addScaled(statistics.visibleBiases, visible, share);
    addScaled(statistics.hiddenBiases, hidden, share);
    for (let unit = 0; unit < height; unit++) {
      for (let at = 0; visible[unit] > 0 && at < width; at++)
        statistics.weights[unit * width + at] += share * visible[unit] * hidden[at];
    }
  });
  return total;
}
