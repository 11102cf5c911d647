import {
  type Circuit,
  type CompiledCircuit,
  createEngine,
  type DrawOptions,
  type Engine,
  type EngineOptions,
} from "@tracta/circuits";
import {
  checkOptionNames,
  createRandom,
  createTask,
  describeModel,
  type ModelDescription,
  type Random,
  readSettings,
  TractaError,
  writeAtomically,
} from "@tracta/core";
import { type ColumnSchema, checkSchema, Table } from "@tracta/data";
import type { CheckedData, CheckOptions, CheckResult } from "./checking/result.js";
import { appendColumns } from "./columns/append.js";
import { type AnyRows, allowFractions, encodeRows } from "./columns/encode.js";
import type { Layout } from "./columns/layout.js";
import type { AnyRow, ModelColumn } from "./columns/model-column.js";
import type { Fact } from "./facts/finder.js";
import { Solver } from "./inference/solver.js";
import type {
  AnomalyOptions,
  AskOptions,
  DependencyOptions,
  EvaluateOptions,
  FitSummary,
  Given,
  Grouped,
  ImputeOptions,
  PredictOptions,
  RowOptions,
  SampleOptions,
  TabularModel,
  UpdateOptions,
  VariableRole,
} from "./model.js";
import type { Anomaly } from "./questions/anomalies.js";
import { distributionOf, type Probability, probabilityOf } from "./questions/answers.js";
import type { Context } from "./questions/context.js";
import type { Dependency } from "./questions/dependencies.js";
import {
  type AllDistributions,
  allDistributions,
  type ColumnDistribution,
} from "./questions/distribution.js";
import type { Evaluation } from "./questions/evaluate.js";
import type { Expectation } from "./questions/expectation.js";
import type { Groups } from "./questions/groups.js";
import type { Imputed } from "./questions/impute.js";
import type { Prediction } from "./questions/predict.js";
import { answerQuery } from "./questions/query.js";
import type { Question } from "./questions/ranking.js";
import { pivotsOf, warningOfSamples } from "./questions/sampled.js";
import { scoreRows } from "./questions/score.js";
import { type Contents, checkVariables, encodeContents } from "./saving/contents.js";
import { openLayout } from "./saving/open-layout.js";
import { type WarningOptions, warnOnce } from "./warnings.js";

/** Where a model runs, and where its warnings go. */
export interface RunOptions extends Omit<EngineOptions, "checkpoints">, WarningOptions {}

export const RUN_OPTIONS = ["registry", "backend", "executor", "threads", "onWarning"];

