/** The drivers for one layer of choices under a plain function. */
import { checkOptionNames, is, readSettings } from "@tracta/core";
import { logAddExp, logSumExp } from "@tracta/numerics";
import { checkRoom, choicesOf, type Logits } from "../choices.js";
import type { Choices } from "../contract.js";
import { type CallOptions, ChosenEstimator, type Estimator } from "../estimator.js";
import {
  type Evaluation,
  evaluateAttempt,
  evaluatePoints,
  hasGradient,
  type Objective,
  type Points,
  pointsOf,
  weightedMeans,
} from "./objective.js";

export interface Estimate {
  /** Of the objective's mean, for each example. */
  readonly values: Float64Array;
  /** Uphill, and shaped like the logits. */
  readonly gradient: Float64Array;
  /** The rows that the objective was given. */
  readonly evaluations: number;
}

export const CALL_OPTIONS = ["layer", "random", "learn"];

/** Estimates each example's mean of the objective, and its gradient by that example's logits. */
export async function estimateGradient(
  estimator: Estimator,
  logits: Logits,
  objective: Objective,
  options: CallOptions = {},
): Promise<Estimate> {
  checkOptionNames("estimateGradient", options, CALL_OPTIONS);
  const attempt = ChosenEstimator.of(estimator).attempt(
    choicesOf(logits),
    { gradient: hasGradient(objective) },
    options,
  );
  const { values, gradients, evaluations } = await evaluateAttempt(
    attempt,
    (points, differentiate) => evaluatePoints(objective, points, differentiate),
  );
  return {
    values: weightedMeans(attempt, values),
    gradient: attempt.finish(values, gradients),
    evaluations,
  };
}

export interface BoundOptions extends CallOptions {
  /** The draws whose weights are averaged inside the logarithm. */
  readonly samples: number;
}

export const checkSamples = (owner: string, samples: number | undefined): number =>
  readSettings(owner, { samples: is.whole(1) }, { samples: samples ?? 0 }).samples as number;

/** Each example's variables, `samples` times over. */
function copiesOf(choices: Choices, samples: number): Choices {
  const size = choices.variables * choices.width;
  checkRoom(choices.logits.length * samples);
  const repeat = (array: Float64Array): Float64Array =>
    new Float64Array(array.length * samples).map(
      (_, at) => array[Math.floor(at / (size * samples)) * size + (at % size)],
    );
  return {
    ...choices,
    variables: choices.variables * samples,
    logits: repeat(choices.logits),
    probabilities: repeat(choices.probabilities),
  };
}

/** The log of the sum over each example's states of exp(x · logits). */
function logNormalisers({ examples, variables, width, logits }: Choices): Float64Array {
  const sums = new Float64Array(examples);
  for (let variable = 0; variable < examples * variables; variable++)
    sums[Math.floor(variable / variables)] +=
      width === 1
        ? logAddExp(0, logits[variable])
        : logSumExp(logits.subarray(variable * width, (variable + 1) * width));
  return sums;
}

/**
 * The same for the multi-sample bound, the mean of log(mean_k p(data, x_k) / q(x_k)).
 *
 * @param logJoint - Gives log p(data, x). The driver supplies q, with its share of the gradient.
 */
export async function estimateBound(
  estimator: Estimator,
  logits: Logits,
  logJoint: Objective,
  options: BoundOptions,
): Promise<Estimate> {
  checkOptionNames("estimateBound", options ?? {}, [...CALL_OPTIONS, "samples"]);
  const samples = checkSamples("estimateBound", options?.samples);
  const choices = choicesOf(logits);
  const size = choices.variables * choices.width;
  const normalisers = logNormalisers(choices);
  const attempt = ChosenEstimator.of(estimator).attempt(
    copiesOf(choices, samples),
    { gradient: hasGradient(logJoint), bound: true },
    options,
  );
  const places = [...attempt.weights.keys()].filter((at) => attempt.weights[at] !== 0);
  const allLogWeights = new Float64Array(attempt.weights.length * samples);
  const gradient = new Float64Array(choices.logits.length);

  async function evaluateSets(sets: Points, differentiate: boolean): Promise<Evaluation> {
    const examples = new Int32Array(places.length * samples).map(
      (_, row) => sets.examples[Math.floor(row / samples)],
    );
    const { values: logWeights, gradients } = await evaluatePoints(
      logJoint,
      pointsOf(choices, sets.values.slice(), examples),
      differentiate,
    );
    for (const [row, example] of examples.entries()) {
      logWeights[row] += normalisers[example];
      for (let at = 0; at < size; at++)
        logWeights[row] -= sets.values[row * size + at] * choices.logits[example * size + at];
    }
    const values = Float64Array.from(places, (place, set) => {
      const own = logWeights.subarray(set * samples, (set + 1) * samples);
      const total = logSumExp(own);
      allLogWeights.set(own, place * samples);
      for (let row = set * samples; row < (set + 1) * samples; row++) {
        const share = Math.exp(logWeights[row] - total);
        for (
          let at = row * size, logit = examples[row] * size;
          at < (row + 1) * size;
          at++, logit++
        ) {
          // The weights contain q. This direct term has mean zero only for a single sample.
          gradient[logit] -=
            attempt.weights[place] * share * (sets.values[at] - choices.probabilities[logit]);
          if (gradients) gradients[at] = share * (gradients[at] - choices.logits[logit]);
        }
      }
      return total - Math.log(samples);
    });
    return { values, gradients };
  }

  const { values, gradients, evaluations } = await evaluateAttempt(attempt, evaluateSets);
  const byCopy = attempt.finish(values, gradients, { logWeights: allLogWeights, samples });
  for (let at = 0; at < byCopy.length; at++)
    gradient[Math.floor(at / (size * samples)) * size + (at % size)] += byCopy[at];
  return { values: weightedMeans(attempt, values), gradient, evaluations: evaluations * samples };
}
