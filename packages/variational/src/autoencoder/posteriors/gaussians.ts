import type { Tensor } from "@tensorflow/tfjs";
import { invalidOption } from "@tracta/core";
import { dense, type Layer, type Noise, tensorFlow, type Weights } from "@tracta/neural";
import { belowDiagonal, halves, logNormal, standardDivergence } from "../../gaussian.js";
import type { PosteriorFamily } from "../contracts.js";

/** It starts small, so that every posterior begins near the prior. */
export const head = (weights: Weights, name: string, inputs: number, outputs: number): Layer =>
  dense(weights, `posterior.${name}`, inputs, outputs, { gain: 0.3 });

export function drawDiagonal(
  [mean, logDeviation]: readonly Tensor[],
  noise: Noise,
): { z: Tensor; logPosterior: Tensor; deviation: Tensor } {
  const tf = tensorFlow();
  const score = noise.normal(mean.shape);
  const deviation = tf.exp(logDeviation);
  return {
    z: tf.add(mean, tf.mul(deviation, score)),
    deviation,
    // Most objectives never ask for it.
    get logPosterior() {
      return logNormal(score, logDeviation);
    },
  };
}

/** For each latent, of the Gaussian that `drawn` came from, from the standard normal. */
export const diagonalDivergence = (
  [mean, logDeviation]: readonly Tensor[],
  drawn: { readonly deviation: Tensor },
): Tensor => standardDivergence(mean, tensorFlow().square(drawn.deviation), logDeviation);

export const diagonal: PosteriorFamily = {
  create({ weights, features, latents }) {
    const tf = tensorFlow();
    const layer = head(weights, "moments", features, 2 * latents);
    return {
      width: latents,
      draw(input, noise) {
        const moments = halves(layer(input));
        const drawn = drawDiagonal(moments, noise);
        return {
          z: drawn.z,
          divergence: diagonalDivergence(moments, drawn),
          get logPosterior() {
            return drawn.logPosterior;
          },
          get logPrior() {
            return logNormal(drawn.z);
          },
        };
      },
      centre: (input) => halves(layer(input))[0],
      deviation: (input) => tf.exp(halves(layer(input))[1]),
    };
  },
};

const MOST_FULL = 256;

export const fullCovariance: PosteriorFamily = {
  create({ weights, features, latents }) {
    if (latents > MOST_FULL)
      throw invalidOption(
        `A full covariance takes up to ${MOST_FULL} latents. Take the posterior "iaf".`,
      );
    const tf = tensorFlow();
    const layer = head(weights, "moments", features, 2 * latents);
    const matrix = head(weights, "factor", features, latents ** 2);
    return {
      width: latents,
      draw(input, noise) {
        const [mean, logDeviation] = halves(layer(input));
        // Unscaled, the steps of so many entries add up to noise that drowns the means.
        const lower = tf.mul(
          tf.reshape(matrix(input), [-1, latents, latents]),
          tf.div(belowDiagonal(latents), latents),
        );
        const score = noise.normal(mean.shape);
        const deviation = tf.exp(logDeviation);
        const mixed = tf.sum(tf.mul(lower, tf.expandDims(score, 1)), 2);
        const z = tf.add(tf.add(mean, mixed), tf.mul(deviation, score));
        const variance = tf.add(tf.square(deviation), tf.sum(tf.square(lower), 2));
        return {
          z,
          logPosterior: logNormal(score, logDeviation),
          logPrior: logNormal(z),
          divergence: standardDivergence(mean, variance, logDeviation),
        };
      },
      centre: (input) => halves(layer(input))[0],
    };
  },
};
