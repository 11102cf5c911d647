import type { Tensor } from "@tensorflow/tfjs";
import { is } from "@tracta/core";
import { type Noise, stopGradient, tensorFlow } from "@tracta/neural";
import type { PosteriorFamily } from "../contracts.js";
import { head } from "./gaussians.js";

const RULES = { categories: is.whole(2, 1024) };

/** One-hot vectors along the last axis. */
export function drawOneHot(logits: Tensor, noise: Noise): Tensor {
  const tf = tensorFlow();
  const chosen = tf.argMax(tf.add(stopGradient(logits), noise.gumbel(logits.shape)), -1);
  return tf.cast(tf.oneHot(chosen, logits.shape.at(-1) as number), "float32");
}

/** Each latent is a bit, or with `categories` a one-hot vector. The prior is uniform. */
export const discrete: PosteriorFamily<typeof RULES> = {
  settings: RULES,
  create({ weights, features, latents, settings: { categories } }) {
    const tf = tensorFlow();
    const states = categories ?? 2;
    const width = latents * (categories ?? 1);
    const layer = head(weights, "logits", features, width);
    const logits = (input: Tensor): Tensor =>
      categories ? tf.reshape(layer(input), [-1, latents, categories]) : layer(input);
    /** Of shape [rows, latents, states]. */
    const logChances = (raw: Tensor): Tensor =>
      tf.logSoftmax(categories ? raw : tf.stack([tf.zerosLike(raw), raw], 2));
    const codeOf = (oneHot: Tensor): Tensor =>
      tf.reshape(categories ? oneHot : tf.slice(oneHot, [0, 0, 1]), [-1, width]);
    return {
      width,
      logits,
      draw(input, noise) {
        const logs = logChances(logits(input));
        const chosen = drawOneHot(logs, noise);
        return {
          z: codeOf(chosen),
          logPosterior: tf.sum(tf.mul(chosen, logs), 2),
          logPrior: tf.fill([input.shape[0], latents], -Math.log(states)),
          divergence: tf.add(tf.sum(tf.mul(tf.exp(logs), logs), 2), Math.log(states)),
        };
      },
      centre: (input) => codeOf(tf.exp(logChances(logits(input)))),
      drawPrior: (count, noise) => codeOf(drawOneHot(tf.zeros([count, latents, states]), noise)),
    };
  },
};
