/** Titsias and Shi, "Double Control Variates for Gradient Estimation in Discrete Latent Variable Models", 2022. */
import { type AdamState, adamStep, startAdam } from "@tracta/numerics";
import { drawPoints } from "../choices.js";
import type { Choices } from "../contract.js";
import { BINARY, define, leaveOneOut, RATE, SAMPLES, scoreSum } from "./traits.js";

/** A term of mean zero, made of the objective's linear approximations. */
function controlVariate(
  choices: Choices,
  points: Float32Array,
  gradients: Float32Array,
): Float64Array {
  const { examples, variables, probabilities } = choices;
  const count = points.length / probabilities.length;
  const total = new Float64Array(probabilities.length);
  for (let at = 0; at < points.length; at++) total[at % total.length] += gradients[at];
  const approximations = new Float64Array(count * examples).map((_, point) => {
    const from = (point % examples) * variables;
    let sum = 0;
    for (let bit = 0, at = point * variables; bit < variables; bit++, at++)
      sum += (total[from + bit] - gradients[at]) * (points[at] - probabilities[from + bit]);
    return sum / (count - 1);
  });
  return scoreSum(choices, points, leaveOneOut(approximations, examples)).map(
    (entry, at) => entry - (probabilities[at] * (1 - probabilities[at]) * total[at]) / count,
  );
}

export const doubleCv = define({
  ...BINARY,
  needs: "gradient",
  settings: {
    samples: SAMPLES,
    rate: RATE,
    coefficient: { type: "number", description: "Where the learned coefficient starts" },
  },
  initialState: ({ coefficient = 0 }) => startAdam(Float64Array.of(coefficient)),
  propose(choices, { random, state, settings: { samples = 2, rate = 1e-3 } }) {
    const points = drawPoints(choices, samples, random);
    let slope = 0;
    return {
      count: samples,
      points,
      combine(values, gradients) {
        const control = controlVariate(choices, points, gradients);
        const gradient = scoreSum(choices, points, leaveOneOut(values, choices.examples));
        for (let at = 0; at < gradient.length; at++) {
          gradient[at] += state.parameters[0] * control[at];
          slope += (2 * gradient[at] * control[at]) / gradient.length;
        }
        return gradient;
      },
      adapt: () => adamStep(state as AdamState, [slope], rate),
    };
  },
});
