/**
 * Estimators that turn the objective's gradient at one point into one for the logits. Maddison, Mnih
 * and Teh, "The Concrete Distribution", 2017; Shekhovtsov, "Cold Analysis of Rao-Blackwellized
 * Straight-Through Gumbel-Softmax Gradient Estimator", 2023.
 */

import type { Random } from "@tracta/core";
import { sigmoid } from "@tracta/numerics";
import { allocatePoints, drawPoints, exponential, openUniform, softmaxAt } from "../choices.js";
import type { Choices, EstimatorKind, Proposal } from "../contract.js";
import { define, EITHER } from "./traits.js";

const PATHWISE = { ...EITHER, unbiased: false, needs: "gradient", pathwise: true } as const;
const temperature = { type: "number", min: 1e-6, description: "Of the softmax" } as const;

/** Adds `scale` times the backward product of a sigmoid or softmax whose output is `soft`. */
function addBackward(
  width: number,
  soft: Float64Array,
  gradients: Float32Array,
  scale: number,
  out: Float64Array,
): Float64Array {
  for (let from = 0; from < soft.length; from += width) {
    let mean = 0;
    for (let at = from; at < from + width; at++) mean += soft[at] * gradients[at];
    for (let at = from; at < from + width; at++)
      out[at] += scale * soft[at] * (gradients[at] - mean);
  }
  return out;
}

/** A mixture of the straight-through estimate and of the score times the objective's linear approximation. */
const mixture = (straight: number): EstimatorKind => ({
  ...PATHWISE,
  propose(choices, { random }) {
    const { width, probabilities } = choices;
    const points = drawPoints(choices, 1, random);
    return {
      count: 1,
      points,
      combine(_, gradients) {
        const out = new Float64Array(points.length);
        for (let from = 0; straight < 1 && from < points.length; from += width) {
          let rise = 0;
          for (let at = from; at < from + width; at++)
            rise += gradients[at] * (points[at] - probabilities[at]);
          for (let at = from; at < from + width; at++)
            out[at] = (1 - straight) * rise * (points[at] - probabilities[at]);
        }
        return addBackward(width, probabilities, gradients, straight, out);
      },
    };
  },
});

export const [straightThrough, darn, zgr] = [1, 0, 0.5].map(mixture);

function gumbel(choices: Choices, random: Random, heat: number, hard: boolean): Proposal {
  const { width, logits } = choices;
  const soft = new Float64Array(logits.length);
  const points = allocatePoints(choices, 1);
  for (let from = 0; from < logits.length; from += width) {
    if (width === 1) {
      const u = openUniform(random);
      soft[from] = sigmoid((logits[from] + Math.log(u / (1 - u))) / heat);
      points[from] = Number(soft[from] > 0.5);
      continue;
    }
    let best = from;
    for (let at = from; at < from + width; at++) {
      soft[at] = logits[at] - Math.log(exponential(random));
      if (soft[at] > soft[best]) best = at;
    }
    points[best] = 1;
    softmaxAt(soft, from, width, 1 / heat);
  }
  if (!hard) points.set(soft);
  return {
    count: 1,
    points,
    combine: (_, gradients) =>
      addBackward(width, soft, gradients, 1 / heat, new Float64Array(soft.length)),
  };
}

export const gumbelSoftmax = define({
  ...PATHWISE,
  needs: "relaxed",
  settings: { temperature },
  propose: (choices, { random, settings }) =>
    gumbel(choices, random, settings.temperature ?? 2 / 3, false),
});

export const straightGumbel = define({
  ...PATHWISE,
  settings: { temperature },
  propose: (choices, { random, settings }) =>
    gumbel(choices, random, settings.temperature ?? 0.5, true),
});

/** Draws the relaxed sample given the discrete one. For a bit, it may be the complement, whose slope is the same. */
function relaxGiven(
  { width, logits, probabilities }: Choices,
  points: Float32Array,
  heat: number,
  random: Random,
  soft: Float64Array,
): void {
  for (let from = 0; from < points.length; from += width) {
    if (width === 1) {
      const u = openUniform(random);
      const other = sigmoid(points[from] === 1 ? -logits[from] : logits[from]);
      soft[from] = sigmoid(-Math.log1p(u / ((1 - u) * other)) / heat);
      continue;
    }
    const winning = exponential(random);
    for (let at = from; at < from + width; at++)
      soft[at] =
        points[at] === 1 ? 0 : -Math.log1p(exponential(random) / (probabilities[at] * winning));
    softmaxAt(soft, from, width, 1 / heat);
  }
}

export const gumbelRao = define({
  ...PATHWISE,
  settings: {
    temperature,
    draws: { type: "integer", min: 1, description: "Relaxations of each sample" },
  },
  propose(choices, { random, settings: { temperature: heat = 0.5, draws = 10 } }) {
    const points = drawPoints(choices, 1, random);
    const own = random.fork();
    return {
      count: 1,
      points,
      combine(_, gradients) {
        const soft = new Float64Array(points.length);
        const out = new Float64Array(points.length);
        for (let draw = 0; draw < draws; draw++) {
          relaxGiven(choices, points, heat, own, soft);
          addBackward(choices.width, soft, gradients, 1 / (heat * draws), out);
        }
        return out;
      },
    };
  },
});
