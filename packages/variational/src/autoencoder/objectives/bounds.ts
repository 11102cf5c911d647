import type { Tensor } from "@tensorflow/tfjs";
import { is } from "@tracta/core";
import { tensorFlow } from "@tracta/neural";
import type { AutoencoderObjective, BoundTerms } from "../contracts.js";

/** Sums over cells and latents, and averages only over rows. */
export function negativeBound({ fit, divergence }: BoundTerms, weight = 1, freeBits = 0): Tensor {
  const tf = tensorFlow();
  const means = tf.mean(divergence, 0);
  const cost = tf.sum(freeBits > 0 ? tf.maximum(means, freeBits) : means);
  return tf.sub(weight === 1 ? cost : tf.mul(cost, weight), tf.mean(fit));
}

const RULES = { warmUp: is.whole(0), freeBits: is.real(0), group: is.whole(1), sampled: is.flag() };

function grouped(terms: BoundTerms, size: number): BoundTerms {
  if (size === 1) return terms;
  const tf = tensorFlow();
  const [rows, columns] = terms.divergence.shape as [number, number];
  const padded = tf.pad(terms.divergence, [
    [0, 0],
    [0, (size - (columns % size)) % size],
  ]);
  return { ...terms, divergence: tf.sum(tf.reshape(padded, [rows, -1, size]), 2) };
}

export const elbo: AutoencoderObjective<typeof RULES> = {
  settings: RULES,
  create: ({ settings: { warmUp = 0, freeBits = 0, group = 1, sampled } }) => ({
    loss: (pass) =>
      negativeBound(
        grouped(pass.terms(sampled), group),
        Math.min(1, (pass.step + 1) / (warmUp || 1)),
        freeBits,
      ),
  }),
};

const BETA_RULES = { beta: is.real(0) };

export const beta: AutoencoderObjective<typeof BETA_RULES> = {
  settings: BETA_RULES,
  penalizes: true,
  create: ({ settings }) => ({ loss: (pass) => negativeBound(pass.terms(), settings.beta ?? 4) }),
};

const IMPORTANCE_RULES = { samples: is.whole(1, 1000) };

export const importanceWeighted: AutoencoderObjective<typeof IMPORTANCE_RULES> = {
  settings: IMPORTANCE_RULES,
  create: ({ settings: { samples = 5 } }) => ({
    loss: (pass) => tensorFlow().neg(tensorFlow().mean(pass.bound(samples))),
  }),
};

const DIP_RULES = { offDiagonal: is.real(0), diagonal: is.real(0) };

/** Pulls a covariance towards the identity: that of the means, or with `whole` that of the codes. */
export const covariancePenalty = (whole: boolean): AutoencoderObjective<typeof DIP_RULES> => ({
  settings: DIP_RULES,
  penalizes: true,
  create: ({ width, settings: { offDiagonal = 10, diagonal = whole ? 10 : 100 } }) => ({
    loss(pass) {
      const tf = tensorFlow();
      const terms = pass.terms();
      const { mean, deviation } = terms.moments();
      const centred = tf.sub(mean, tf.mean(mean, 0));
      const identity = tf.eye(width);
      const ofMeans = tf.div(tf.matMul(centred, centred, true), mean.shape[0]);
      const covariance = whole
        ? tf.add(ofMeans, tf.mul(identity, tf.mean(tf.square(deviation), 0)))
        : ofMeans;
      const prices = tf.add(tf.mul(identity, diagonal - offDiagonal), offDiagonal);
      return tf.add(
        negativeBound(terms),
        tf.sum(tf.mul(prices, tf.square(tf.sub(covariance, identity)))),
      );
    },
  }),
});
