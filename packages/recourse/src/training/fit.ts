import { circuitBasics } from "@tracta/circuits";
import { createRandom, createRegistry, createTask, invalidData } from "@tracta/core";
import { cpuBackends } from "@tracta/cpu-backends";
import type { AnyRow, Rows, Table } from "@tracta/data";
import { structureLearners } from "@tracta/structure-learning";
import { Adviser, neededFor } from "../advice/model.js";
import type { RecourseModel } from "../advice/types.js";
import { learnClass } from "../circuits/class-circuit.js";
import type { Scorer } from "../classifier/contract.js";
import { Describer } from "../generator/inputs.js";
import { recourse } from "../plugin.js";
import { Domain } from "../rules/domain.js";
import { Joint } from "../rules/joint.js";
import { readLimits } from "../rules/limits.js";
import { offsetsOf } from "../space/features.js";
import { type Cases, readCases } from "./cases.js";
import { settleDecider } from "./decider.js";
import { trainGenerator } from "./generator.js";
import { startTensorFlow } from "./networks.js";
import { type FitRecourseOptions, readFitOptions } from "./options.js";
import { trainSurrogate } from "./soft-classifier.js";

/** Draws of each class, and how many of them serve as the pool and as rows to train on. */
const DRAWS = 8000;
const POOL = 2000;
const LESSONS = 6400;
const LEAST_KEPT = 128;

/** The rows of the wanted class, and the others. */
async function splitClasses(
  { features, rows, wanted }: Cases,
  scorer: Scorer,
  threshold: number,
): Promise<Float64Array[][]> {
  const schema = features.map((feature) => feature.schema);
  const outcomes = wanted ?? Array.from(await scorer(rows, schema), (score) => score >= threshold);
  const classes = [true, false].map((outcome) => rows.filter((_, at) => outcomes[at] === outcome));
  if (classes.every(({ length }) => length > 0)) return classes;
  throw invalidData(
    `The classifier ${outcomes[0] ? "accepts" : "rejects"} every row at a threshold of ${threshold}, so there is only one class. Give rows of both, or another threshold.`,
  );
}

/** Up to `most` draws with a lead above 0. If there are hardly any, those that come closest. */
function pickDraws(
  samples: readonly Float64Array[],
  leads: Float64Array,
  most: number,
): Float64Array[] {
  const passing = samples.filter((_, at) => leads[at] > 0);
  if (passing.length >= LEAST_KEPT) return passing.slice(0, most);
  const ranked = [...samples.keys()].sort((a, b) => leads[b] - leads[a]);
  return ranked.slice(0, LEAST_KEPT).map((at) => samples[at]);
}

async function fit(data: Rows, options: FitRecourseOptions): Promise<Adviser> {
  const { margin, bins, seed, generator, ...settings } = readFitOptions(options);
  const { classifier, rules = {} } = options;
  const {
    registry = createRegistry([circuitBasics(), cpuBackends(), structureLearners(), recourse()]),
  } = options;
  const random = createRandom(seed);
  const task = createTask(options);
  const during = (from: number, to: number) => ({
    registry,
    random: random.fork(),
    task: task.part(from, to),
  });

  const cases = readCases(data, options, bins);
  const { features, leftOut, target } = cases;
  const limits = readLimits(features, [rules], leftOut);
  const offsets = offsetsOf(features);
  const joint = new Joint(offsets, limits.links);

  await startTensorFlow();
  const { scorer, threshold, trained, soften } = await settleDecider(
    cases,
    classifier,
    settings.threshold,
    during(0, 0.25),
  );
  const needed = neededFor(threshold, margin);
  const [wanted, unwanted] = await splitClasses(cases, scorer, threshold);
  const accepted = await learnClass(features, wanted, DRAWS, during(0.25, 0.3));
  const rejected = await learnClass(features, unwanted, DRAWS, during(0.3, 0.35));

  // From here on only draws are used, so the model keeps no training row.
  const samples = [...accepted.samples, ...rejected.samples];
  const scores = await scorer(
    samples,
    features.map(({ schema }) => schema),
  );
  const leads = scores.map((score) => score - threshold || Number.MIN_VALUE);
  const pool = pickDraws(accepted.samples, leads.subarray(0, DRAWS), POOL);
  const domains = pickDraws(
    rejected.samples,
    leads.subarray(DRAWS).map((lead) => -lead),
    LESSONS,
  )
    .map((row) => new Domain(features, limits, row))
    .filter((domain) => domain.leastChanged());
  const seen = limits.columns.map(({ fixed }) => fixed || generator.input === "all");
  const terms = {
    offsets,
    accepted: accepted.circuit,
    rejected: rejected.circuit,
    settings: { ...generator, budget: Math.min(generator.budget, limits.maxChanges) },
    mutable: [...features.keys()].filter((at) => !limits.columns[at].fixed),
  };
  const direct = await soften(samples);
  const soft = direct ?? (await trainSurrogate(features, samples, scores, during(0.35, 0.5)));
  const describer = new Describer(features, accepted.circuit, pool, seen);
  const lesson = { domains, describer, joint, terms, classifier: soft, needed };
  const weights = await trainGenerator(lesson, during(0.5, 1)).finally(() => soft.dispose());

  const summary = {
    rows: cases.rows.length,
    leftOut,
    ...(target && { target }),
    gradients: direct ? ("classifier" as const) : ("surrogate" as const),
    ...(trained && { accuracy: trained.accuracy }),
  };
  const contents = {
    features,
    threshold,
    margin,
    seen,
    summary,
    pool,
    circuit: accepted.circuit.circuit,
    // As the file will hold them, and safe from later changes to the caller's object.
    rules: JSON.parse(JSON.stringify(rules)),
    weights: { ...weights, ...trained?.arrays },
    ...(trained && { scales: trained.scales }),
  };
  return new Adviser(contents, registry, classifier);
}

/**
 * Learns what accepted rows look like, and trains a generator of changes that get a row accepted.
 * It needs TensorFlow.js. The model that it returns does not.
 *
 * @example
 * ```ts
 * const model = await fitRecourse(applicants, { classifier, rules: { immutable: ["age"] } });
 * ```
 */
export function fitRecourse<Row = AnyRow>(
  data: Table<Row> | readonly Partial<Row>[],
  options: FitRecourseOptions<NoInfer<Row>>,
): Promise<RecourseModel<Row>> {
  return fit(data as Rows, options as FitRecourseOptions) as Promise<unknown> as Promise<
    RecourseModel<Row>
  >;
}
