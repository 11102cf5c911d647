/** Estimators that weigh the score of independent draws, or of all states. */
import { is, limitExceeded, unsupported } from "@tracta/core";
import { logAddExp } from "@tracta/numerics";
import { allocatePoints, drawPoints } from "../choices.js";
import {
  define,
  EITHER,
  leaveOneOut,
  logSumsOfOthers,
  SAMPLES,
  scaleParts,
  scoreSum,
} from "./traits.js";

const MOST_STATES = 2 ** 16;

export const exact = define({
  ...EITHER,
  propose(choices) {
    const { examples, variables, width, probabilities } = choices;
    const base = Math.max(2, width);
    const count = base ** variables;
    if (count > MOST_STATES)
      throw limitExceeded(
        `The estimator "exact" visits at most ${MOST_STATES} states, and these variables have ${base}^${variables}. Use one that samples, such as "rloo".`,
      );
    const points = allocatePoints(choices, count);
    const weights = new Float64Array(count * examples).fill(1);
    for (let point = 0; point < weights.length; point++) {
      let state = Math.floor(point / examples);
      for (let variable = 0; variable < variables; variable++, state = Math.floor(state / base)) {
        const value = state % base;
        const at = variable * width + (width === 1 ? 0 : value);
        const probability = probabilities[(point % examples) * variables * width + at];
        const on = width > 1 || value === 1;
        points[point * variables * width + at] = Number(on);
        weights[point] *= on ? probability : 1 - probability;
      }
    }
    return {
      count,
      points,
      weights,
      combine: (values) =>
        scoreSum(
          choices,
          points,
          values.map((value, at) => value * weights[at]),
        ),
    };
  },
});

/** Williams, "Simple Statistical Gradient-Following Algorithms for Connectionist Reinforcement Learning", 1992. */
export const reinforce = define({
  ...EITHER,
  settings: {
    baseline: is.real(0, 0.9999, "Subtracts a moving average with this decay"),
  },
  // The running sum of values and that of their weights, whose ratio is right from the first step.
  initialState: () => ({ average: new Float64Array(2) }),
  propose(choices, { random, settings: { baseline }, state: { average } }) {
    const points = drawPoints(choices, 1, random);
    let mean = 0;
    return {
      count: 1,
      points,
      combine(values) {
        mean = values.reduce((sum, value) => sum + value) / values.length;
        const level = average[1] > 0 ? average[0] / average[1] : 0;
        return scoreSum(
          choices,
          points,
          values.map((value) => value - level),
        );
      },
      adapt() {
        if (baseline !== undefined)
          average.set([baseline * average[0] + mean, baseline * average[1] + 1]);
      },
    };
  },
});

/** Kool, van Hoof and Welling, "Buy 4 REINFORCE Samples, Get a Baseline for Free!", 2019. */
export const rloo = define({
  ...EITHER,
  settings: { samples: SAMPLES },
  propose(choices, { random, settings: { samples = 2 } }) {
    const points = drawPoints(choices, samples, random);
    return {
      count: samples,
      points,
      combine: (values) => scoreSum(choices, points, leaveOneOut(values, choices.examples)),
    };
  },
});

/** Mnih and Rezende, "Variational Inference for Monte Carlo Objectives", 2016. */
export const vimco = define({
  ...EITHER,
  needs: "log-weights",
  propose(choices, { random }) {
    const points = drawPoints(choices, 1, random);
    return {
      count: 1,
      points,
      combine: (values) => scoreSum(choices, points, values),
      combineBound(logWeights, samples) {
        if (samples < 2)
          throw unsupported(
            'The estimator "vimco" needs a bound with at least 2 samples. Raise "samples", or use "disarm" or "rloo".',
          );
        const shift = Math.log((samples - 1) / samples);
        const signals = logSumsOfOthers(logWeights, samples).map(
          (others, at) => logAddExp(others, logWeights[at]) - others + shift,
        );
        return scaleParts(
          choices.probabilities.map((p, at) => points[at] - p),
          signals,
        );
      },
    };
  },
});
