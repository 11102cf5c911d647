/** Objectives that are plain functions, and their evaluation at a proposal's points. */
import { invalidData, invalidOption, TractaError } from "@tracta/core";
import type { Choices } from "../contract.js";
import { type Attempt, needsGradient } from "../estimator.js";

/** States of all the variables, one for each row. */
export interface Points {
  /** The example that each row belongs to. */
  readonly examples: Int32Array;
  /** [rows, variables] for bits, and [rows, variables, categories] for one-hot vectors. */
  readonly shape: readonly number[];
  readonly values: Float32Array;
  /** Visits each row with its bits or the numbers of its categories. */
  map<Result>(visit: (state: Int32Array, example: number) => Result): Result[];
}

type Awaitable<Value> = Value | Promise<Value>;

/** One number for each row of the points. */
export type BlackBox = (points: Points) => Awaitable<ArrayLike<number>>;

/** An objective that is also defined between the discrete states. */
export interface DifferentiableObjective {
  evaluate: BlackBox;
  /** The gradients are shaped like the points, and each row's is that of its own value. */
  differentiate(
    points: Points,
  ): Awaitable<{ readonly values: ArrayLike<number>; readonly gradients: ArrayLike<number> }>;
}

export type Objective = BlackBox | DifferentiableObjective;

export function hasGradient(objective: Objective): boolean {
  if (typeof objective === "function") return false;
  if (typeof objective?.evaluate === "function" && typeof objective.differentiate === "function")
    return true;
  throw invalidOption(
    'The objective must be a function, or an object with "evaluate" and "differentiate".',
  );
}

export function pointsOf(
  { variables, width }: Pick<Choices, "variables" | "width">,
  values: Float32Array,
  examples: Int32Array,
): Points {
  return {
    examples,
    values,
    shape: width === 1 ? [examples.length, variables] : [examples.length, variables, width],
    map(visit) {
      const states = new Int32Array(examples.length * variables);
      for (let at = 0; at < values.length; at++)
        if (values[at] > 0.5) states[Math.floor(at / width)] = width === 1 ? 1 : at % width;
      return Array.from(examples, (example, row) =>
        visit(states.subarray(row * variables, (row + 1) * variables), example),
      );
    },
  };
}

/** @param what - Such as "value". */
export function checkNumbers(
  what: string,
  numbers: ArrayLike<number>,
  due: number,
  exampleAt: (at: number) => number,
): void {
  if (numbers?.length !== due) {
    const given = typeof numbers === "number" ? "one number" : `${numbers?.length ?? "none"}`;
    throw invalidData(
      `The objective must give ${due} ${what}s, but gave ${given}. Return a value for each row, not their mean: a mean adds every other example's noise.`,
    );
  }
  for (let at = 0; at < due; at++) {
    if (Number.isFinite(numbers[at])) continue;
    if (typeof numbers[at] !== "number")
      throw invalidData(
        `A ${what} of the objective is no number, but ${String(numbers[at])}. Return numbers, and await promises with Promise.all.`,
      );
    throw new TractaError(
      "diverged",
      `A ${what} of the objective is ${numbers[at]}, for example ${exampleAt(at)}. Look for a log of 0 or a division by 0 in it, or lower the learning rate.`,
    );
  }
}

export interface Evaluation {
  readonly values: Float64Array;
  readonly gradients?: Float32Array;
}

export async function evaluatePoints(
  objective: Objective,
  points: Points,
  differentiate: boolean,
): Promise<Evaluation> {
  const { examples } = points;
  const found: { values: ArrayLike<number>; gradients?: ArrayLike<number> } =
    typeof objective === "function"
      ? { values: await objective(points) }
      : differentiate
        ? await objective.differentiate(points)
        : { values: await objective.evaluate(points) };
  checkNumbers("value", found.values, examples.length, (at) => examples[at]);
  if (!differentiate) return { values: new Float64Array(found.values) };
  const { gradients = [] } = found;
  checkNumbers(
    "gradient value",
    gradients,
    points.values.length,
    (at) => examples[Math.floor((at * examples.length) / gradients.length)],
  );
  return { values: new Float64Array(found.values), gradients: new Float32Array(gradients) };
}

/** Evaluates the points that are no padding, in one batch. What it returns has a place for all. */
export async function evaluateAttempt(
  { kind, choices, proposal, weights }: Attempt,
  evaluate: (points: Points, differentiate: boolean) => Promise<Evaluation>,
): Promise<Evaluation & { readonly evaluations: number }> {
  const size = choices.variables * choices.width;
  const real = new Int32Array(weights.length).map((_, at) => at).filter((at) => weights[at] !== 0);
  const padded = real.length < weights.length;
  // The objective gets a copy, which it may change.
  const points = proposal.points.slice(0, real.length * size);
  for (let row = 0; padded && row < real.length; row++)
    for (let at = 0; at < size; at++)
      points[row * size + at] = proposal.points[real[row] * size + at];
  const found = await evaluate(
    pointsOf(
      choices,
      points,
      real.map((at) => at % choices.examples),
    ),
    needsGradient(kind),
  );
  if (!padded) return { ...found, evaluations: real.length };
  const values = new Float64Array(weights.length);
  const gradients = found.gradients && new Float32Array(proposal.points.length);
  for (const [row, at] of real.entries()) {
    values[at] = found.values[row];
    if (found.gradients)
      gradients?.set(found.gradients.subarray(row * size, (row + 1) * size), at * size);
  }
  return { values, gradients, evaluations: real.length };
}

export function weightedMeans(
  { choices: { examples }, weights }: Attempt,
  values: Float64Array,
): Float64Array {
  const means = new Float64Array(examples);
  for (let at = 0; at < values.length; at++) means[at % examples] += weights[at] * values[at];
  return means;
}
