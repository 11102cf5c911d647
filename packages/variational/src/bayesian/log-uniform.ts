/** The divergence of multiplicative noise N(1, alpha) from the log-uniform prior, by log alpha. */
import type { Tensor } from "@tensorflow/tfjs";
import { tensorFlow } from "@tracta/neural";
import { logGamma } from "@tracta/numerics";

const [LOWEST, HIGHEST, PER_UNIT] = [-12, 12, 64];

/**
 * With v = 1 / (2 alpha) and k ~ Poisson(v), the divergence is half the mean of
 * digamma(k + 1/2) - digamma(1/2), and its slope is -v / 2 times the mean of 1 / (k + 1/2).
 */
function tabulate(): Float32Array {
  const reach = (v: number): number => 10 * Math.sqrt(v) + 30;
  const most = Math.exp(-LOWEST) / 2;
  const digammas = new Float64Array(Math.ceil(most + reach(most)) + 1);
  for (let k = 1; k < digammas.length; k++) digammas[k] = digammas[k - 1] + 1 / (k - 0.5);
  const points = Array.from({ length: (HIGHEST - LOWEST) * PER_UNIT + 2 }, (_, at) => {
    const v = Math.exp(-LOWEST - at / PER_UNIT) / 2;
    let k = Math.max(0, Math.floor(v - reach(v)));
    let [chance, value, slope] = [Math.exp(k * Math.log(v) - v - logGamma(k + 1)), 0, 0];
    for (; k < v + reach(v); chance *= v / ++k) {
      value += (chance * digammas[k]) / 2;
      slope -= (chance * v) / (2 * k + 1);
    }
    return [value, slope];
  });
  return Float32Array.from(points.slice(1).flatMap((next, at) => [...points[at], ...next]));
}

let table: Float32Array | undefined;

/** It is 0 in the limit of large alpha. Below its table it goes on with a slope of -1/2. */
export function exactDivergence(logAlpha: Tensor): Tensor {
  const tf = tensorFlow();
  table ??= tabulate();
  const entries = table;
  return tf.customGrad((given, save) => {
    const flat = tf.reshape(given as Tensor, [-1, 1]);
    const place = tf.mul(tf.sub(tf.clipByValue(flat, LOWEST, HIGHEST), LOWEST), PER_UNIT);
    const below = tf.floor(place);
    const found = tf.gather(
      tf.tensor(entries, [entries.length / 4, 4]),
      tf.cast(tf.reshape(below, [-1]), "int32"),
    );
    const [low, high] = tf.split(found, 2, 1);
    const [value, slope] = tf.split(
      tf.add(low, tf.mul(tf.sub(high, low), tf.sub(place, below))),
      2,
      1,
    );
    (save as (kept: Tensor[]) => void)([tf.reshape(slope, logAlpha.shape)]);
    return {
      value: tf.reshape(tf.add(value, tf.mul(tf.relu(tf.sub(LOWEST, flat)), 0.5)), logAlpha.shape),
      gradFunc: (dy, [kept]) => tf.mul(dy, kept),
    };
  })(logAlpha);
}

const CUBIC = [0.58629921, -1.50204118, 1.16145124];
/** Makes it equal the exact divergence at alpha = 1. */
const OFFSET = 0.42669 + CUBIC[0] + CUBIC[1] + CUBIC[2];

/** Kingma's approximation. It holds only up to alpha = 1. */
export function polynomialDivergence(logAlpha: Tensor): Tensor {
  const tf = tensorFlow();
  const alpha = tf.exp(logAlpha);
  const cubic = CUBIC.reduce((sum: Tensor, term) => tf.mul(tf.add(sum, term), alpha), tf.scalar(0));
  return tf.sub(OFFSET, tf.add(tf.mul(logAlpha, 0.5), cubic));
}

/** The fit of Molchanov, Ashukha and Vetrov. It is within 0.01 for every alpha, and cheap enough for every weight. */
export function sigmoidDivergence(logAlpha: Tensor): Tensor {
  const tf = tensorFlow();
  const gate = tf.sigmoid(tf.sub(-1.8732, tf.mul(logAlpha, 1.48695)));
  return tf.add(tf.mul(gate, 0.63576), tf.mul(tf.softplus(tf.neg(logAlpha)), 0.5));
}
