/** The driver for one layer of choices, as an operation whose gradient is the estimator's. */
import type { Tensor } from "@tensorflow/tfjs";
import { checkOptionNames } from "@tracta/core";
import { type Noise, stopGradient, tensorFlow } from "@tracta/neural";
import { CALL_OPTIONS } from "../black-box/estimate.js";
import { checkNumbers } from "../black-box/objective.js";
import { drawPoints } from "../choices.js";
import {
  type Attempt,
  type CallOptions,
  ChosenEstimator,
  type Estimator,
  misfit,
  needsGradient,
} from "../estimator.js";
import { type Expand, expander, reaches, readChoices, readValues, withGradient } from "./tape.js";

/**
 * Takes bits of shape [rows, variables] or one-hot vectors of shape [rows, variables, categories], and
 * gives one value for each row. The rows are the examples, several times over; `expand` repeats the
 * objective's other inputs to match.
 */
export type TensorObjective = (x: Tensor, expand: Expand) => Tensor;

const pointsTensor = (
  { proposal: { points, count } }: Attempt,
  [examples, ...rest]: number[],
): Tensor => tensorFlow().tensor(points, [count * examples, ...rest]);

export function refuseWithoutGradient(
  chosen: ChosenEstimator,
  { kind, choices }: Pick<Attempt, "kind" | "choices">,
): never {
  return chosen.refuse(misfit(kind, choices, { gradient: false, bound: true }) as string);
}

export function pathwiseSample(attempt: Attempt, logits: Tensor): Tensor {
  return withGradient(logits, pointsTensor(attempt, logits.shape), (upstream) =>
    attempt.finish(new Float64Array(), upstream),
  );
}

export interface Variations {
  /** Scales the estimator's part of the gradient. */
  readonly boost?: number;
  /** Whether an objective without a gradient has one of 0, as a layer's has that only steers later ones. */
  readonly mayBeFlat?: boolean;
  readonly bound?: () => Parameters<Attempt["finish"]>[2];
}

/**
 * The backward pass comes by the result first, which tells how much each example counts. It then comes
 * by the points with the objective's gradient, so one pass serves the estimator and the objective's
 * own parameters.
 */
export function expectationOf(
  chosen: ChosenEstimator,
  attempt: Attempt,
  logits: Tensor,
  objective: TensorObjective,
  { boost = 1, mayBeFlat, bound }: Variations = {},
): Tensor {
  const tf = tensorFlow();
  const { kind, choices, weights, proposal } = attempt;
  const { examples } = choices;
  const size = choices.variables * choices.width;
  let [values, upstream]: [Float64Array, Float32Array] = [new Float64Array(), new Float32Array()];
  function finish(scaled?: Float32Array): Float64Array {
    const gradients = needsGradient(kind) ? new Float32Array(proposal.points.length) : undefined;
    for (let row = 0; scaled && gradients && row < weights.length; row++) {
      const scale = weights[row] * upstream[row % examples];
      for (let at = row * size; scale !== 0 && at < (row + 1) * size; at++)
        gradients[at] = scaled[at] / scale;
    }
    if (gradients)
      checkNumbers(
        "gradient value",
        gradients,
        gradients.length,
        (at) => Math.floor(at / size) % examples,
      );
    const gradient = attempt.finish(values, gradients, bound?.());
    for (let at = 0; at < gradient.length; at++)
      gradient[at] *= boost * upstream[Math.floor(at / size)];
    return gradient;
  }

  const points = pointsTensor(attempt, logits.shape);
  const x = needsGradient(kind) ? withGradient(logits, points, finish) : points;
  const found = objective(x, expander(examples, proposal.count));
  values = readValues(found, weights.length, examples);
  const viaPoints = needsGradient(kind) && reaches(found, x);
  if (needsGradient(kind) && !viaPoints && !mayBeFlat) refuseWithoutGradient(chosen, attempt);
  const shape = [proposal.count, examples];
  const mean = tf.sum(
    tf.mul(tf.reshape(found, shape), tf.tensor(new Float32Array(weights), shape)),
    0,
  );
  // Its values are 0. It is added last, so the backward pass reaches it before the points.
  const hook = withGradient(logits, tf.zerosLike(stopGradient(mean)), (dy) => {
    upstream = dy.slice();
    return viaPoints ? new Float64Array(choices.logits.length) : finish();
  });
  return tf.add(mean, hook);
}

/**
 * Estimates each example's mean of the objective, with shape [examples]. Under `tf.grad` or `train`,
 * its gradient is the estimator's for the logits, and the exact one for the objective's own parameters.
 */
export function expectation(
  estimator: Estimator,
  logits: Tensor,
  objective: TensorObjective,
  options: CallOptions = {},
): Tensor {
  checkOptionNames("expectation", options, CALL_OPTIONS);
  const chosen = ChosenEstimator.of(estimator);
  return tensorFlow().tidy(() =>
    expectationOf(
      chosen,
      chosen.attempt(readChoices(logits), { gradient: true }, options),
      logits,
      objective,
    ),
  );
}

/** A discrete layer inside a differentiable network, for the pathwise estimators. */
export function sample(estimator: Estimator, logits: Tensor, options: CallOptions = {}): Tensor {
  checkOptionNames("sample", options, CALL_OPTIONS);
  const chosen = ChosenEstimator.of(estimator);
  const attempt = chosen.attempt(readChoices(logits), { gradient: true, layer: true }, options);
  return tensorFlow().tidy(() => pathwiseSample(attempt, logits));
}

/** A discrete sample without a gradient. Evaluate with these: a relaxed sample can carry more than a category. */
export function draw(logits: Tensor, noise: Pick<Noise, "random">): Tensor {
  return tensorFlow().tensor(drawPoints(readChoices(logits), 1, noise.random), logits.shape);
}
