import {
  BaseModel,
  invalidData,
  loadKind,
  type ModelContents,
  type ModelKind,
  type ModelSource,
  type Outline,
  quote,
  startWork,
  storedArray,
  storedNames,
  type TaskOptions,
  type WorkOptions,
} from "@tracta/core";
import type { Rows } from "@tracta/data";
import { checkMagnitude, createColumn, numbersOf, Table, toTable } from "@tracta/data";
import { solveLowerTransposed, submatrix } from "@tracta/numerics";
import { type Dense, loadDense } from "@tracta/numerics/dense";
import { checkDraws } from "../../call.js";
import { finderOf, Graph } from "../../graphs/graph.js";
import { type Cells, cellsFor } from "../columns.js";
import { type Coding, encodeColumn, encodeValue, nodesOf, storedCodings } from "./codings.js";
import { adjacencyWhere } from "./graphical-lasso.js";
import { complete, factorOf, fillGaps, invert } from "./normal.js";

export interface PenaltyScore {
  readonly penalty: number;
  readonly edges: number;
  /** BIC, or minus the mean log-likelihood of held-out rows. Lower is better. */
  readonly score: number;
  readonly standardError?: number;
}

export interface GaussianSummary {
  /** 0 for a covariance that came without them. */
  readonly rows: number;
  readonly penalty: number;
  /** logdet T - trace(S T) - Σ penalty |T|, on the scale that the penalty applies to. */
  readonly objective: number;
  /** A bound on how far the objective is below its maximum. */
  readonly dualityGap?: number;
  /** The mean over the training rows. */
  readonly logLikelihood: number;
  /** With empty cells, the same after each round of EM. */
  readonly rounds?: readonly number[];
  readonly iterations: number;
  readonly converged: boolean;
  /** The penalties that were tried, if one was chosen. */
  readonly scores?: readonly PenaltyScore[];
}

export interface GaussianEdge {
  readonly from: string;
  readonly to: string;
  /** Their correlation with all other columns held fixed. */
  readonly partialCorrelation: number;
}

/** A normal distribution in which columns without an edge are independent given the others. */
export class GaussianGraph extends BaseModel {
  readonly kind = "gaussian-graph";
  readonly #dense: Dense;
  readonly #find: (name: string) => number;
  readonly #codingOf: ReadonlyMap<string, Coding>;
  #covariance?: Float64Array;
  #graph?: Graph;

