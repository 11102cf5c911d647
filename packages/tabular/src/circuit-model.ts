import {
  type Circuit,
  type CompiledCircuit,
  createEngine,
  type DrawOptions,
  type Engine,
  type EngineOptions,
  evidenceFromRows,
  type QueryResult,
} from "@tracta/circuits";
import {
  checkOptionNames,
  createRandom,
  createTask,
  type Random,
  readSettings,
  TractaError,
  writeAtomically,
} from "@tracta/core";
import { type ColumnSchema, checkSchema, Table } from "@tracta/data";
import { appendColumns } from "./columns/append.js";
import { type AnyRows, allowFractions, encodeRows } from "./columns/encode.js";
import { Layout, openRules } from "./columns/layout.js";
import type { ModelColumn } from "./columns/model-column.js";
import { updateContents } from "./fitting/update.js";
import type {
  AnomalyOptions,
  AnyRow,
  DependencyOptions,
  FitSummary,
  Given,
  ImputeOptions,
  PredictOptions,
  RowOptions,
  TabularModel,
  UpdateOptions,
} from "./model.js";
import { type Anomaly, findAnomalies } from "./questions/anomalies.js";
import { parseConditions, under } from "./questions/conditions.js";
import type { Context } from "./questions/context.js";
import { type Dependency, findDependencies } from "./questions/dependencies.js";
import { type ColumnDistribution, describe } from "./questions/distribution.js";
import { imputeRows } from "./questions/impute.js";
import { predictRows } from "./questions/predict.js";
import { sampleTables } from "./questions/sample.js";
import { pivotsOf, warningOfSamples } from "./questions/sampled.js";
import { scoreRows } from "./questions/score.js";
import { type Contents, encodeContents } from "./saving/contents.js";
import { type Warn, type WarningOptions, warnOnce } from "./warnings.js";

/** Where a model runs, and where its warnings go. */
export interface RunOptions extends Omit<EngineOptions, "checkpoints">, WarningOptions {}

export const RUN_OPTIONS = ["registry", "backend", "executor", "threads", "onWarning"];

const RULES = {
  count: { type: "integer", min: 0, max: Number.MAX_SAFE_INTEGER, description: "Rows to draw." },
  method: { type: "string", choices: ["mean", "mode", "sample"], description: "How to fill." },
  level: { type: "number", min: 0, max: 1, description: "The interval's probability." },
  top: { type: "integer", min: 1, description: "How many to return." },
  cells: { type: "integer", min: 0, description: "Cells per row." },
  priorRows: { type: "number", min: 1, description: "Rows already learned." },
  epochs: { type: "integer", min: 1, description: "Passes over the rows." },
  dropViolations: { type: "boolean", description: "Drop rows that break a rule." },
} as const;

/** More cells than this, as objects, would exhaust the default heap. */
const MOST_SAMPLED_CELLS = 2 ** 26;

const streamOf = (seed: number | Random = 0): Random =>
  typeof seed === "object" ? seed : createRandom(seed);

type AnyGiven = Given<AnyRow>;

/** {@link TabularModel} without its row types, which exist only for the compiler. */
class CircuitModel implements Record<keyof TabularModel, unknown> {
  readonly kind = "tabular";
  readonly columns: readonly ModelColumn[];
  readonly circuit: Circuit;
  readonly summary: FitSummary;
  readonly rules: readonly string[];
  readonly backend: string;
  readonly #contents: Contents;
  readonly #layout: Layout;
  readonly #engine: Engine;
  readonly #compiled: CompiledCircuit;
  readonly #pivots: readonly number[];
  readonly #options: RunOptions;

  constructor(
    contents: Contents,
    layout: Layout,
    engine: Engine,
    compiled: CompiledCircuit,
    pivots: readonly number[],
    options: RunOptions,
  ) {
    ({ columns: this.columns, circuit: this.circuit, summary: this.summary } = contents);
    this.backend = engine.backend;
    this.#contents = contents;
    this.#layout = layout;
    this.rules = contents.rules?.map(({ text }) => text) ?? [];
    this.#engine = engine;
    this.#compiled = compiled;
    this.#pivots = pivots;
    this.#options = options;
  }

