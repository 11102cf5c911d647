/** The figures behind a report, from one pass over data of any length. */
import type { Variable } from "@tracta/circuits";
import { createRandom, createTask, type TaskOptions, TractaError } from "@tracta/core";
import type { Table } from "@tracta/data";
import type { Anomaly, Dependency, TabularModel } from "@tracta/tabular";
import { Comparison } from "./comparison.js";

const MOST_COLUMNS = 120;
const MOST_SCORES = 20_000;
const DRAWN_CELLS = 500_000;

export interface Findings {
  readonly comparisons: readonly Comparison[];
  readonly dependencies: readonly Dependency[];
  /** The log-likelihoods of rows drawn from the model. */
  readonly drawnScores: readonly number[];
  readonly data?: {
    readonly rows: number;
    readonly meanLogLikelihood: number;
    /** Those of a random sample of the rows. */
    readonly scores: readonly number[];
    readonly anomalies: readonly Anomaly[];
  };
}

async function survey(
  model: TabularModel,
  chunks: Iterable<Table> | AsyncIterable<Table>,
  comparisons: readonly Comparison[],
  { signal, seed }: TaskOptions & { seed: number },
): Promise<Findings["data"]> {
  const random = createRandom(seed);
  const scores: number[] = [];
  let rows = 0;
  let total = 0;
  async function* counted(): AsyncGenerator<Table> {
    for await (const chunk of chunks) {
      for (const score of await model.logLikelihood(chunk, { signal })) {
        const place = rows < MOST_SCORES ? rows : random.integer(rows + 1);
        if (place < MOST_SCORES) scores[place] = score;
        total += score;
        rows++;
      }
      for (const comparison of comparisons) {
        const { name } = comparison.column;
        if (chunk.has(name)) comparison.add(chunk.column(name));
      }
      yield chunk;
    }
  }
  const anomalies = await model.anomalies(counted(), { signal, cells: 3 });
  if (rows === 0)
    throw new TractaError("invalid-data", "There are no rows to report on. Give some.");
  return { rows, meanLogLikelihood: total / rows, scores, anomalies };
}

export async function gatherFindings(
  model: TabularModel,
  chunks: Iterable<Table> | AsyncIterable<Table> | undefined,
  options: TaskOptions & { seed: number },
): Promise<Findings> {
  const { signal, seed } = options;
  const { columns } = await model.distributions();
  const variableOf = (name: string): Variable | undefined =>
    model.circuit.variables[
      model.variables.findIndex(({ column, role }) => column === name && role === "value")
    ];
  const comparisons = model.columns
    .slice(0, MOST_COLUMNS)
    .map((column) => new Comparison(column, variableOf(column.name), columns[column.name]));
  const data = chunks && (await survey(model, chunks, comparisons, options));

  const count = Math.max(200, Math.min(4000, Math.floor(DRAWN_CELLS / model.columns.length)));
  const drawnScores: number[] = [];
  for await (const table of model.sampleTables(count, { seed, signal, empties: "all" })) {
    drawnScores.push(...(await model.logLikelihood(table, { signal })));
  }
  const dependencies = await model.dependencies({ ...createTask(options).asOptions(), top: 15 });
  return { comparisons, dependencies, drawnScores, data };
}
