/** Measures estimators side by side, at the same logits. */
import { createTask, is, readOptions, type Task, type TaskOptions } from "@tracta/core";
import { sumOf } from "@tracta/numerics";
import { estimateGradient } from "../black-box/estimate.js";
import {
  type BlackBox,
  hasGradient,
  type Objective,
  type Points,
  pointsOf,
} from "../black-box/objective.js";
import { choicesOf, type Logits } from "../choices.js";
import { type Choices, EstimatorKind } from "../contract.js";
import {
  ChosenEstimator,
  createEstimator,
  type Estimator,
  misfit,
  type RegistryOptions,
  registryOf,
} from "../estimator.js";

export interface DiagnoseOptions extends RegistryOptions, TaskOptions {
  /** By default, every registered one that fits the problem. */
  readonly estimators?: readonly (string | Estimator)[];
  /** Estimates for each. The default is 1,000. */
  readonly draws?: number;
  /** Steps in which those that learn do so first. The default is 0. They are frozen while measured. */
  readonly warmUp?: number;
  readonly seed?: number;
}

/** Norms and variances are over one example's logits, and their squares are averaged over the examples. */
export interface Measurement {
  /** With its settings. */
  readonly name: string;
  /** As it declares. */
  readonly unbiased: boolean;
  /** The norm of its mean less the reference. The noise of both is in it. */
  readonly bias: number;
  /** For each logit, with that noise taken out. So it can be negative. */
  readonly squaredBias: number;
  /** The largest departure from the reference over the logits, in standard errors. */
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
/** Draws share a batch until it has this many logits. */
const BATCH_LOGITS = 20_000;

interface Moments {
  readonly means: Float64Array;
  readonly variances: Float64Array;
  readonly evaluations: number;
  readonly milliseconds: number;
}

/** The objective of a batch that repeats the examples. */
function repeated(objective: Objective, choices: Choices): Objective {
  const home = ({ values, examples }: Points): Points =>
    pointsOf(
      choices,
      values,
      examples.map((row) => row % choices.examples),
    );
  const evaluate: BlackBox = (points) =>
    typeof objective === "function" ? objective(home(points)) : objective.evaluate(home(points));
  return typeof objective === "function"
    ? evaluate
    : { evaluate, differentiate: (points) => objective.differentiate(home(points)) };
}

async function measure(
  estimator: Estimator,
  logits: Logits,
  objective: Objective,
  draws: number,
  task: Task,
): Promise<Moments> {
  const choices = choicesOf(logits);
  const { length } = choices.logits;
  const perBatch = Math.min(draws, Math.ceil(BATCH_LOGITS / length));
  const tiled = new Float64Array(perBatch * length).map((_, at) => choices.logits[at % length]);
  const means = new Float64Array(length);
  const squares = new Float64Array(length);
  let evaluations = 0;
  let milliseconds = 0;
  for (let done = 0; done < draws; ) {
    await task.pause();
    const copies = Math.min(perBatch, draws - done);
    const batch = {
      shape: [copies * choices.examples, ...logits.shape.slice(1)],
      values: tiled.subarray(0, copies * length),
    };
    const start = performance.now();
    const { gradient, evaluations: rows } = await estimateGradient(
      estimator,
      batch,
      repeated(objective, choices),
      { learn: false },
    );
    milliseconds += performance.now() - start;
    evaluations += rows;
    for (let from = 0; from < gradient.length; from += length) {
      done++;
      for (let at = 0; at < length; at++) {
        const offset = gradient[from + at] - means[at];
        means[at] += offset / done;
        squares[at] += offset * (gradient[from + at] - means[at]);
      }
    }
    task.report(`Measuring ${estimator.name}`, done / draws);
  }
  return {
    means,
    variances: squares.map((sum) => sum / Math.max(1, draws - 1)),
    evaluations: evaluations / draws / choices.examples,
    milliseconds: milliseconds / draws,
  };
}

function compare(
  own: Moments,
  reference: Moments,
  draws: number,
  examples: number,
): Omit<Measurement, "name" | "unbiased"> {
  const squares = own.means.map((mean, at) => (mean - reference.means[at]) ** 2);
  const noise = own.variances.map((variance, at) => (variance + reference.variances[at]) / draws);
  // An estimator without variance differs from the reference by rounding, which is no evidence.
  const rounding =
    1e-12 * (sumOf(reference.means.map((mean) => mean ** 2)) / squares.length) + Number.MIN_VALUE;
  return {
    bias: Math.sqrt(sumOf(squares) / examples),
    squaredBias: (sumOf(squares) - sumOf(noise)) / squares.length,
    largestZ: Math.sqrt(
      squares.reduce(
        (largest, square, at) => Math.max(largest, square / (noise[at] + rounding)),
        0,
      ),
    ),
    variance: sumOf(own.variances) / examples,
    evaluations: own.evaluations,
    milliseconds: own.milliseconds,
  };
}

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
  const others = ["estimators", "plugins", "registry"];
  const { draws = 1000, warmUp = 0, seed = 0 } = readOptions("diagnose", options, RULES, others);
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
  const reference = await measure(oracle, logits, objective, enumerated ? 1 : draws, part(0));
  const measurements: Measurement[] = [];
  for (const [at, estimator] of estimators.entries()) {
    for (let step = 0; kinds[at].initialState && step < warmUp; step++) {
      await task.pause();
      await estimateGradient(estimator, logits, objective);
    }
    const moments = await measure(estimator, logits, objective, draws, part(at + 1));
    measurements.push({
      name: labelOf(estimator),
      unbiased: kinds[at].unbiased,
      ...compare(moments, reference, draws, choices.examples),
    });
  }
  const norm = Math.sqrt(sumOf(reference.means.map((mean) => mean ** 2)) / choices.examples);
  return {
    reference: enumerated ? "exact" : "rloo",
    gradient: reference.means,
    norm,
    examples: choices.examples,
    draws,
    measurements,
  };
}
