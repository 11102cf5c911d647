/** Several layers of latents, drawn from the top down along a path that the prior shares. */

import type { Tensor } from "@tensorflow/tfjs";
import { is } from "@tracta/core";
import { dense, tensorFlow } from "@tracta/neural";
import { beside } from "../../data/tensors.js";
import { halves, logNormalAt, type Normal, normalDivergence } from "../../gaussian.js";
import { UNITS } from "../../models/options.js";
import type { PosteriorFamily } from "../contracts.js";
import { head } from "./gaussians.js";

const RULES = { layers: is.whole(2, 16), width: UNITS };

/** Each layer has `latents` of its own. A code holds them all, the top one first. */
export const ladder: PosteriorFamily<typeof RULES> = {
  settings: RULES,
  create({ weights, features, latents, settings: { layers: count = 2, width = 64 } }) {
    const tf = tensorFlow();
    const hidden = (name: string, inputs: number) =>
      dense(weights, `posterior.${name}`, inputs, width, { activation: "relu" });
    const ups = Array.from({ length: count - 1 }, (_, at) =>
      hidden(`up${at}`, at === 0 ? features : width),
    );
    const layers = Array.from({ length: count }, (_, at) => {
      const below = at === count - 1 ? features : width;
      return {
        down: at === 0 ? undefined : hidden(`down${at}`, at * latents),
        prior: at === 0 ? undefined : head(weights, `prior${at}`, width, 2 * latents),
        posterior: head(weights, `moments${at}`, below + (at === 0 ? 0 : width), 2 * latents),
      };
    });
    function normalOf(raw: Tensor): Normal {
      const [mean, logDeviation] = halves(raw);
      return { mean, deviation: tf.exp(logDeviation) };
    }

    /** Without features, the posterior is the prior. */
    function descend(rows: number, input: Tensor | undefined, score: (shape: number[]) => Tensor) {
      const seen = input ? [input] : [];
      for (const up of input ? ups : []) seen.unshift(up(seen[0]));
      const drawn: { z: Tensor; prior: Normal; posterior: Normal }[] = [];
      for (const [at, layer] of layers.entries()) {
        const above = layer.down?.(beside(...drawn.map(({ z }) => z)));
        const prior = normalOf(layer.prior?.(above as Tensor) ?? tf.zeros([rows, 2 * latents]));
        const posterior = input ? normalOf(layer.posterior(beside(seen[at], above))) : prior;
        const z = tf.add(posterior.mean, tf.mul(posterior.deviation, score([rows, latents])));
        drawn.push({ z, prior, posterior });
      }
      return (term: (layer: (typeof drawn)[number]) => Tensor): Tensor =>
        beside(...drawn.map(term));
    }

    return {
      width: count * latents,
      draw(input, noise) {
        const join = descend(input.shape[0], input, noise.normal);
        return {
          z: join(({ z }) => z),
          logPosterior: join(({ z, posterior }) =>
            logNormalAt(z, posterior.mean, posterior.deviation),
          ),
          logPrior: join(({ z, prior }) => logNormalAt(z, prior.mean, prior.deviation)),
          divergence: join(({ prior, posterior }) => normalDivergence(posterior, prior)),
        };
      },
      centre: (input) => descend(input.shape[0], input, (shape) => tf.zeros(shape))(({ z }) => z),
      drawPrior: (rows, noise) => descend(rows, undefined, noise.normal)(({ z }) => z),
    };
  },
};