const RULES = {
  count: { type: "integer", min: 0, max: Number.MAX_SAFE_INTEGER, description: "Rows to draw." },
  method: { type: "string", choices: ["mean", "mode", "sample"], description: "How to fill." },
  empties: { type: "string", choices: ["structural", "all", "none"], description: "Empty cells." },
  level: { type: "number", min: 0, max: 1, description: "The interval's probability." },
  explain: { type: "boolean", description: "Whether to give reasons." },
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
type Asking = Partial<Grouped<AnyRow>>;

/** One answer, or with `by` one for each group. */
async function perGroup<Answer extends object>(
  context: Context,
  { given = {}, by }: Asking,
  answer: (context: Context, given: unknown) => Promise<Answer>,
): Promise<Answer | Groups<Answer>> {
  if (by === undefined) return answer(context, given);
  return (await import("./questions/groups.js")).byGroups(context, by, given, answer);
}

/**
 * {@link TabularModel} without its row types, which exist only for the compiler. The code of the
 * larger questions loads on first use, so that a page which only queries stays small.
 */
class CircuitModel implements Record<keyof TabularModel, unknown> {
  readonly kind = "tabular";
  readonly columns: readonly ModelColumn[];
  readonly facts: readonly Fact[];
  readonly variables: readonly VariableRole[];
  readonly circuit: Circuit;
  readonly summary: FitSummary;
  readonly rules: readonly string[];
  readonly backend: string;
  readonly #contents: Contents;
  readonly #layout: Layout;
  readonly #engine: Engine;
  readonly #compiled: CompiledCircuit;
  readonly #solver: Solver;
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
    this.columns = contents.columns;
    this.facts = contents.facts;
    this.variables = layout.variableFields.map(({ source, role }) => ({
      column: layout.columns[source].name,
      role,
    }));
    this.circuit = contents.circuit;
    this.summary = contents.summary;
    this.backend = engine.backend;
    this.#contents = contents;
    this.#layout = layout;
    this.rules = contents.rules?.map(({ text }) => text) ?? [];
    this.#engine = engine;
    this.#compiled = compiled;
    this.#solver = new Solver(layout, compiled);
    this.#pivots = pivots;
    this.#options = options;
  }

  get schema(): ColumnSchema[] {
    const passed = this.summary.leftOut.map(({ name }) => ({ name, kind: "text" }));
    return checkSchema([...this.columns.map(allowFractions), ...passed]);
  }

  async probability(event: unknown, options: AnyGiven = {}): Promise<number> {
    checkOptionNames("probability", options, ["given"]);
    return (await answerQuery(this.#querying({}), event, options.given ?? {})).probability;
  }

  async query(event: unknown, options: Asking = {}): Promise<Probability | Groups<Probability>> {
    const context = this.#querying(options);
    return perGroup(context, options, (context, given) => probabilityOf(context, event, given));
  }

  async distribution(
    column: string,
    options: Asking = {},
  ): Promise<ColumnDistribution | Groups<ColumnDistribution>> {
    const index = this.#layout.indexOf(column);
    const context = this.#context("distribution", options, ["given", "by"]);
    return perGroup(context, options, (context, given) => distributionOf(context, index, given));
  }

  async expectation(
    of: (row: AnyRow) => unknown,
    options: Asking & DrawOptions = {},
  ): Promise<Expectation | Groups<Expectation>> {
    const context = this.#context("expectation", options, ["given", "by", "seed"]);
    const random = streamOf(options.seed);
    const own = {
      ...context,
      task: options.by === undefined ? context.task : context.task.part(0, 0),
    };
    const { expectationOf } = await import("./questions/expectation.js");
    return perGroup(context, options, (_, given) => expectationOf(own, of, given, random));
  }

  async distributions(options: AnyGiven = {}): Promise<AllDistributions> {
    checkOptionNames("distributions", options, ["given"]);
    return allDistributions(this.#context("distributions", {}), options.given ?? {});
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
    const { imputeRows } = await import("./questions/impute.js");
    return (await imputeRows(context, rows, filling)).rows;
  }

  async mostProbable(rows: AnyRows, options: RowOptions = {}): Promise<Imputed> {
    const { imputeRows } = await import("./questions/impute.js");
    return imputeRows(this.#context("mostProbable", options), rows, { method: "joint" });
  }

  async predict(
    rows: AnyRows,
    target: string,
    options: PredictOptions = {},
  ): Promise<Table<unknown> | Prediction[]> {
    const context = this.#context("predict", options, ["level", "explain"]);
    const asked = { level: options.level, explain: options.explain };
    const { level = 0.9, explain = false } = readSettings("predict", RULES, asked);
    const { predictRows } = await import("./questions/predict.js");
    return predictRows(context, rows, this.#layout.indexOf(target), { level, explain });
  }

  async evaluate(rows: AnyRows, options: EvaluateOptions<AnyRow> = {}): Promise<Evaluation> {
    const context = this.#context("evaluate", options, ["target"]);
    const { target = this.summary.target } = options;
    const { evaluateRows } = await import("./questions/evaluate.js");
    return evaluateRows(
      context,
      rows,
      target === undefined ? undefined : this.#layout.indexOf(target),
    );
  }

  async sample(count: number, options?: SampleOptions<AnyRow>): Promise<unknown[]> {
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
    options: SampleOptions<AnyRow> = {},
  ): AsyncGenerator<Table<unknown>> {
    const context = this.#context("sample", options, ["given", "seed", "empties"]);
    const { count: rows = 0 } = readSettings("sample", RULES, { count: count ?? NaN });
    const { given = {}, empties = "structural" } = options;
    readSettings("sample", RULES, { empties });
    const { sampleTables } = await import("./questions/sample.js");
    yield* sampleTables(context, rows, { given, empties, random: streamOf(options.seed) });
  }

  async anomalies(
    rows: AnyRows | AsyncIterable<AnyRows>,
    options: AnomalyOptions = {},
  ): Promise<Anomaly[]> {
    const context = this.#context("anomalies", options, ["top", "cells"]);
    const asked = { top: options.top, cells: options.cells };
    const { top = 10, cells = 5 } = readSettings("anomalies", RULES, asked);
    const { findAnomalies } = await import("./questions/anomalies.js");
    return findAnomalies(context, rows, { top, cells });
  }

  async check(data: CheckedData, options: CheckOptions = {}): Promise<CheckResult> {
    const { checkAgainst } = await import("./checking/check.js");
    const context = this.#context("check", options, Object.keys(options));
    return checkAgainst(context, data, options);
  }

  async ask(target: string, options: AskOptions<AnyRow> = {}): Promise<Question[]> {
    const context = this.#context("ask", options, ["given", "costs", "samples"]);
    return (await import("./questions/ask.js")).askNext(context, target, options);
  }

  async dependencies(options: DependencyOptions<AnyRow> = {}): Promise<Dependency[]> {
    const context = this.#context("dependencies", options, ["top", "column"]);
    const { top = 20 } = readSettings("dependencies", RULES, { top: options.top });
    const only = options.column === undefined ? undefined : this.#layout.indexOf(options.column);
    const { findDependencies } = await import("./questions/dependencies.js");
    return findDependencies(context, top, only);
  }

  async update(rows: AnyRows, options: UpdateOptions = {}): Promise<TabularModel> {
    const context = this.#context("update", options, ["priorRows", "epochs", "dropViolations"]);
    const { priorRows, epochs, dropViolations } = options;
    const asked = { priorRows, epochs, dropViolations };
    const settings = readSettings("update", RULES, asked);
    const { updateContents } = await import("./fitting/update.js");
    const updated = await updateContents(this.#contents, this.#engine, rows, settings, context);
    return startModel(updated, this.#options);
  }

  describe(): ModelDescription {
    return describeModel(this.kind, {
      title: "A model of a table",
      columns: this.columns.map(({ name }) => name),
      verbs: ["logLikelihood", "impute", "sample"],
      details: this.summary,
    });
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

  static contextOf(model: unknown, options: RowOptions): Context {
    return (model as CircuitModel).#context("check", options);
  }

  /** A query states its own error, so it needs no warning of a leaf that samples. */
  #querying(options: Asking): Context {
    return { ...this.#context("query", options, ["given", "by"]), solver: this.#solver };
  }

  #context(method: string, options: RowOptions, own: readonly string[] = []): Context {
    checkOptionNames(method, options, [...own, "onProgress", "onWarning", "signal"]);
    const layout = this.#layout;
    const warn = warnOnce(options.onWarning ?? this.#options.onWarning);
    const solver =
      this.#pivots.length > 0
        ? new Solver(layout, warningOfSamples(this.#compiled, this.#pivots, layout, warn))
        : this.#solver;
    return {
      layout,
      solver,
      rows: this.summary.rows,
      facts: this.facts,
      census: this.#contents.census,
      unseenMass: this.#contents.unseenMass,
      task: createTask(options),
      warn,
    };
  }
}

/** What this package's own work on a model goes through. */
export const contextOf: (model: TabularModel, options: RowOptions) => Context =
  CircuitModel.contextOf;

/** Puts checked contents on a backend. */
export async function startModel<Row = AnyRow>(
  contents: Contents,
  { registry, backend, executor, threads, onWarning }: RunOptions,
): Promise<TabularModel<Row>> {
  const where = { registry, backend, executor, threads };
  const engine = await createEngine(where);
  const layout = await openLayout(contents, engine.registry);
  checkVariables(layout, contents.circuit.variables);
  const compiled = await engine.compile(contents.circuit);
  const pivots = await pivotsOf(contents, engine.registry);
  const model = new CircuitModel(contents, layout, engine, compiled, pivots, {
    ...where,
    onWarning,
  });
  return model as unknown as TabularModel<Row>;
}
