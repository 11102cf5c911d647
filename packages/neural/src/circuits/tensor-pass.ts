/** A circuit's upward pass in tensor operations, which TensorFlow.js differentiates by itself. */
import type { Tensor } from "@tensorflow/tfjs";
import { type Plan, type Shard, Step } from "@tracta/circuits/backend";
import { stopGradient } from "../functions.js";
import { tensorFlow } from "../tensorflow.js";

/** Stands for the log of 0, as infinities would turn gradients into NaN. */
export const LOG_ZERO = -1e30;

/** Matrices of shape [sets, rows, columns] for a step, where there is one set, or one for each row. */
export function matricesOf(plan: Plan, weights: Tensor, step: number): Tensor {
  const tf = tensorFlow();
  const [start, units] = [plan.offsets[step], plan.units[step]];
  const own = tf.slice(weights, [0, start], [-1, plan.offsets[step + 1] - start]);
  return tf.reshape(
    own,
    plan.steps[step] === Step.table ? [own.shape[0], -1, units] : [own.shape[0], units, -1],
  );
}

/** The logarithm of exp(logs) times matrices, for logs of shape [rows, inputs]. */
export function logProduct(logs: Tensor, matrices: Tensor, transposed: boolean): Tensor {
  const tf = tensorFlow();
  const floored = tf.clipByValue(logs, LOG_ZERO, -LOG_ZERO);
  const peak = tf.max(stopGradient(floored), 1, true);
  const scaled = tf.reshape(tf.exp(tf.sub(floored, peak)), [
    matrices.shape[0],
    -1,
    logs.shape[1] as number,
  ]);
  const sums = tf.reshape(tf.matMul(scaled, matrices, false, transposed), [logs.shape[0], -1]);
  const vanished = tf.sub(1, tf.step(tf.sub(stopGradient(sums), 1e-37)));
  return tf.add(tf.add(tf.log(tf.add(sums, vanished)), peak), tf.mul(vanished, LOG_ZERO));
}

/** A row's code as log-weights of the cells: all 0 if it is missing. */
function indicators({ codes, rows }: Shard, variable: number, cells: number): Tensor {
  const logs = new Float32Array(rows * cells);
  for (let row = 0; row < rows; row++) {
    const code = codes[variable * rows + row];
    if (code >= 0) logs.fill(LOG_ZERO, row * cells, (row + 1) * cells)[row * cells + code] = 0;
  }
  return tensorFlow().tensor(logs, [rows, cells]);
}

export function tensorPass(
  plan: Plan,
  weights: Tensor,
  shard: Shard,
  driven: ReadonlyMap<number, Tensor>,
): Tensor {
  const tf = tensorFlow();
  const values: Tensor[] = [];
  function compute(step: number): Tensor {
    const supplied = shard.supplied.get(step);
    if (supplied)
      return tf.tensor(
        Float32Array.from(supplied, (log) => Math.max(LOG_ZERO, log)),
        [shard.rows, plan.units[step]],
      );
    if (plan.steps[step] === Step.table) {
      const tables = matricesOf(plan, weights, step);
      return logProduct(
        indicators(shard, plan.columns[step], tables.shape[1] as number),
        tables,
        false,
      );
    }
    const children = Array.from(
      plan.children.subarray(plan.childStarts[step], plan.childStarts[step + 1]),
      (child) => values[child],
    );
    if (plan.steps[step] === Step.product) return children.reduce((a, b) => tf.add(a, b));
    return logProduct(tf.concat(children, 1), matricesOf(plan, weights, step), true);
  }
  for (const step of plan.steps.keys()) values.push(driven.get(step) ?? compute(step));
  const root = tf.reshape(values[values.length - 1], [shard.rows]);
  return tf.where(tf.less(root, LOG_ZERO / 2), tf.fill([shard.rows], -Infinity, "float32"), root);
}
