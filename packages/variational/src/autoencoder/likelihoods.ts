import type { Tensor } from "@tensorflow/tfjs";
import { tensorFlow } from "@tracta/neural";
import { logNormalAt } from "../gaussian.js";
import type { Likelihood } from "./contracts.js";

/** Its gradient is written out, which saves five passes over the largest tensors of a step. */
export function logBernoulli(logits: Tensor, x: Tensor): Tensor {
  const tf = tensorFlow();
  return tf.customGrad((own, save) => {
    (save as (kept: Tensor[]) => void)([own as Tensor, x]);
    return {
      value: tf.sub(tf.mul(x, own as Tensor), tf.softplus(own as Tensor)),
      gradFunc: (dy, [kept, bits]) => tf.mul(dy, tf.sub(bits, tf.sigmoid(kept))),
    };
  })(logits);
}

const grey: Likelihood = {
  support: "unit",
  start(mean) {
    const chance = Math.min(0.999, Math.max(0.001, mean));
    return [Math.log(chance / (1 - chance))];
  },
  logDensity: ([logits], x) => logBernoulli(logits, x),
  mean: ([logits]) => tensorFlow().sigmoid(logits),
  sample([logits], noise) {
    const tf = tensorFlow();
    return tf.step(tf.add(logits, noise.logistic(logits.shape)));
  },
};

/** In standard deviations of the column. Without it, one repeated value would have unbounded density. */
const LEAST_DEVIATION = 0.02;
const deviationOf = (raw: Tensor): Tensor =>
  tensorFlow().add(tensorFlow().softplus(raw), LEAST_DEVIATION);

const gaussian: Likelihood = {
  support: "real",
  start: (mean) => [mean, 0],
  logDensity: ([mean, raw], x) => logNormalAt(x, mean, deviationOf(raw)),
  mean: ([mean]) => mean,
  sample([mean, raw], noise) {
    const tf = tensorFlow();
    return tf.add(mean, tf.mul(deviationOf(raw), noise.normal(mean.shape)));
  },
};

const BIN = 1 / 256;
const spreadOf = (raw: Tensor): Tensor => tensorFlow().add(tensorFlow().softplus(raw), BIN / 16);

/** The two outer bins reach to infinity, so the 256 masses sum to 1. */
const logistic: Likelihood = {
  support: "bytes",
  start: (mean) => [mean, -2],
  logDensity([centre, raw], x) {
    const tf = tensorFlow();
    const step = tf.div(BIN, spreadOf(raw));
    const low = tf.mul(tf.sub(x, centre), tf.mul(step, 256));
    const [hasLow, hasHigh] = [tf.step(x), tf.step(tf.sub(1 - 1.5 * BIN, x))];
    // The mass is P(below the top) P(above the bottom) (1 - exp(-step)), in which nothing cancels.
    const belowTop = tf.softplus(tf.neg(tf.add(low, step)));
    const half = tf.tanh(tf.mul(step, 0.5));
    const logGap = tf.log(tf.div(tf.mul(half, 2), tf.add(half, 1)));
    return tf.sub(
      tf.mul(tf.mul(hasLow, hasHigh), logGap),
      tf.add(tf.mul(hasHigh, belowTop), tf.mul(hasLow, tf.softplus(low))),
    );
  },
  mean([centre]) {
    const tf = tensorFlow();
    return tf.clipByValue(tf.sub(centre, BIN / 2), 0, 1 - BIN);
  },
  sample([centre, raw], noise) {
    const tf = tensorFlow();
    const drawn = tf.add(centre, tf.mul(spreadOf(raw), noise.logistic(centre.shape)));
    return tf.mul(tf.clipByValue(tf.floor(tf.mul(drawn, 256)), 0, 255), BIN);
  },
};

export const LIKELIHOODS = {
  bernoulli: { ...grey, drawsBits: true },
  grey,
  gaussian,
  logistic,
} satisfies Record<string, Likelihood>;
