import type { Circuit, DrawOptions } from "@tracta/circuits";
import type { Model, TaskOptions } from "@tracta/core";
import type { ColumnSchema, PartialRows, Rows, Table } from "@tracta/data";
import type { CheckedData, CheckOptions, CheckResult } from "./checking/result.js";
import type { LeftOutColumn } from "./columns/left-out.js";
import type { AnyRow, ColumnName, ModelColumn } from "./columns/model-column.js";
import type { Conditions, DatePart } from "./conditions/conditions.js";
import type { Fact } from "./facts/finder.js";
import type { Empties } from "./inference/draws.js";
import type { Anomaly } from "./questions/anomalies.js";
import type { Probability } from "./questions/answers.js";
import type { Dependency } from "./questions/dependencies.js";
import type { AllDistributions, DistributionOf } from "./questions/distribution.js";
import type { Evaluation, TargetQuality } from "./questions/evaluate.js";
import type { Expectation } from "./questions/expectation.js";
import type { Groups } from "./questions/groups.js";
import type { Prediction } from "./questions/predict.js";
import type { Question } from "./questions/ranking.js";
import type { WarningOptions } from "./warnings.js";

export interface Given<Row> {
  /** What is known. By default, nothing. */
  readonly given?: Conditions<Row>;
}

type Grouping<Row> = ColumnName<Row> | `${ColumnName<Row>}.${DatePart | "empty"}`;

export interface Grouped<Row> extends Given<Row>, TaskOptions {
  /** A column or a part of one, or a list of such. Numbers are cut into about five stretches. */
  readonly by: Grouping<Row> | readonly Grouping<Row>[];
}

export interface EvaluateOptions<Row> extends RowOptions {
  /** The column to judge in full. By default, the target of the fit. */
  readonly target?: ColumnName<Row>;
}

export interface SampleOptions<Row> extends Given<Row>, DrawOptions {
  /**
   * Which cells are empty: by default (`structural`) those that the rest of their row rules out,
   * with `all` as many as in the table, and with `none` not one.
   */
  readonly empties?: Empties;
}

/** What one variable of a model's circuit stands for. */
export interface VariableRole {
  readonly column: string;
  /** `value` for the column itself, or else a part such as `weekday`, `rest` or `is filled`. */
  readonly role: string;
}

export interface RowOptions extends TaskOptions, WarningOptions {}

export interface ImputeOptions extends RowOptions, DrawOptions {
  /**
   * `mean` (the default) and `mode` fill each cell from its own distribution; a category gets its
   * mode under both. A number gets the possible value nearest its mean, and cells that a fact or
   * a rule ties together are filled in turn.
   * `sample` draws a row's empty cells together.
   */
  readonly method?: "mean" | "mode" | "sample";
}

export interface PredictOptions extends RowOptions {
  /** The probability of a number's interval. Default 0.9. */
  readonly level?: number;
  /** Whether to add `reasons`: the cells that moved each prediction. */
  readonly explain?: boolean;
}

export interface AnomalyOptions extends RowOptions {
  /** How many rows to return. Default 10. */
  readonly top?: number;
  /** The most cells to explain each by. Default 5. */
  readonly cells?: number;
}

export interface DependencyOptions<Row> extends TaskOptions {
  /** How many pairs to return. Default 20. */
  readonly top?: number;
  /** Only pairs with this column, which then comes first in each. */
  readonly column?: ColumnName<Row>;
}

export interface AskOptions<Row> extends Given<Row>, RowOptions {
  /** What it costs to learn each column, by default 1. The order is by information per cost. */
  readonly costs?: { readonly [Name in ColumnName<Row>]?: number };
  /** How many rows to draw for the columns that a formula ties. By default 1,000 to 50,000. */
  readonly samples?: number;
}

export interface UpdateOptions extends RowOptions {
  /** How many rows the model stands for; by default, all that it has seen. Fewer forget faster. */
  readonly priorRows?: number;
  /** Passes over the new rows. Default 5. */
  readonly epochs?: number;
  /** Whether rows that break a rule are dropped with a warning. By default they are an error. */
  readonly dropViolations?: boolean;
}

/** How a model came to be. */
export interface FitSummary {
  /** How many rows it has learned from; 0 for a circuit that was wrapped. */
  readonly rows: number;
  readonly leftOut: readonly LeftOutColumn[];
  readonly learner?: string;
  readonly target?: string;
  /** What the learner chose, such as `{ states: 32 }`. */
  readonly choices?: Readonly<Record<string, number | string>>;
  /** The mean log-likelihood of the rows that the learner's choices were judged on. */
  readonly validationLogLikelihood?: number;
  /** How well the target was predicted in those rows. */
  readonly targetQuality?: Omit<TargetQuality, "name" | "calibration">;
}

