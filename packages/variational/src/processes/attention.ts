/** Tensors have the shape [tasks, points, width]. */
import type { Tensor } from "@tensorflow/tfjs";
import { dense, type Layer, perceptron, tensorFlow, type Weights } from "@tracta/neural";

/** What queries attend to. It does not depend on them, so it can be kept. */
export type Memory = Record<"keys" | "values" | "mask", Tensor>;

export interface Attention {
  remember(keys: Tensor, values: Tensor, mask: Tensor): Memory;
  /** Of shape [tasks, heads, queries, points]. They are all 0 in a task without points. */
  weigh(queries: Tensor, memory: Memory): Tensor;
  attend(queries: Tensor, memory: Memory): Tensor;
}

type Score = (queries: Tensor, keys: Tensor) => Tensor;

const dotProduct: Score = (queries, keys) => {
  const tf = tensorFlow();
  return tf.matMul(tf.div(queries, Math.sqrt(keys.shape[3] as number)), keys, false, true);
};

const SCORES: Readonly<Record<string, Score>> = {
  uniform: (queries, keys) =>
    tensorFlow().zeros([queries.shape[0], 1, queries.shape[2] as number, keys.shape[2] as number]),
  laplace(queries, keys) {
    const tf = tensorFlow();
    return tf.neg(tf.sum(tf.abs(tf.sub(tf.expandDims(queries, 3), tf.expandDims(keys, 2))), 4));
  },
  "dot-product": dotProduct,
  multihead: dotProduct,
};

export function createAttention(
  weights: Weights,
  name: string,
  kind: string,
  width: number,
  heads: number,
): Attention {
  const [tf, many] = [tensorFlow(), kind === "multihead"];
  const [query, key, value, out] = ["query", "key", "value", "out"].map(
    (part): Layer => (many ? dense(weights, `${name}.${part}`, width, width) : (x) => x),
  );
  // Keys start as the queries do, so that like attends to like from the first step.
  const [asked, offered] = ["query", "key"].map((part) =>
    weights.variables.get(`${name}.${part}.kernel`),
  );
  if (asked) tf.tidy(() => offered?.assign(tf.clone(asked)));
  const byHead = (x: Tensor): Tensor =>
    many
      ? tf.transpose(tf.reshape(x, [x.shape[0], -1, heads, width / heads]), [0, 2, 1, 3])
      : tf.expandDims(x, 1);
  const attention: Attention = {
    remember: (keys, values, mask) => ({
      keys: byHead(key(keys)),
      values: byHead(value(values)),
      mask: tf.reshape(mask, [mask.shape[0], 1, 1, -1]),
    }),
    weigh(queries, { keys, mask }) {
      const scores = tf.add(
        SCORES[kind](byHead(query(queries)), keys),
        tf.mul(tf.sub(mask, 1), 1e9),
      );
      return tf.mul(tf.softmax(scores), mask);
    },
    attend(queries, memory) {
      const mixed = tf.transpose(
        tf.matMul(attention.weigh(queries, memory), memory.values),
        [0, 2, 1, 3],
      );
      return out(tf.reshape(mixed, [...queries.shape.slice(0, 2), -1]));
    },
  };
  return attention;
}

function layerNorm(weights: Weights, name: string, width: number): Layer {
  const tf = tensorFlow();
  const [scale, shift] = [
    weights.add(`${name}.scale`, () => tf.ones([width])),
    weights.add(`${name}.shift`, () => tf.zeros([width])),
  ];
  return (x) => {
    const centred = tf.sub(x, tf.mean(x, -1, true));
    return tf.add(
      tf.mul(tf.div(centred, tf.sqrt(tf.add(tf.mean(tf.square(centred), -1, true), 1e-5))), scale),
      shift,
    );
  };
}

/** What follows attention in a transformer: a residual and a norm, then a small network with the same again. */
export function transformerBlock(
  weights: Weights,
  name: string,
  width: number,
): (queries: Tensor, attended: Tensor) => Tensor {
  const tf = tensorFlow();
  const [first, second] = [0, 1].map((at) => layerNorm(weights, `${name}.norm${at}`, width));
  const network = perceptron(weights, `${name}.network`, [width, width, width]);
  return (queries, attended) => {
    const mixed = first(tf.add(queries, attended));
    return second(tf.add(mixed, network(mixed)));
  };
}