  constructor(
    readonly columns: readonly string[],
    readonly mean: Float64Array,
    /** Row by row, in the columns' own units. */
    readonly precision: Float64Array,
    readonly summary: GaussianSummary,
    dense: Dense,
    /** How labels and dates became some of the `columns`. */
    readonly codings: readonly Coding[] = [],
  ) {
    super();
    this.#codingOf = new Map(
      codings.flatMap((coding) => nodesOf(coding).map((node) => [node, coding])),
    );
    this.#dense = dense;
    this.#find = finderOf(columns, "column");
  }

  /** The inverse of the precision. */
  get covariance(): Float64Array {
    this.#covariance ??= invert(this.precision, this.columns.length, this.#dense).inverse;
    return this.#covariance;
  }

  get graph(): Graph {
    this.#graph ??= new Graph(
      this.columns,
      adjacencyWhere(this.columns.length, (cell) => this.precision[cell] !== 0),
    );
    return this.#graph;
  }

  /** From the strongest down. That the labels of one column exclude each other is no edge. */
  edges(): GaussianEdge[] {
    return this.graph
      .edges()
      .filter(([from, to]) => (this.#codingOf.get(from) ?? from) !== this.#codingOf.get(to))
      .map(([from, to]) => ({ from, to, partialCorrelation: this.partialCorrelation(from, to) }))
      .sort((a, b) => Math.abs(b.partialCorrelation) - Math.abs(a.partialCorrelation));
  }

  partialCorrelation(first: string, second: string): number {
    const [a, b] = [first, second].map(this.#find);
    const entry = (row: number, column: number): number =>
      this.precision[row * this.columns.length + column];
    return a === b ? 1 : 0 - entry(a, b) / Math.sqrt(entry(a, a)) / Math.sqrt(entry(b, b));
  }

  /** The distribution of the other columns, given the values of some. It keeps this model's summary. */
  condition(given: Readonly<Record<string, number | string | Date>>): GaussianGraph {
    const size = this.columns.length;
    const deviations = new Float64Array(size);
    const known = new Set<number>();
    const numbers = Object.entries(given).flatMap(([name, value]): [string, number][] => {
      const coding = this.codings.find(({ column }) => column === name);
      if (!coding) return [[name, value as number]];
      return encodeValue(coding, value).map((number, at) => [nodesOf(coding)[at], number]);
    });
    for (const [name, value] of numbers) {
      const at = this.#find(name);
      if (!Number.isFinite(value))
        throw invalidData(
          `The value of ${quote(name)} must be a finite number, not ${quote(String(value))}.`,
        );
      deviations[at] = value - this.mean[at];
      known.add(at);
    }
    const rest = [...this.columns.keys()].filter((at) => !known.has(at));
    if (rest.length === 0)
      throw invalidData(
        "Every column is given, so none is left. Use logLikelihood to score a whole row.",
      );
    const precision = submatrix(this.precision, size, rest);
    fillGaps(deviations, rest, this.precision, invert(precision, rest.length, this.#dense).inverse);
    const mean = Float64Array.from(rest, (at) => this.mean[at] + deviations[at]);
    return new GaussianGraph(
      rest.map((at) => this.columns[at]),
      mean,
      precision,
      this.summary,
      this.#dense,
      this.codings.filter((coding) =>
        nodesOf(coding).every((node) => !known.has(this.#find(node))),
      ),
    );
  }

  /** The log-density of each row, with empty cells and absent columns integrated out. */
  async logLikelihood(data: Rows, options: TaskOptions = {}): Promise<Float64Array> {
    const { task } = startWork("logLikelihood", options);
    return (await complete(this.#cellsOf(toTable(data)), this, { dense: this.#dense, task }))
      .logLikelihoods;
  }

  /** The rows with each empty cell of the model's columns of numbers at its conditional mean. Absent columns are added. */
  async impute(data: Rows, options: TaskOptions = {}): Promise<Table> {
    const { task } = startWork("impute", options);
    const table = toTable(data);
    const cells = this.#cellsOf(table);
    const { deviations } = await complete(cells, this, { dense: this.#dense, task });
    const filled = cells.columns.flatMap((values, at) => {
      const cellAt = (value: number, row: number): number =>
        Number.isNaN(value) ? this.mean[at] + deviations[row * this.columns.length + at] : value;
      return values.some(Number.isNaN) && !this.#codingOf.has(this.columns[at])
        ? [createColumn({ name: this.columns[at], kind: "real" }, values.map(cellAt))]
        : [];
    });
    return table.withColumns(filled);
  }

  /** Draws of the columns of numbers. A normal distribution cannot draw labels. */
  async sample(count: number, options: Omit<WorkOptions, "onWarning"> = {}): Promise<Table> {
    const { task, random } = startWork("sample", options);
    const size = this.columns.length;
    checkDraws(count, size);
    const factor = factorOf(this.precision, size, this.#dense);
    const columns = this.columns.map(() => new Float64Array(count));
    const draw = new Float64Array(size);
    for (let row = 0; row < count; row++) {
      for (let at = 0; at < size; at++) draw[at] = random.normal();
      solveLowerTransposed(factor, size, draw);
      for (let at = 0; at < size; at++) columns[at][row] = this.mean[at] + draw[at];
      if (row % 64 > 0) continue;
      task.report("Sampling", row / count);
      await task.pause();
    }
    const drawn = columns.map((values, at) => ({
      name: this.columns[at],
      kind: "real" as const,
      values,
    }));
    return new Table(drawn.filter(({ name }) => !this.#codingOf.has(name)));
  }

  protected outline(): Outline {
    return {
      title: "A Gaussian graph",
      columns: this.columns,
      verbs: ["logLikelihood", "impute", "sample"],
      details: { ...this.summary, edges: this.edges().length },
    };
  }

  protected toFile(): ModelContents {
    const { columns, summary, codings, mean, precision } = this;
    return {
      version: gaussianKind.version,
      meta: { columns, summary, codings },
      arrays: { mean, precision },
    };
  }

  #cellsOf(table: Table<unknown>): Cells {
    const nodes = this.codings
      .filter(({ column }) => table.has(column))
      .flatMap((coding) => {
        const names = nodesOf(coding);
        return encodeColumn(coding, table).map((values, at) => ({
          name: names[at],
          kind: "real" as const,
          values,
        }));
      });
    return cellsFor(table.withColumns(nodes), this.columns, (column) => {
      const values = numbersOf(column);
      if (values) return checkMagnitude(column.name, values);
      throw invalidData(
        `Column ${quote(column.name)} must hold numbers, as it did in training. Correct its cells.`,
      );
    });
  }
}

export const gaussianKind: ModelKind<GaussianGraph> = {
  version: 2,
  async open({ meta, arrays }) {
    const { columns, summary, codings } = meta as GaussianGraph;
    const size = storedNames(columns).length;
    const dense = await loadDense();
    const precision = storedArray(arrays.precision, size * size);
    const symmetric = precision.every(
      (entry, cell) => entry === precision[(cell % size) * size + Math.floor(cell / size)],
    );
    if (!(size > 0 && summary.rows >= 0 && symmetric && dense.cholesky(precision.slice(), size)))
      throw new Error("its precision is not positive definite");
    return new GaussianGraph(
      columns,
      storedArray(arrays.mean, size),
      precision,
      summary,
      dense,
      storedCodings(codings, columns),
    );
  },
};

export function loadGaussianGraph(source: ModelSource): Promise<GaussianGraph> {
  return loadKind(source, "gaussian-graph", gaussianKind);
}
