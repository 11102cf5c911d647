/** A fitted model of a table as the classifier. */
import { circuitBasics } from "@tracta/circuits";
import { createRegistry, loadModel, ModelKind, type Registry } from "@tracta/core";
import { cpuBackends } from "@tracta/cpu-backends";
import { type ColumnSchema, codesOrValues, createColumn, Table } from "@tracta/data";
import { sumOf } from "@tracta/numerics";
import { type TabularModel, tabularModels } from "@tracta/tabular";
import type { RecourseSummary } from "../advice/types.js";
import { readingColumn } from "../space/rows.js";
import type { Decision, Scorer } from "./contract.js";

/** The answers' notes tell of unseen labels, and of absent columns as empty cells. */
const QUIET = { onWarning(): void {} };

export async function openTableModel(file: Uint8Array, given: Registry): Promise<TabularModel> {
  const registry = given.pluginOf(ModelKind, "tabular")
    ? given
    : createRegistry([circuitBasics(), cpuBackends(), tabularModels()]);
  // A search asks about few rows at a time, and threads would have to be disposed of.
  return (await loadModel(file, { registry, threads: 1 })) as TabularModel;
}

function tableOf(rows: readonly Float64Array[], schema: readonly ColumnSchema[]): Table {
  const columns = schema.map((column, at) =>
    createColumn(
      readingColumn(column),
      rows.map((row) => row[at]),
    ),
  );
  return new Table(columns);
}

/** @param byLabel - Whether a row is accepted where a wanted label is the most probable one. */
export function decisionOf(
  model: TabularModel,
  { name, want, also = [] }: NonNullable<RecourseSummary["target"]>,
  byLabel: boolean,
): Decision {
  const target = model.columns.find((column) => column.name === name);
  const labels = target?.kind === "category" ? target.labels : [];
  const isWanted = labels.map((label) => label === want || also.includes(label));

  /** Scores each row by the probabilities of the wanted labels and of the others. */
  const scorerOf =
    (measure: (wanted: number[], others: number[]) => number): Scorer =>
    async (rows, schema) => {
      const scores = new Float64Array(rows.length);
      let table = tableOf(rows, schema);
      let possible = [...rows.keys()];
      if (model.rules.length > 0) {
        // A row that breaks one of the model's own rules has no prediction, and scores 0.
        const logs = await model.logLikelihood(table, QUIET);
        possible = possible.filter((row) => logs[row] > -Infinity);
        table = table.take(possible);
      }
      const { columns } = await model.predict(table, name, QUIET);
      const shares = labels.map((_, at) => codesOrValues(columns[schema.length + 1 + at]));
      const wanted = shares.filter((_, label) => isWanted[label]);
      const others = shares.filter((_, label) => !isWanted[label]);
      for (const [at, row] of possible.entries()) {
        const cellsOf = (own: typeof shares): number[] => own.map((cells) => cells?.[at] ?? 0);
        scores[row] = measure(cellsOf(wanted), cellsOf(others));
      }
      return scores;
    };
  const top = (shares: number[]): number => shares.reduce((a, b) => Math.max(a, b));
  const probability = scorerOf((wanted) => Math.min(1, sumOf(wanted)));
  if (!byLabel || labels.length === 2) return { score: probability };
  return {
    probability,
    score: scorerOf((wanted, others) => top(wanted) / (top(wanted) + top(others))),
  };
}
