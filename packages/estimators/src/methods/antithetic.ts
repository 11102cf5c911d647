/**
 * Bits drawn from a uniform number and from its mirror image. Yin and Zhou, "ARM: Augment-REINFORCE-Merge
 * Gradient for Stochastic Binary Networks", 2019; Dong, Mnih and Tucker, "DisARM: An Antithetic Gradient
 * Estimator for Binary Latent Variables", 2020.
 */

import type { Random } from "@tracta/core";
import { is } from "@tracta/core";
import { logAddExp } from "@tracta/numerics";
import { allocatePoints } from "../choices.js";
import type { Choices, Proposal } from "../contract.js";
import { augmentCategories } from "./swaps.js";
import { BINARY, byDifference, define, EITHER, logSumsOfOthers, scaleParts } from "./traits.js";

export const ar = define({
  ...EITHER,
  propose(choices, { random }) {
    if (choices.family === "categorical") return augmentCategories(choices, random);
    const points = allocatePoints(choices, 1);
    const direction = choices.probabilities.map((p, at) => {
      const u = random.uniform();
      points[at] = Number(u < p);
      return 1 - 2 * u;
    });
    return { count: 1, points, combine: (values) => scaleParts(direction, values) };
  },
});

export const arm = define({
  ...BINARY,
  propose(choices, { random }) {
    const { probabilities } = choices;
    const points = allocatePoints(choices, 2);
    const direction = probabilities.map((p, at) => {
      const u = random.uniform();
      points[at] = Number(1 - u < p);
      points[probabilities.length + at] = Number(u < p);
      return u - 0.5;
    });
    return { count: 2, points, combine: byDifference(direction) };
  },
});

/** @param coupling - The chance that a bit's second draw mirrors its first, and is not independent. */
function mirroredPair(
  choices: Choices,
  random: Random,
  coupling: number,
): Proposal & { direction: Float64Array } {
  const { probabilities } = choices;
  const { length } = probabilities;
  const points = allocatePoints(choices, 2);
  const direction = new Float64Array(length);
  for (let at = 0; at < length; at++) {
    const p = probabilities[at];
    const u = random.uniform();
    points[at] = Number(1 - u < p);
    points[length + at] = Number(
      (coupling === 1 || random.uniform() < coupling ? u : random.uniform()) < p,
    );
    const likelier = Math.max(p, 1 - p);
    direction[at] =
      (0.5 * (points[at] - points[length + at]) * likelier) /
      (coupling + (1 - coupling) * likelier);
  }
  return { count: 2, points, direction, combine: byDifference(direction) };
}

export const disarm = define({
  ...BINARY,
  propose(choices, { random }) {
    const pair = mirroredPair(choices, random, 1);
    return {
      ...pair,
      // Each sample is exchanged for its mirror image, in both sets, while the others stay.
      combineBound(logWeights, samples) {
        const others = logSumsOfOthers(logWeights, samples);
        const half = logWeights.length / 2;
        const signals = logWeights.subarray(0, half).map((own, at) => {
          const gain = (rest: number): number =>
            logAddExp(rest, own) - logAddExp(rest, logWeights[half + at]);
          return (gain(others[at]) + gain(others[half + at])) / 2;
        });
        return scaleParts(pair.direction, signals);
      },
    };
  },
});

export const disarmInterpolated = define({
  ...BINARY,
  settings: {
    coupling: is.real(0, 1, "The chance that a pair is antithetic"),
  },
  propose: (choices, { random, settings: { coupling = 0.5 } }) =>
    mirroredPair(choices, random, coupling),
});
