import { createTask, invalidData } from "@tracta/core";
import type { AnyRow, Rows } from "@tracta/data";
import { toTable } from "@tracta/data";
import { sumOf } from "@tracta/numerics";
import type { BatchClassifier } from "../classifier/contract.js";
import { quantile } from "../space/features.js";
import type { AdviceOptions, RecourseModel } from "./types.js";

export interface EvaluateOptions<Row = AnyRow> extends Omit<AdviceOptions<Row>, "count"> {
  /** A classifier that was trained anew, to see how well the answers last. */
  readonly retrained?: BatchClassifier<Row>;
}

/** Shares are from 0 to 1. Figures about answers are over those that were found, and absent if none was. */
export interface RecourseMetrics {
  readonly rejected: number;
  /** The share of the rejected rows that got an answer. */
  readonly validity: number;
  /** The mean negative log-likelihood of the rejected rows themselves. */
  readonly ownNll: number;
  readonly medianSeconds: number;
  /** The shares of all cells, and of whole rows, that lie within what training saw. */
  readonly coverage: number;
  readonly fidelity: number;
  readonly answers?: {
    readonly actionability: number;
    readonly causality: number;
    readonly nll: number;
    /** The mean number of changes, and their mean distance in median absolute deviations. */
    readonly sparsity: number;
    readonly similarity: number;
    readonly probability: number;
    readonly retrainedProbability?: number;
    readonly retrainedValidity?: number;
  };
}

const meanOf = <Item>(items: readonly Item[], measure: (item: Item) => number | boolean): number =>
  sumOf(items.map((item) => Number(measure(item)))) / items.length;

/** Answers each rejected row on its own, as a service would, and measures the answers. */
export async function evaluateRecourse<Row = AnyRow>(
  model: RecourseModel<Row>,
  data: Rows<Row>,
  options: EvaluateOptions<Row> = {},
): Promise<RecourseMetrics> {
  const { retrained, onProgress, ...asked } = options;
  const task = createTask({ onProgress, signal: asked.signal });
  const rows = toTable(data as Rows, { schema: model.schema }).toObjects() as Row[];
  const own = await model.judge(rows);
  const rejected = [...rows.keys()].filter((at) => !own[at].accepted);
  if (rejected.length === 0)
    throw invalidData("The classifier rejects none of these rows, so there is nothing to measure.");

  const seconds = new Float64Array(rejected.length);
  const helped: Row[] = [];
  const proposals: Row[] = [];
  for (const [done, at] of rejected.entries()) {
    await task.pause();
    const start = performance.now();
    const { found, changes, consequences } = await model.advise(rows[at], asked);
    seconds[done] = (performance.now() - start) / 1000;
    task.report("Advising", (done + 1) / rejected.length);
    if (!found) continue;
    const moved = { ...changes, ...consequences } as Record<string, { to: unknown }>;
    const cells = Object.entries(moved).map(([name, { to }]) => [name, to]);
    helped.push(rows[at]);
    proposals.push({ ...rows[at], ...Object.fromEntries(cells) });
  }
  const metrics = {
    rejected: rejected.length,
    validity: helped.length / rejected.length,
    ownNll: meanOf(rejected, (at) => -own[at].logLikelihood),
    medianSeconds: quantile(seconds.sort(), 0.5),
    coverage: meanOf(own, ({ coverage }) => coverage),
    fidelity: meanOf(own, ({ coverage }) => coverage === 1),
  };
  if (helped.length === 0) return metrics;
  const judged = await model.judge(helped, proposals, { rules: asked.rules });
  const later = retrained && Array.from(await retrained(proposals));
  const answers = {
    actionability: meanOf(judged, ({ actionable }) => actionable),
    causality: meanOf(judged, ({ causal }) => causal),
    nll: meanOf(judged, ({ logLikelihood }) => -logLikelihood),
    sparsity: meanOf(judged, ({ changes }) => changes),
    similarity: meanOf(judged, ({ distance }) => distance),
    probability: meanOf(judged, ({ probability }) => probability),
    ...(later && {
      retrainedProbability: meanOf(later, (score) => score),
      retrainedValidity: meanOf(later, (score) => score >= model.threshold),
    }),
  };
  return { ...metrics, answers };
}