/** A joint distribution over the columns of a table. It never changes. */
export interface TabularModel<Row = AnyRow> extends Model {
  readonly kind: "tabular";
  readonly columns: readonly ModelColumn[];
  /** What holds throughout its table, and in all its answers. */
  readonly facts: readonly Fact[];
  /** One for each variable of the circuit, in its order. Without facts, these are the columns. */
  readonly variables: readonly VariableRole[];
  /** For the option `schema` of `readTable`, which then reads a file as the model's was read. */
  readonly schema: readonly ColumnSchema[];
  readonly circuit: Circuit;
  readonly summary: FitSummary;
  /** The rules that it obeys, as text. */
  readonly rules: readonly string[];
  /** The name of the backend that it runs on. */
  readonly backend: string;

  /** P(event | given). */
  probability(event: Conditions<Row>, options?: Given<Row>): Promise<number>;
  /** The same for each group of rows. */
  query(event: Conditions<Row>, options: Grouped<Row>): Promise<Groups<Probability>>;
  /** P(event | given) with its logarithm, the rows behind it, an interval and any error of sampling. */
  query(event: Conditions<Row>, options?: Given<Row>): Promise<Probability>;
  distribution<Name extends ColumnName<Row>>(
    column: Name,
    options: Grouped<Row>,
  ): Promise<Groups<DistributionOf<Row[Name]>>>;
  distribution<Name extends ColumnName<Row>>(
    column: Name,
    options?: Given<Row>,
  ): Promise<DistributionOf<Row[Name]>>;
  expectation(
    of: (row: Row) => number | boolean | null | undefined,
    options: Grouped<Row> & DrawOptions,
  ): Promise<Groups<Expectation>>;
  /** The mean and the sum of any function of a row, from drawn rows. */
  expectation(
    of: (row: Row) => number | boolean | null | undefined,
    options?: Given<Row> & DrawOptions,
  ): Promise<Expectation>;
  /** The distribution of every column, and the probability of what is given. */
  distributions(options?: Given<Row>): Promise<AllDistributions<Row>>;

  /** The log-probability of each row's filled cells; `-Infinity` where they are impossible. */
  logLikelihood(rows: Rows<Row>, options?: RowOptions): Promise<Float64Array>;
  /** The table with one more column, `log_likelihood`. */
  score(rows: Table<unknown>, options?: RowOptions): Promise<Table>;

  /** Fills the empty cells that apply. The others, and columns that the model lacks, stay as they are. */
  impute<Own>(rows: Table<Own>, options?: ImputeOptions): Promise<Table<Own>>;
  impute(rows: PartialRows<Row>, options?: ImputeOptions): Promise<Row[]>;
  /** Fills each row's empty cells together. `exact` says that no completion is more probable. */
  mostProbable<Own>(
    rows: Table<Own>,
    options?: RowOptions,
  ): Promise<{ rows: Table<Own>; exact: boolean }>;
  mostProbable(
    rows: PartialRows<Row>,
    options?: RowOptions,
  ): Promise<{ rows: Row[]; exact: boolean }>;

  /** Adds `predicted`, and then `p_LABEL` for each label, or `low` and `high`. */
  predict(rows: Table<unknown>, target: ColumnName<Row>, options?: PredictOptions): Promise<Table>;
  /** Predicts a column from the other cells of each row. Its own cells are not used. */
  predict<Name extends ColumnName<Row>>(
    rows: PartialRows<Row>,
    target: Name,
    options?: PredictOptions,
  ): Promise<Prediction<NonNullable<Row[Name]>>[]>;

  /** How well it predicts each column of rows that it has not learned from. */
  evaluate(rows: Rows<Row>, options?: EvaluateOptions<Row>): Promise<Evaluation>;

  /** Draws new rows. */
  sample(count: number, options?: SampleOptions<Row>): Promise<Row[]>;
  /** Draws the same rows as `sample`, in constant memory, as tables that `writeTable` takes. */
  sampleTables(count: number, options?: SampleOptions<Row>): AsyncIterable<Table<Row>>;

  /**
   * Finds the wrong cells of new rows and how the rows have drifted, and decides whether they pass.
   *
   * @example
   * ```ts
   * const { passed, failures, cells } = await model.check("april.csv");
   * ```
   */
  check(data: CheckedData, options?: CheckOptions): Promise<CheckResult>;
  /** The rows that most probably hold a wrong cell, as `check` judges cells. */
  anomalies(
    rows: Rows<Row> | AsyncIterable<Table<unknown>>,
    options?: AnomalyOptions,
  ): Promise<Anomaly[]>;
  /** The columns that are not known, by what each would tell about a target: the best first. */
  ask(target: ColumnName<Row>, options?: AskOptions<Row>): Promise<Question[]>;
  /** The pairs of columns that say most about each other, the strongest first. */
  dependencies(options?: DependencyOptions<Row>): Promise<Dependency[]>;

  /** A new model of the same structure that has also learned these rows, and their new labels. */
  update(rows: Rows<Row>, options?: UpdateOptions): Promise<TabularModel<Row>>;
  /** Frees the model's threads and its memory in the backend at once. */
  dispose(): Promise<void>;
}
