/** What a fit tells of itself. */
import type { Circuit, Engine, Learned } from "@tracta/circuits";
import type { Task } from "@tracta/core";
import type { Table } from "@tracta/data";
import { startModel } from "../circuit-model.js";
import { type AnyRows, encodeRows } from "../columns/encode.js";
import type { MeasuredColumn } from "../columns/model-column.js";
import { Solver } from "../inference/solver.js";
import type { FitSummary } from "../model.js";
import { evaluateTarget } from "../questions/evaluate.js";
import type { Contents } from "../saving/contents.js";
import { openLayout } from "../saving/open-layout.js";
import type { ChosenLearner } from "./learning.js";
import type { FitOptions, FitSettings } from "./options.js";
import type { Plan } from "./plan.js";

interface Fitting {
  readonly options: FitOptions;
  readonly engine: Engine;
  readonly task: Task;
}

export function summarize(
  { name }: ChosenLearner,
  { target }: FitSettings,
  { columns, continuous, leftOut }: Plan,
  rows: number,
  { choices = {}, validationLogLikelihood = NaN }: Learned,
): FitSummary {
  let score = validationLogLikelihood;
  for (const at of continuous) {
    const { grid, empty = 0 } = columns[at] as MeasuredColumn;
    score += Math.log(grid?.step ?? 1) * (1 - empty / rows);
  }
  const storable = Object.entries(choices).map(([key, value]) => [
    key,
    Number.isFinite(value) ? value : String(value),
  ]);
  return {
    rows,
    leftOut,
    learner: name,
    choices: Object.fromEntries(storable),
    ...(target !== undefined && { target }),
    ...(Number.isFinite(score) && { validationLogLikelihood: score }),
  };
}

/** The learner scored held-out variables. Rows of the table differ from those by what the encodings say. */
export async function inTermsOfColumns(
  contents: Contents,
  plan: Plan,
  rows: Table<unknown>,
  { options, engine }: Fitting,
): Promise<Contents> {
  const { summary, circuit, encodings } = contents;
  if (encodings.length === 0 || summary.validationLogLikelihood === undefined) return contents;
  const model = await startModel(contents, { ...options, threads: 1, executor: undefined });
  const compiled = await engine.compile(circuit);
  try {
    const own = await model.logLikelihood(rows, { onWarning() {} });
    const variables = await compiled.logLikelihood(plan.encode(rows));
    // Wild cells and exceptions were no part of the learner's figure.
    const gaps = own.map((score, row) => score - variables[row]).sort();
    const usual = gaps.subarray(Math.ceil(0.01 * gaps.length));
    const validationLogLikelihood =
      summary.validationLogLikelihood + usual.reduce((sum, gap) => sum + gap, 0) / usual.length;
    return Number.isFinite(validationLogLikelihood)
      ? { ...contents, summary: { ...summary, validationLogLikelihood } }
      : contents;
  } finally {
    compiled.dispose();
    await model.dispose();
  }
}

/** @param circuit - One like the model's that has not learned from these rows. */
export async function withTargetQuality(
  contents: Contents,
  circuit: Circuit,
  rows: AnyRows,
  { engine, task }: Fitting,
): Promise<Contents> {
  const { summary, unseenMass } = contents;
  const layout = await openLayout(contents, engine.registry);
  const compiled = await engine.compile(circuit);
  try {
    const warn = (): void => {};
    const context = {
      layout,
      solver: new Solver(layout, compiled),
      rows: summary.rows,
      facts: contents.facts,
      unseenMass,
      task: task.part(1, 1),
      warn,
    };
    const quality = await evaluateTarget(
      context,
      encodeRows(layout, rows, warn),
      layout.indexOf(summary.target as string),
    );
    const { rows: count = 0, auc, accuracy, logLoss, rmse, coverage } = quality ?? {};
    const figures = Object.entries({ auc, accuracy, logLoss, rmse, coverage }).filter(
      ([, figure]) => Number.isFinite(figure),
    );
    return count > 0
      ? {
          ...contents,
          summary: { ...summary, targetQuality: { rows: count, ...Object.fromEntries(figures) } },
        }
      : contents;
  } finally {
    compiled.dispose();
  }
}
