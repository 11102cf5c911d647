/** Gaussian formulas, value by value. */
import type { Tensor } from "@tensorflow/tfjs";
import { tensorFlow } from "@tracta/neural";

export const HALF_LOG_TAU = 0.5 * Math.log(2 * Math.PI);

/** The log-density of a value that lies `score` deviations from its mean. */
export function logNormal(score: Tensor, logDeviation?: Tensor): Tensor {
  const tf = tensorFlow();
  const standard = tf.sub(tf.mul(tf.square(score), -0.5), HALF_LOG_TAU);
  return logDeviation ? tf.sub(standard, logDeviation) : standard;
}

export function logNormalAt(x: Tensor, mean: Tensor, deviation: Tensor): Tensor {
  const tf = tensorFlow();
  return logNormal(tf.div(tf.sub(x, mean), deviation), tf.log(deviation));
}

/** From the standard normal. `logDeviation` stands apart, as a full covariance takes it from the factor's diagonal. */
export function standardDivergence(mean: Tensor, variance: Tensor, logDeviation: Tensor): Tensor {
  const tf = tensorFlow();
  return tf.sub(tf.mul(tf.sub(tf.add(tf.square(mean), variance), 1), 0.5), logDeviation);
}

export interface Normal {
  readonly mean: Tensor;
  readonly deviation: Tensor;
}

/** Of `from` from `to`. */
export function normalDivergence(from: Normal, to: Normal): Tensor {
  const tf = tensorFlow();
  const ratio = tf.div(from.deviation, to.deviation);
  const shift = tf.div(tf.sub(from.mean, to.mean), to.deviation);
  return standardDivergence(shift, tf.square(ratio), tf.log(ratio));
}

/** The two halves of the last axis. */
export const halves = (x: Tensor): Tensor[] => tensorFlow().split(x, 2, x.rank - 1);

/** A square of 1 below the diagonal, and 0 elsewhere. */
export const belowDiagonal = (size: number): Tensor =>
  tensorFlow().tensor(
    new Float32Array(size * size).map((_, at) => (at % size < Math.floor(at / size) ? 1 : 0)),
    [size, size],
  );
