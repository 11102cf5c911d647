/** Continuous relaxations of bits and categories (Maddison, Mnih and Teh, "The Concrete Distribution", 2017). */

import type { Tensor } from "@tensorflow/tfjs";
import { invalidOption } from "@tracta/core";
import { type Noise, tensorFlow } from "@tracta/neural";
import { logGamma } from "@tracta/numerics";

export interface Relaxation {
  /** Shaped like the logits, and differentiable in them. */
  sample(noise: Noise): Tensor;
  /** One for each variable. */
  logDensity(x: Tensor): Tensor;
}

function tidied(temperature: number, { sample, logDensity }: Relaxation): Relaxation {
  if (!(temperature > 0 && temperature < Infinity))
    throw invalidOption(`A temperature must be a positive number, not ${temperature}.`);
  const tf = tensorFlow();
  return {
    sample: (noise) => tf.tidy(() => sample(noise)),
    logDensity: (x) => tf.tidy(() => logDensity(x)),
  };
}

/** The logarithm of a Concrete vector, over the last axis. Its density stays finite at any temperature. */
export function expConcrete(logits: Tensor, temperature: number): Relaxation {
  const tf = tensorFlow();
  const width = logits.shape[logits.rank - 1];
  return tidied(temperature, {
    sample: (noise) =>
      tf.logSoftmax(tf.div(tf.add(logits, noise.gumbel(logits.shape)), temperature)),
    logDensity: (x) =>
      tf.add(
        tf.sum(tf.logSoftmax(tf.sub(logits, tf.mul(x, temperature))), -1),
        logGamma(width) + (width - 1) * Math.log(temperature),
      ),
  });
}

/** A point of the simplex, over the last axis. */
export function concrete(logits: Tensor, temperature: number): Relaxation {
  const tf = tensorFlow();
  const inLogs = expConcrete(logits, temperature);
  return tidied(temperature, {
    sample: (noise) => tf.exp(inLogs.sample(noise)),
    logDensity: (x) => tf.sub(inLogs.logDensity(tf.log(x)), tf.sum(tf.log(x), -1)),
  });
}

/** The logit of a relaxed bit. */
export function logitConcrete(logits: Tensor, temperature: number): Relaxation {
  const tf = tensorFlow();
  return tidied(temperature, {
    sample: (noise) => tf.div(tf.add(logits, noise.logistic(logits.shape)), temperature),
    logDensity(x) {
      const offset = tf.sub(logits, tf.mul(x, temperature));
      return tf.add(tf.sub(offset, tf.mul(tf.softplus(offset), 2)), Math.log(temperature));
    },
  });
}

/** A relaxed bit, between 0 and 1. */
export function binaryConcrete(logits: Tensor, temperature: number): Relaxation {
  const tf = tensorFlow();
  const inLogits = logitConcrete(logits, temperature);
  return tidied(temperature, {
    sample: (noise) => tf.sigmoid(inLogits.sample(noise)),
    logDensity(x) {
      const on = tf.log(x);
      const off = tf.log1p(tf.neg(x));
      return tf.sub(inLogits.logDensity(tf.sub(on, off)), tf.add(on, off));
    },
  });
}
