/** Contrastive divergence (Hinton, 2002), its persistent form (Tieleman, 2008), and the exact gradient. */

import type { Work } from "@tracta/core";
import { addScaled, sumOf } from "@tracta/numerics";
import type { Dense } from "@tracta/numerics/dense";
import { downward, draw, type Layer, logPartition, type Statistics, upward } from "./layer.js";

export interface Schedule {
  readonly method: "contrastive" | "persistent" | "exact";
  readonly steps: number;
  readonly epochs: number;
  readonly batch: number;
  readonly rate: number;
}

const PARTS = ["weights", "visibleBiases", "hiddenBiases"] as const;

/** The cases `rows` of some columns, a row each. */
export function batchOf(
  columns: readonly ArrayLike<number>[],
  rows: ArrayLike<number>,
): Float64Array {
  const batch = new Float64Array(rows.length * columns.length);
  for (let unit = 0; unit < columns.length; unit++) {
    const values = columns[unit];
    for (let at = 0; at < rows.length; at++) batch[at * columns.length + unit] = values[rows[at]];
  }
  return batch;
}

/** The sum over cases of their statistics, each times its share, as one matrix product. */
function statisticsOf(
  visible: Float64Array,
  hidden: Float64Array,
  shares: readonly number[],
  dense: Dense,
): Statistics {
  const rows = visible.length / shares.length;
  const columns = hidden.length / shares.length;
  const [visibleBiases, hiddenBiases, scaled] = [rows, columns, hidden.length].map(
    (length) => new Float64Array(length),
  );
  for (const [at, share] of shares.entries()) {
    addScaled(visibleBiases, visible, share, at * rows);
    addScaled(hiddenBiases, hidden, share, at * columns);
    addScaled(scaled.subarray(at * columns, (at + 1) * columns), hidden, share, at * columns);
  }
  return {
    visibleBiases,
    hiddenBiases,
    weights: dense.multiply(visible, scaled, { rows, columns, transposeA: true }),
  };
}

const evenly = (count: number, total: number): number[] => new Array(count).fill(total / count);

function joined(first: Float64Array, second: Float64Array): Float64Array {
  const both = new Float64Array(first.length + second.length);
  both.set(first);
  both.set(second, first.length);
  return both;
}

/** The gradient of the mean log-likelihood of a batch. */
export async function exactGradient(
  layer: Layer,
  visible: Float64Array,
  dense: Dense,
  { task }: Pick<Work, "task">,
): Promise<Statistics> {
  const gradient = statisticsOf(
    visible,
    upward(layer, visible, dense),
    evenly(visible.length / layer.visibleBiases.length, 1),
    dense,
  );
  const [weights, visibleBiases, hiddenBiases] = PARTS.map(
    (part) => new Float64Array(layer[part].length),
  );
  const model = { weights, visibleBiases, hiddenBiases };
  await logPartition(layer, task, model);
  for (const part of PARTS) addScaled(gradient[part], model[part], -1);
  return gradient;
}

export async function trainLayer(
  columns: readonly Float64Array[],
  width: number,
  labels: number,
  schedule: Schedule,
  dense: Dense,
  call: Work,
): Promise<Layer> {
  const { random, task } = call;
  const rows = columns[0].length;
  const layer: Layer = {
    // From zero, the hidden units would stay alike.
    weights: new Float64Array(columns.length * width).map(() => 0.01 * random.normal()),
    visibleBiases: Float64Array.from(columns, (values, unit) => {
      const mean = (sumOf(values) + 0.5) / (rows + 1);
      return Math.log(unit < columns.length - labels ? mean / (1 - mean) : mean);
    }),
    hiddenBiases: new Float64Array(width),
    labels,
  };
  let chains: Float64Array | undefined;
  function contrast(visible: Float64Array): Statistics {
    const hidden = upward(layer, visible, dense);
    let end = visible;
    let means = chains ? upward(layer, chains, dense) : hidden;
    for (let step = 0; step < schedule.steps; step++) {
      end = downward(layer, draw(means.slice(), random), random, dense);
      means = upward(layer, end, dense);
    }
    if (schedule.method === "persistent") chains = end;
    const shares = [...evenly(hidden.length / width, 1), ...evenly(means.length / width, -1)];
    return statisticsOf(joined(visible, end), joined(hidden, means), shares, dense);
  }
  for (let epoch = 0; epoch < schedule.epochs; epoch++) {
    const order = random.permutation(rows);
    for (let first = 0; first < rows; first += schedule.batch) {
      const done = (epoch + first / rows) / schedule.epochs;
      const visible = batchOf(columns, order.subarray(first, first + schedule.batch));
      const gradient =
        schedule.method === "exact"
          ? await exactGradient(layer, visible, dense, call)
          : contrast(visible);
      for (const part of PARTS) addScaled(layer[part], gradient[part], schedule.rate * (1 - done));
      task.report("Training", done, { epoch: epoch + 1 });
      await task.pause();
    }
  }
  return layer;
}
