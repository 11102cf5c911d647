/** Dimitriev and Zhou, "ARMS: Antithetic-REINFORCE-Multi-Sample Gradient for Binary Variables", 2021. */
import { is } from "@tracta/core";
import { normalQuantile, sigmoid } from "@tracta/numerics";
import { allocatePoints } from "../choices.js";
import { bothBelow, bothNormalsBelow, drawCentredNormals, drawRoots, rootOf } from "./copulas.js";
import { BINARY, define, leaveOneOut, SAMPLES, scoreSum } from "./traits.js";

export const arms = define({
  ...BINARY,
  settings: {
    samples: SAMPLES,
    copula: is.oneOf(["dirichlet", "gaussian"], "What couples the samples"),
  },
  propose(choices, { random, settings: { samples = 4, copula } }) {
    const { logits } = choices;
    const points = allocatePoints(choices, samples);
    const draws = new Float64Array(samples);
    const gaussian = copula === "gaussian";
    const bothNormals = bothNormalsBelow(samples);
    const corrections = logits.map((logit, at) => {
      const rare = sigmoid(-Math.abs(logit));
      const bound = gaussian ? normalQuantile(rare) : rootOf(rare, samples);
      (gaussian ? drawCentredNormals : drawRoots)(draws, random);
      for (let sample = 0; sample < samples; sample++)
        points[sample * logits.length + at] = Number(draws[sample] < bound === logit < 0);
      if (rare === 0) return 1;
      return (
        (rare * (1 - rare)) /
        (rare - (gaussian ? bothNormals(bound) : bothBelow(bound, bound, samples)))
      );
    });
    return {
      count: samples,
      points,
      combine: (values) =>
        scoreSum(choices, points, leaveOneOut(values, choices.examples)).map(
          (entry, at) => entry * corrections[at],
        ),
    };
  },
});
