/** GPT-2's layers on tensors, for training them or their adapters. */
import type { Tensor } from "@tensorflow/tfjs";
import { tensorFlow } from "@tracta/neural";
import { PROJECTIONS, type TransformerConfig } from "../models/transformer/architecture.js";
import type { Variables } from "./head-network.js";

export function normalize(rows: Tensor, name: string, tensors: Variables, epsilon: number): Tensor {
  const tf = tensorFlow();
  const centred = tf.sub(rows, tf.mean(rows, 1, true));
  const scale = tf.rsqrt(tf.add(tf.mean(tf.square(centred), 1, true), epsilon));
  return tf.add(tf.mul(tf.mul(centred, scale), tensors[`${name}.weight`]), tensors[`${name}.bias`]);
}

/**
 * @param rows - Sequences of `length` rows each, end to end.
 * @param update - What an adapter adds to a projection of these inputs.
 */
export function transformerLayer(
  rows: Tensor,
  length: number,
  layer: number,
  { config, tensors }: { readonly config: TransformerConfig; readonly tensors: Variables },
  update?: (projection: number, inputs: Tensor) => Tensor,
): Tensor {
  const tf = tensorFlow();
  const { width, heads, epsilon } = config;
  const size = width / heads;
  function project(projection: number, inputs: Tensor): Tensor {
    const name = `h.${layer}.${PROJECTIONS[projection]}`;
    const plain = tf.add(tf.matMul(inputs, tensors[`${name}.weight`]), tensors[`${name}.bias`]);
    return update ? tf.add(plain, update(projection, inputs)) : plain;
  }
  const mixed = project(0, normalize(rows, `h.${layer}.ln_1`, tensors, epsilon));
  const [queries, keys, values] = tf
    .split(mixed, 3, 1)
    .map((part) =>
      tf.reshape(tf.transpose(tf.reshape(part, [-1, length, heads, size]), [0, 2, 1, 3]), [
        -1,
        length,
        size,
      ]),
    );
  const future = new Float32Array(length * length);
  for (let row = 0; row < length; row++)
    future.fill(-1e9, row * (length + 1) + 1, (row + 1) * length);
  const scores = tf.matMul(tf.mul(queries, config.scales[layer]), keys, false, true);
  const attended = tf.matMul(
    tf.softmax(tf.add(scores, tf.tensor(future, [length, length]))),
    values,
  );
  const joined = tf.transpose(tf.reshape(attended, [-1, heads, length, size]), [0, 2, 1, 3]);
  const middle = tf.add(rows, project(1, tf.reshape(joined, [-1, width])));
  const wide = project(2, normalize(middle, `h.${layer}.ln_2`, tensors, epsilon));
  const active =
    config.activation === "relu"
      ? tf.relu(wide)
      : tf.mul(
          wide,
          tf.sigmoid(tf.mul(wide, tf.add(tf.mul(tf.square(wide), 0.0713548163), 1.59576912))),
        );
  return tf.add(middle, project(3, active));
}
