/** The encoder of Yin, "Variational Methods with Dependence Structure", 2020. */

import type { Tensor } from "@tensorflow/tfjs";
import { is } from "@tracta/core";
import { dense, type Noise, tensorFlow } from "@tracta/neural";
import { beside, logMeanExp } from "../../data/tensors.js";
import { halves, logNormal } from "../../gaussian.js";
import { UNITS } from "../../models/options.js";
import type { PosteriorFamily } from "../contracts.js";
import { diagonalDivergence, drawDiagonal, head } from "./gaussians.js";

const RULES = { layers: is.whole(1, 8), width: UNITS, hidden: UNITS, mixing: is.whole(0, 1000) };

/** `mixing` further draws estimate the density. Their number grows from 1 in the course of training. */
export const semiImplicit: PosteriorFamily<typeof RULES> = {
  settings: RULES,
  create({ weights, features, latents, settings }) {
    const { layers: count = 3, width = 30, hidden = 60, mixing = 10 } = settings;
    const tf = tensorFlow();
    const layers = Array.from({ length: count }, (_, at) => {
      const name = `posterior.layer${at}`;
      const bits = Math.ceil((width * (count - at)) / count);
      return {
        bits,
        // A row's part is the same in all its draws, so it is worked out once.
        ofRow: dense(weights, `${name}.row`, features, hidden),
        ofDraw: dense(weights, `${name}.draw`, bits + (at === 0 ? 0 : width), hidden, {
          bias: false,
        }),
        out: dense(weights, `${name}.out`, hidden, width),
      };
    });
    const [ofRow, ofDraw] = [
      head(weights, "row", features, 2 * latents),
      // It starts as the Gaussian encoder.
      dense(weights, "posterior.draw", width, 2 * latents, { gain: 0.03 }),
    ];

    /** Means and log-deviations, of shape [draws, rows, latents]. */
    function mix(input: Tensor, draws: number, noise: Noise): Tensor[] {
      let state: Tensor | undefined;
      for (const layer of layers) {
        const bits = tf.step(tf.sub(noise.uniform([draws, input.shape[0], layer.bits]), 0.5));
        state = layer.out(tf.relu(tf.add(layer.ofDraw(beside(state, bits)), layer.ofRow(input))));
      }
      return halves(tf.add(ofDraw(state as Tensor), ofRow(input)));
    }

    return {
      width: latents,
      draw(input, noise, progress) {
        const draws = 1 + Math.min(mixing, Math.max(1, Math.ceil(progress * mixing)));
        const [means, logDeviations] = mix(input, draws, noise);
        const own = [means, logDeviations].map((x) => tf.squeeze(tf.slice(x, 0, 1), [0]));
        const drawn = drawDiagonal(own, noise);
        const { z } = drawn;
        const scores = tf.mul(tf.sub(z, means), tf.exp(tf.neg(logDeviations)));
        // The sum over latents comes first, or their dependence would be lost.
        const logs = tf.sum(logNormal(scores, logDeviations), 2);
        const logPosterior = tf.expandDims(logMeanExp(logs, draws), 1);
        // The own Gaussian's divergence has a formula, so only the mixture's ratio to it is sampled.
        const ofOwn = tf.sub(diagonalDivergence(own, drawn), drawn.logPosterior);
        return {
          z,
          logPosterior,
          divergence: tf.add(logPosterior, tf.sum(ofOwn, 1, true)),
          logPrior: tf.sum(logNormal(z), 1, true),
        };
      },
      centre: (input, noise) => tf.mean(mix(input, 32, noise)[0], 0),
    };
  },
};