  get schema(): ColumnSchema[] {
    const passed = this.summary.leftOut.map(({ name }) => ({ name, kind: "text" }));
    return checkSchema([...this.columns.map(allowFractions), ...passed]);
  }

  async probability(event: unknown, options?: AnyGiven): Promise<number> {
    return (await this.query(event, options)).probability;
  }

  async query(event: unknown, options: AnyGiven = {}): Promise<QueryResult> {
    const { cells } = parseConditions(this.#layout, event, "event");
    return this.#given("query", options, (given) => this.#compiled.query(cells, { given }));
  }

  async distribution(column: string, options: AnyGiven = {}): Promise<ColumnDistribution> {
    const index = this.#layout.indexOf(column);
    return this.#given("distribution", options, async (given) =>
      describe(this.#layout, index, await this.#answering().distribution(index, { given })),
    );
  }

  distributions(options: AnyGiven = {}): ReturnType<TabularModel["distributions"]> {
    return this.#given("distributions", options, async (given) => {
      const row = this.columns.map((_, index) => given[index]);
      const posteriors = await this.#answering().posteriors(evidenceFromRows([row]));
      const entries = this.columns.map(({ name }, index) => [
        name,
        describe(this.#layout, index, posteriors.of(0, index)),
      ]);
      let logProbability = row.some((cell) => cell !== undefined)
        ? posteriors.logLikelihoods[0]
        : 0;
      for (const [index, scale] of this.#layout.scales.entries()) {
        if (scale && typeof row[index] === "number") logProbability += scale.logWidth;
      }
      const probability = Math.exp(logProbability);
      return { probability, logProbability, columns: Object.fromEntries(entries) };
    });
  }

