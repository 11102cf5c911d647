/** FactorVAE, after Kim, "Interpretable Models in Probabilistic Machine Learning", 2019, and the two relatives that it compares with. */

import type { Tensor } from "@tensorflow/tfjs";
import { is } from "@tracta/core";
import { stopGradient, tensorFlow } from "@tracta/neural";
import { UNITS } from "../../models/options.js";
import type { AutoencoderObjective } from "../contracts.js";
import { negativeBound } from "./bounds.js";
import { Discriminator, permuteColumns } from "./discriminator.js";

const RULES = { gamma: is.real(0), layers: is.whole(1, 16), width: UNITS, rate: is.real(0) };

interface Variant {
  /** What real codes are told from. */
  readonly against: "permuted" | "prior";
  /** The weight of each row's divergence from the prior. */
  readonly weight: number;
  readonly gamma: number;
}

export const adversarial = (variant: Variant): AutoencoderObjective<typeof RULES> => ({
  settings: RULES,
  penalizes: true,
  create({ weights, width: code, settings }) {
    const { gamma = variant.gamma, layers = 3, width = 64, rate = 0.001 } = settings;
    const tf = tensorFlow();
    const sizes = [code, ...new Array<number>(layers).fill(width)];
    const critic = new Discriminator(sizes, rate, weights.noise.random.integer(2 ** 32));
    weights.attach("discriminator", critic);
    let real: Tensor | undefined;
    return {
      loss(pass) {
        const terms = pass.terms();
        real?.dispose();
        real = tf.keep(stopGradient(terms.z));
        const bound = negativeBound(terms, variant.weight);
        return gamma > 0 ? tf.add(bound, tf.mul(tf.mean(critic.logRatio(terms.z)), gamma)) : bound;
      },
      update: (pass) =>
        critic.learn(
          real as Tensor,
          variant.against === "prior"
            ? pass.priorCodes()
            : permuteColumns(pass.otherCodes(), pass.noise.random),
        ),
      async report() {
        const { accuracy, logRatio } = await critic.figures();
        const name =
          variant.against === "prior" ? "estimatedPriorDivergence" : "estimatedTotalCorrelation";
        return { discriminatorAccuracy: accuracy, [name]: logRatio };
      },
      dispose() {
        real?.dispose();
        critic.dispose();
      },
    };
  },
});
