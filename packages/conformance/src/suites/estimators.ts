import { createRandom } from "@tracta/core";
import {
  createEstimator,
  type DifferentiableObjective,
  type Estimator,
  EstimatorKind,
  estimateBound,
  estimateGradient,
  type Family,
  type Logits,
  type Points,
} from "@tracta/estimators";
import { sumOf } from "@tracta/numerics";
import { demand, demandClose, type Subject, suite } from "../suite.js";

const LOGITS: Readonly<Record<Family, Logits>> = {
  binary: { shape: [1, 4], values: [-1.2, -0.3, 0.5, 1.8] },
  categorical: { shape: [1, 2, 3], values: [1, 0, -0.7, -0.4, 0.6, 0.1] },
};
const PULLS = [0.6, -0.9, 0.3, 0.8, -0.5, 0.2];

function valuesAt({ values, examples }: Points): Float64Array {
  const sums = new Float64Array(examples.length);
  const size = values.length / examples.length;
  for (let at = 0; at < values.length; at++)
    sums[Math.floor(at / size)] += PULLS[at % size] * values[at];
  return sums.map(Math.exp);
}

/** exp(w · x), which is neither linear nor quadratic. */
const objective: DifferentiableObjective = {
  evaluate: valuesAt,
  differentiate(points) {
    const values = valuesAt(points);
    const size = points.values.length / values.length;
    return {
      values,
      gradients: points.values.map((_, at) => PULLS[at % size] * values[Math.floor(at / size)]),
    };
  },
};

/** A row of estimates for each draw. */
async function draw(
  estimator: Estimator,
  { needs }: EstimatorKind,
  { shape, values }: Logits,
  draws: number,
  learn = false,
): Promise<Float64Array> {
  const logits = {
    shape: [draws, ...shape.slice(1)],
    values: new Float64Array(draws * values.length).map((_, at) => values[at % values.length]),
  };
  const options = { learn, random: createRandom(draws) };
  const estimate =
    needs === "log-weights"
      ? estimateBound(estimator, logits, objective, { ...options, samples: 2 })
      : estimateGradient(estimator, logits, objective, options);
  return (await estimate).gradient;
}

const onEach =
  (
    check: (create: () => Promise<Estimator>, kind: EstimatorKind, logits: Logits) => Promise<void>,
  ) =>
  async ({ name, implementation, registry }: Subject<EstimatorKind>): Promise<void> => {
    demand(implementation.families?.length > 0, "It names no family of variables.");
    for (const family of implementation.families)
      await check(() => createEstimator(name, { registry }), implementation, LOGITS[family]);
  };

export const estimators = suite(EstimatorKind, {
  "is unbiased if it says so, and otherwise points uphill": onEach(async (create, kind, logits) => {
    const estimator = await create();
    const draws = kind.unbiased ? 40_000 : 2000;
    const size = logits.values.length;
    // What it learns must not bias it either.
    for (let step = 0; kind.initialState && step < 100; step++)
      await draw(estimator, kind, logits, 8 + step, true);
    const exact = await draw(await createEstimator("exact"), kind, logits, 1);
    const all = await draw(estimator, kind, logits, draws);
    const biases = exact.map((entry, logit) => {
      const errors = new Float64Array(draws).map((_, row) => all[row * size + logit] - entry);
      const bias = sumOf(errors) / draws;
      const noise = Math.sqrt(sumOf(errors.map((error) => (error - bias) ** 2))) / draws;
      demand(
        !kind.unbiased || Math.abs(bias) < 4.5 * noise + 1e-6,
        `Its mean for logit ${logit} is ${entry + bias}, ${Math.abs(bias / noise).toFixed(1)} standard errors from ${entry}.`,
      );
      return bias;
    });
    demand(
      Math.hypot(...biases) < Math.hypot(...exact),
      `Its bias, ${Math.hypot(...biases)}, is larger than the gradient.`,
    );
  }),

  "stays finite at logits of 50": onEach(async (create, kind, logits) => {
    const extreme = {
      ...logits,
      values: Array.from(logits.values, (logit) => 50 * Math.sign(logit)),
    };
    demand(
      (await draw(await create(), kind, extreme, 50, true)).every(Number.isFinite),
      "It gave a gradient that is not finite.",
    );
  }),

  "repeats with its seed and its saved state": onEach(async (create, kind, logits) => {
    const first = await create();
    const second = await create();
    for (const draws of [5, 6]) await draw(first, kind, logits, draws, true);
    second.setState(first.getState());
    demandClose(
      "The estimates of a restored copy",
      await draw(second, kind, logits, 20),
      await draw(first, kind, logits, 20),
    );
  }),
});