  async logLikelihood(rows: AnyRows, options: RowOptions = {}): Promise<Float64Array> {
    const context = this.#context("logLikelihood", options);
    return scoreRows(context, encodeRows(this.#layout, rows, context.warn));
  }

  async score(rows: Table<unknown>, options: RowOptions = {}): Promise<Table> {
    if (!(rows instanceof Table)) {
      throw new TractaError("invalid-data", "score takes a Table. For objects, use logLikelihood.");
    }
    const { warn } = this.#context("score", options);
    const values = await this.logLikelihood(rows, options);
    return appendColumns(rows, [{ name: "log_likelihood", kind: "real", values }], warn);
  }

  async impute(rows: AnyRows, options: ImputeOptions = {}): Promise<AnyRows> {
    const context = this.#context("impute", options, ["method", "seed"]);
    const { method = "mean" } = options;
    readSettings("impute", RULES, { method });
    const filling = method === "sample" ? { method, random: streamOf(options.seed) } : { method };
    return (await imputeRows(context, rows, filling)).rows;
  }

  async mostProbable(rows: AnyRows, options: RowOptions = {}): ReturnType<typeof imputeRows> {
    return imputeRows(this.#context("mostProbable", options), rows, { method: "joint" });
  }

  async predict(
    rows: AnyRows,
    target: string,
    options: PredictOptions = {},
  ): ReturnType<typeof predictRows> {
    const context = this.#context("predict", options, ["level"]);
    const { level = 0.9 } = readSettings("predict", RULES, { level: options.level });
    return predictRows(context, rows, this.#layout.indexOf(target), level);
  }

  async sample(count: number, options?: AnyGiven & DrawOptions): Promise<unknown[]> {
    if (count * this.columns.length > MOST_SAMPLED_CELLS) {
      throw new TractaError(
        "limit-exceeded",
        `${count} rows are too many to hold as objects. Use sampleTables, which draws any number in constant memory.`,
      );
    }
    const parts: unknown[][] = [];
    for await (const table of this.sampleTables(count, options)) parts.push(table.toObjects());
    return parts.flat();
  }

  async *sampleTables(
    count: number,
    options: AnyGiven & DrawOptions = {},
  ): AsyncGenerator<Table<unknown>> {
    const context = this.#context("sample", options, ["given", "seed"]);
    const { count: rows = 0 } = readSettings("sample", RULES, { count: count ?? NaN });
    yield* sampleTables(context, rows, options.given ?? {}, streamOf(options.seed));
  }

  async anomalies(
    rows: AnyRows | AsyncIterable<AnyRows>,
    options: AnomalyOptions = {},
  ): Promise<Anomaly[]> {
    const context = this.#context("anomalies", options, ["top", "cells"]);
    const asked = { top: options.top, cells: options.cells };
    const { top = 10, cells = 5 } = readSettings("anomalies", RULES, asked);
    return findAnomalies(context, rows, { top, cells });
  }

  async dependencies(options: DependencyOptions<AnyRow> = {}): Promise<Dependency[]> {
    const context = this.#context("dependencies", options, ["top", "column"]);
    const { top = 20 } = readSettings("dependencies", RULES, { top: options.top });
    const only = options.column === undefined ? undefined : this.#layout.indexOf(options.column);
    return findDependencies(context, top, only);
  }

  async update(rows: AnyRows, options: UpdateOptions = {}): Promise<TabularModel> {
    const context = this.#context("update", options, ["priorRows", "epochs", "dropViolations"]);
    const { priorRows, epochs, dropViolations } = options;
    const asked = { priorRows, epochs, dropViolations };
    const settings = readSettings("update", RULES, asked);
    const updated = await updateContents(this.#contents, this.#engine, rows, settings, context);
    return startModel(updated, this.#options);
  }

  toBytes(): Uint8Array {
    return encodeContents(this.#contents, this.#engine.registry);
  }

  async save(path: string): Promise<void> {
    await writeAtomically(path, this.toBytes());
  }

  async dispose(): Promise<void> {
    this.#compiled.dispose();
    await this.#engine.close();
  }

  async #given<Answer>(
    method: string,
    options: AnyGiven,
    ask: (given: ReturnType<typeof parseConditions>["cells"]) => Promise<Answer>,
  ): Promise<Answer> {
    checkOptionNames(method, options, ["given"]);
    const { given = {} } = options;
    return under(given, () => ask(parseConditions(this.#layout, given, "given").cells));
  }

  #context(method: string, options: RowOptions, own: readonly string[] = []): Context {
    checkOptionNames(method, options, [...own, "onProgress", "onWarning", "signal"]);
    const warn = warnOnce(options.onWarning ?? this.#options.onWarning);
    return {
      layout: this.#layout,
      compiled: this.#answering(warn),
      unseenMass: this.#contents.unseenMass,
      task: createTask(options),
      warn,
    };
  }

  #answering(warn: Warn = warnOnce(this.#options.onWarning)): CompiledCircuit {
    return warningOfSamples(this.#compiled, this.#pivots, this.#contents, warn);
  }
}

/** Puts checked contents on a backend. */
export async function startModel<Row = AnyRow>(
  contents: Contents,
  { registry, backend, executor, threads, onWarning }: RunOptions,
): Promise<TabularModel<Row>> {
  const where = { registry, backend, executor, threads };
  const { columns, circuit, summary } = contents;
  const rules = await openRules(contents.rules, columns);
  const layout = new Layout(columns, circuit.variables, summary.leftOut, rules);
  const engine = await createEngine(where);
  const compiled = await engine.compile(circuit);
  const pivots = await pivotsOf(contents, engine.registry);
  const model = new CircuitModel(contents, layout, engine, compiled, pivots, {
    ...where,
    onWarning,
  });
  return model as unknown as TabularModel<Row>;
}
