/** What the built-in estimators declare, and the sums that several of them share. */

import type { SettingRules } from "@tracta/core";
import { is } from "@tracta/core";
import { logAddExp } from "@tracta/numerics";
import type { Choices, EstimatorKind } from "../contract.js";

/** Infers the type of the settings from their rules. */
export const define = <const Rules extends SettingRules>(
  kind: EstimatorKind<Rules>,
): EstimatorKind<Rules> => kind;

export const BINARY = { families: ["binary"], unbiased: true, needs: "values" } as const;
export const CATEGORICAL = { ...BINARY, families: ["categorical"] } as const;
export const EITHER = { ...BINARY, families: ["binary", "categorical"] } as const;

export const SAMPLES = is.whole(2, 4096, "Points for each example");
export const RATE = { type: "number", min: 0, description: "The rate at which it learns" } as const;

/** The sum over the points of a factor, of shape [count, examples], times the score x - p. */
export function scoreSum(
  { examples, probabilities }: Choices,
  points: Float32Array,
  factors: Float64Array,
): Float64Array {
  const gradient = new Float64Array(probabilities.length);
  const size = probabilities.length / examples;
  for (let point = 0; point < factors.length; point++) {
    const factor = factors[point];
    const from = (point % examples) * size;
    for (let at = 0; at < size; at++)
      gradient[from + at] += factor * (points[point * size + at] - probabilities[from + at]);
  }
  return gradient;
}

/** For each point, its value less the mean baseline of the other points, over the count. */
export function leaveOneOut(
  values: Float64Array,
  examples: number,
  baselines = values,
): Float64Array {
  const count = values.length / examples;
  const factors = new Float64Array(values.length);
  for (let example = 0; example < examples; example++) {
    let total = 0;
    for (let at = example; at < values.length; at += examples) total += baselines[at];
    for (let at = example; at < values.length; at += examples)
      factors[at] = (values[at] - (total - baselines[at]) / (count - 1)) / count;
  }
  return factors;
}

/**
 * For each log-weight, the log of the sum of the others of its set. Sums from both ends avoid a
 * subtraction, which would cancel where one weight dominates.
 */
export function logSumsOfOthers(logWeights: Float64Array, samples: number): Float64Array {
  const others = new Float64Array(logWeights.length);
  for (let from = 0; from < others.length; from += samples) {
    for (let at = from, before = -Infinity; at < from + samples; at++) {
      others[at] = before;
      before = logAddExp(before, logWeights[at]);
    }
    for (let at = from + samples - 1, after = -Infinity; at >= from; at--) {
      others[at] = logAddExp(others[at], after);
      after = logAddExp(after, logWeights[at]);
    }
  }
  return others;
}

/** Multiplies each of as many equal parts as there are factors by its own, into a new array. */
export function scaleParts(direction: Float64Array, factors: Float64Array): Float64Array {
  const size = direction.length / factors.length;
  const gradient = new Float64Array(direction.length);
  for (let part = 0; part < factors.length; part++)
    for (let at = part * size; at < (part + 1) * size; at++)
      gradient[at] = factors[part] * direction[at];
  return gradient;
}

/** The `combine` of two points whose gradient is a known direction times their difference in value. */
export const byDifference =
  (direction: Float64Array) =>
  (values: Float64Array): Float64Array => {
    const examples = values.length / 2;
    return scaleParts(
      direction,
      values.subarray(0, examples).map((value, at) => value - values[examples + at]),
    );
  };
