/** Measures estimators side by side, at the same logits. */
import {
  createTask,
  invalidOption,
  is,
  readOptions,
  type Task,
  type TaskOptions,
} from "@tracta/core";
import { sumOf } from "@tracta/numerics";
import { estimateGradient } from "../black-box/estimate.js";
import { hasGradient, type Objective } from "../black-box/objective.js";
import { choicesOf, type Logits } from "../choices.js";
import { EstimatorKind } from "../contract.js";
import {
  ChosenEstimator,
  createEstimator,
  type Estimator,
  misfit,
  type RegistryOptions,
  registryOf,
} from "../estimator.js";
import { compare } from "./bias.js";
import { measure } from "./moments.js";

export interface DiagnoseOptions extends RegistryOptions, TaskOptions {
  /** By default, every registered one that fits the problem. */
  readonly estimators?: readonly (string | Estimator)[];
  /** Estimates for each. The default is 1,000. */
  readonly draws?: number;
  /** Steps in which those that learn do so first. The default is 0. They are frozen while measured. */
  readonly warmUp?: number;
  readonly seed?: number;
  /**
   * Measures by a model's weights: it takes a gradient by all the logits to the one by the weights.
   * `toWeights` makes it for a network.
   */
  readonly pullBack?: (gradient: Float64Array) => ArrayLike<number>;
}

/**
 * Norms and variances are over one example's logits, and their squares are averaged over the examples.
 * With `pullBack` they are over the weights, for the sum of the examples.
 */
export interface Measurement {
  /** With its settings. */
  readonly name: string;
  /** As it declares. */
  readonly unbiased: boolean;
  /** The norm of its mean less the reference. The noise of both is in it. */
  readonly bias: number;
  /** For each logit or weight, with that noise taken out. So it can be negative. */
  readonly squaredBias: number;
  /** The norm of the bias, with that noise taken out. */
  readonly netBias: number;
  /** About 95% sure to hold the true norm. One that starts at 0 shows no bias. */
  readonly biasInterval: readonly [number, number];
  /** The largest departure from the reference over the logits or weights, in standard errors. */
  readonly largestZ: number;
  readonly variance: number;
  /** Of the objective, for each example and estimate. */
  readonly evaluations: number;
  /** For one estimate of all the examples. */
  readonly milliseconds: number;
}

export interface Diagnosis {
  /** `exact` up to 4,096 states, and otherwise `rloo` with 8 samples. */
  readonly reference: "exact" | "rloo";
  readonly by: "logits" | "weights";
  readonly gradient: Float64Array;
  /** Of that gradient, to judge a bias by. */
  readonly norm: number;
  readonly examples: number;
  readonly draws: number;
  readonly measurements: readonly Measurement[];
}

const RULES = {
  draws: is.whole(2),
  warmUp: is.whole(0),
  seed: is.whole(),
} as const;
const MOST_ENUMERATED = 4096;

function labelOf({ name, given }: ChosenEstimator): string {
  const shown = (value: unknown): unknown =>
    typeof value === "function"
      ? "scheduled"
      : typeof value === "number"
        ? Number(value.toPrecision(4))
        : value;
  return [name, ...Object.entries(given).map(([key, value]) => `${key}=${shown(value)}`)].join(" ");
}

/**
 * The bias, variance and cost of estimators on one problem.
 *
 * @example
 * ```ts
 * console.log(diagnosisTable(await diagnose(logits, score)));
 * ```
 */
export async function diagnose(
  logits: Logits,
  objective: Objective,
  options: DiagnoseOptions = {},
): Promise<Diagnosis> {
  const others = ["estimators", "plugins", "registry", "pullBack"];
  const { draws = 1000, warmUp = 0, seed = 0 } = readOptions("diagnose", options, RULES, others);
  const { pullBack } = options;
  if (pullBack !== undefined && typeof pullBack !== "function")
    throw invalidOption('The option "pullBack" must be a function, such as toWeights gives.');
  const registry = registryOf(options);
  const task = createTask(options);
  const choices = choicesOf(logits);
  const offer = { gradient: hasGradient(objective) };
  const wanted = [...(options.estimators ?? [])];
  for (const name of options.estimators ? [] : registry.names(EstimatorKind))
    if (name !== "exact" && !misfit(await registry.get(EstimatorKind, name), choices, offer))
      wanted.push(name);
  const estimators = await Promise.all(
    wanted.map(async (each) =>
      ChosenEstimator.of(
        typeof each === "string" ? await createEstimator(each, { registry, seed }) : each,
      ),
    ),
  );
  const kinds = estimators.map((estimator) => estimator.kindFor(choices, offer));
  const part = (at: number): Task =>
    task.part(at / (estimators.length + 1), (at + 1) / (estimators.length + 1));

  const enumerated = Math.max(2, choices.width) ** choices.variables <= MOST_ENUMERATED;
  const oracle = await (enumerated
    ? createEstimator("exact")
    : createEstimator("rloo", { seed: seed + 7919, settings: { samples: 8 } }));
  const problem = { logits, objective, pullBack };
  const divisor = pullBack ? 1 : choices.examples;
  const reference = await measure(oracle, problem, enumerated ? 1 : draws, part(0));
  const measurements: Measurement[] = [];
  for (const [at, estimator] of estimators.entries()) {
    for (let step = 0; kinds[at].initialState && step < warmUp; step++) {
      await task.pause();
      await estimateGradient(estimator, logits, objective);
    }
    const moments = await measure(estimator, problem, draws, part(at + 1));
    measurements.push({
      name: labelOf(estimator),
      unbiased: kinds[at].unbiased,
      ...compare(moments, reference, divisor),
      variance: sumOf(moments.variances) / divisor,
      evaluations: moments.evaluations,
      milliseconds: moments.milliseconds,
    });
  }
  const norm = Math.sqrt(sumOf(reference.means.map((mean) => mean ** 2)) / divisor);
  return {
    reference: enumerated ? "exact" : "rloo",
    by: pullBack ? "weights" : "logits",
    gradient: reference.means,
    norm,
    examples: choices.examples,
    draws,
    measurements,
  };
}
