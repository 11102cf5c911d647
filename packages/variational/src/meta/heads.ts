/** The part of a few-shot learner that adapts. Tensors have the shape [tasks, points, width]. */
import type { Tensor } from "@tensorflow/tfjs";
import {
  type Activation,
  dense,
  perceptron,
  stopGradient,
  tensorFlow,
  type Weights,
} from "@tracta/neural";
import { beside } from "../data/tensors.js";
import { type PointBatch, sharesOf } from "../tasks/episodes.js";

export interface Head {
  /** The state before any example is seen. */
  start(tasks: number): Tensor[];
  adapt(support: PointBatch, steps: number): Tensor[];
  predict(state: readonly Tensor[], x: Tensor): Tensor;
}

export interface HeadShape {
  readonly inputs: number;
  readonly outputs: number;
  readonly classes: boolean;
  readonly hidden: readonly number[];
  readonly activation: "relu" | "tanh" | "softplus";
  readonly summary: number;
  readonly innerRate: number;
  readonly firstOrder: boolean;
}

/** For each task, the mean squared error or cross-entropy. */
export function taskLosses(outputs: Tensor, { y, mask }: PointBatch, classes: boolean): Tensor {
  const tf = tensorFlow();
  const each = classes ? tf.neg(tf.mul(y, tf.logSoftmax(outputs))) : tf.square(tf.sub(outputs, y));
  return tf.sum(tf.mul(each, sharesOf(mask)), [1, 2]);
}

/** A conditional neural process: its state is the mean of the examples' features. */
export function summaryHead(
  weights: Weights,
  { inputs, outputs, hidden, activation, summary }: HeadShape,
): Head {
  const [tf, options] = [tensorFlow(), { activation: activation as Activation }];
  const features = perceptron(
    weights,
    "head.features",
    [inputs + outputs, ...hidden, summary],
    options,
  );
  const decoder = perceptron(
    weights,
    "head.decoder",
    [inputs + summary, ...hidden, outputs],
    options,
  );
  return {
    start: (tasks) => [tf.zeros([tasks, 1, summary])],
    adapt: ({ x, y, mask }) => [tf.sum(tf.mul(features(beside(x, y)), sharesOf(mask)), 1, true)],
    predict: ([state], x) =>
      decoder(beside(x, tf.add(state, tf.zeros([1, x.shape[1] as number, 1])))),
  };
}

/** Each activation's slope, from its input and its output. */
const SLOPES = {
  relu: (before: Tensor): Tensor => tensorFlow().step(stopGradient(before)),
  tanh: (_: Tensor, after: Tensor): Tensor => tensorFlow().sub(1, tensorFlow().square(after)),
  softplus: (before: Tensor): Tensor => tensorFlow().sigmoid(before),
};

/**
 * MAML: its state is each task's own weights. The inner gradient is written out as forward
 * operations, so that one backward pass gives the second-order terms.
 */
export function gradientHead(weights: Weights, shape: HeadShape): Head {
  const { inputs, outputs, classes, hidden, activation, innerRate, firstOrder } = shape;
  const [tf, sizes] = [tensorFlow(), [inputs, ...hidden, outputs]];
  const variables = sizes.slice(1).flatMap((width, at) => {
    dense(weights, `head.${at}`, sizes[at], width);
    return ["kernel", "bias"].map((part) => weights.variables.get(`head.${at}.${part}`) as Tensor);
  });

  /** Each layer's input, and its output before the activation. */
  function forward(state: readonly Tensor[], x: Tensor): { into: Tensor[]; out: Tensor[] } {
    const [into, out] = [[x], [] as Tensor[]];
    for (let at = 0; at <= hidden.length; at++) {
      out.push(tf.add(tf.matMul(into[at], state[2 * at]), state[2 * at + 1]));
      if (at < hidden.length) into.push(tf[activation](out[at]));
    }
    return { into, out };
  }

  function descend(state: readonly Tensor[], { x, y }: PointBatch, stride: Tensor): Tensor[] {
    const { into, out } = forward(state, x);
    const [last, moved] = [out[hidden.length], [...state]];
    let error = tf.mul(tf.sub(classes ? tf.softmax(last) : last, y), stride);
    for (let at = hidden.length; at >= 0; at--) {
      for (const [part, step] of [
        tf.matMul(into[at], error, true),
        tf.sum(error, 1, true),
      ].entries())
        moved[2 * at + part] = tf.sub(state[2 * at + part], firstOrder ? stopGradient(step) : step);
      if (at > 0)
        error = tf.mul(
          tf.matMul(error, state[2 * at], false, true),
          SLOPES[activation](out[at - 1], into[at]),
        );
    }
    return moved;
  }

  function start(tasks: number): Tensor[] {
    const copies = tasks > 1 ? tf.zeros([tasks, 1, 1]) : undefined;
    return variables.map((each) =>
      copies ? tf.add(each, copies) : tf.reshape(each, [1, -1, each.shape.at(-1) as number]),
    );
  }

  return {
    start,
    adapt(support, steps) {
      const stride = tf.mul(sharesOf(support.mask), classes ? innerRate : 2 * innerRate);
      let state = start(support.x.shape[0]);
      for (let step = 0; step < steps; step++) {
        const before = state;
        state = tf.tidy(() => descend(before, support, stride));
        tf.dispose(before);
      }
      return state;
    },
    predict: (state, x) => forward(state, x).out[hidden.length],
  };
}

const REACH = 2;

/**
 * Predicts the departure from the examples' mean, in units of `spread`. Real tasks differ mostly in
 * their level, and a few dozen of them cannot teach a network to take a mean as well as this does.
 */
export function centredHead(head: Head, spread: number): Head {
  const tf = tensorFlow();
  // One far row of a new task would otherwise make the gradient steps diverge.
  const bounded = (x: Tensor): Tensor => tf.mul(tf.tanh(tf.div(x, REACH)), REACH);
  return {
    start: (tasks) => [...head.start(tasks), tf.zeros([tasks, 1, 1])],
    adapt(support, steps) {
      const level = tf.sum(tf.mul(support.y, sharesOf(support.mask)), 1, true);
      return [
        ...head.adapt(
          { ...support, x: bounded(support.x), y: tf.div(tf.sub(support.y, level), spread) },
          steps,
        ),
        level,
      ];
    },
    predict: (state, x) =>
      tf.add(tf.mul(head.predict(state.slice(0, -1), bounded(x)), spread), state[state.length - 1]),
  };
}
