/** Recourse from training rows: the classifier, the table's facts, the two circuits and the generator. */
import { invalidData, type Registry } from "@tracta/core";
import type { Rows } from "@tracta/data";
import { storeFacts } from "@tracta/tabular";
import type { Contents } from "../advice/contents.js";
import { neededFor } from "../advice/model.js";
import { learnClass } from "../circuits/class-circuit.js";
import type { Scorer } from "../classifier/contract.js";
import { Describer } from "../generator/inputs.js";
import { Domain } from "../rules/domain.js";
import { bindFacts } from "../rules/facts.js";
import { Joint } from "../rules/joint.js";
import { readLimits } from "../rules/limits.js";
import { offsetsOf } from "../space/features.js";
import { type Cases, readCases } from "./cases.js";
import { settleDecider } from "./decider.js";
import { trainGenerator } from "./generator.js";
import { type Run, startTensorFlow } from "./networks.js";
import type { FitRecourseOptions, FitSettings } from "./options.js";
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

/** @param run.tables - The registry that finds the facts. */
export async function contentsOfRows(
  data: Rows,
  options: FitRecourseOptions,
  settings: FitSettings,
  { registry, tables, random, task }: Run & Record<"registry" | "tables", Registry>,
): Promise<Contents> {
  const { classifier, rules = {} } = options;
  const { generator, seed } = settings;
  const during = (from: number, to: number): Run & { registry: Registry } => ({
    registry,
    random: random.fork(),
    task: task.part(from, to),
  });

  const cases = readCases(data, options, settings.bins);
  const { features, leftOut, target } = cases;
  const schema = features.map((feature) => feature.schema);
  const offsets = offsetsOf(features);
  const joint = new Joint(offsets, readLimits(features, [rules], leftOut).links);

  if (generator || classifier === undefined) await startTensorFlow();
  const decider = await settleDecider(cases, classifier, settings.threshold, during(0, 0.2));
  const { scorer, threshold, trained } = decider;
  const margin = settings.margin ?? decider.margin;
  const needed = neededFor(threshold, margin);
  const [wanted, unwanted] = await splitClasses(cases, scorer, threshold);
  const facts =
    settings.facts === "none"
      ? undefined
      : await storeFacts(cases.table, {
          registry: tables,
          seed,
          ...task.part(0.2, 0.25).asOptions(),
        });
  const accepted = await learnClass(features, wanted, DRAWS, during(0.25, 0.3));

  // From here on only draws are used, so the model keeps no training row.
  const leadsOf = (scores: Float64Array): Float64Array =>
    scores.map((score) => score - threshold || Number.MIN_VALUE);
  const acceptedScores = await scorer(accepted.samples, schema);
  const pool = pickDraws(accepted.samples, leadsOf(acceptedScores), POOL);
  const summary = {
    rows: cases.rows.length,
    leftOut,
    ...(target && { target }),
    ...(trained && { accuracy: trained.accuracy }),
  };
  const contents = {
    features,
    rules,
    threshold,
    margin,
    summary,
    facts,
    pool,
    circuit: accepted.circuit.circuit,
    weights: { ...trained?.arrays },
    scales: trained?.scales,
  };
  if (!generator) return contents;

  const rejected = await learnClass(features, unwanted, DRAWS, during(0.3, 0.35));
  const rejectedScores = await scorer(rejected.samples, schema);
  const bound = facts && (await bindFacts(facts, features, target, tables));
  const limits = readLimits(features, [rules], leftOut, bound?.derived);
  const lags = leadsOf(rejectedScores).map((lead) => -lead);
  const domains = pickDraws(rejected.samples, lags, LESSONS)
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
  const samples = [...accepted.samples, ...rejected.samples];
  const scores = Float64Array.from([...acceptedScores, ...rejectedScores]);
  const direct = await decider.soften(samples);
  const soft = direct ?? (await trainSurrogate(features, samples, scores, during(0.35, 0.5)));
  const describer = new Describer(features, accepted.circuit, pool, seen);
  const lesson = { domains, describer, joint, terms, classifier: soft, needed };
  const weights = await trainGenerator(lesson, during(0.5, 1)).finally(() => soft.dispose());
  return {
    ...contents,
    seen,
    summary: { ...summary, gradients: direct ? "classifier" : "surrogate" },
    weights: { ...weights, ...contents.weights },
  };
}
