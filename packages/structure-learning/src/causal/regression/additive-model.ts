/** A table's columns as the terms of regressions. */
import { range } from "@tracta/numerics";
import type { ScoredColumn } from "../contracts.js";
import { curvedShapes, knotsFor, orthonormal, straightShapes } from "./bases.js";
import { Terms } from "./terms.js";

const MOST_ROWS = 100_000;

function thinned(columns: readonly ScoredColumn[]): readonly ScoredColumn[] {
  const rows = columns[0].values.length;
  if (rows <= MOST_ROWS) return columns;
  const kept = Float64Array.from(range(MOST_ROWS), (at) => Math.floor((at * rows) / MOST_ROWS));
  return columns.map((column) => ({ ...column, values: kept.map((row) => column.values[row]) }));
}

export class AdditiveModel {
  readonly terms: Terms;
  readonly rows: number;
  /** By column, the terms of its value or its labels. */
  readonly straight: readonly (readonly number[])[];
  readonly #columns: readonly ScoredColumn[];
  readonly #curves: number[][] = [];

  constructor(columns: readonly ScoredColumn[]) {
    this.#columns = thinned(columns);
    this.rows = this.#columns[0].values.length;
    this.terms = new Terms(this.rows, 0.5 / this.rows);
    this.straight = this.#columns.map((column) =>
      orthonormal(column.values, straightShapes(column)).map((vector) => this.terms.add(vector)),
    );
  }

  isNumber(column: number): boolean {
    return this.#columns[column].states === undefined;
  }

  /** The terms that bend a number's straight line. */
  curves(column: number): readonly number[] {
    const own = this.#columns[column];
    this.#curves[column] ??= orthonormal(
      own.values,
      curvedShapes(own, knotsFor(this.rows)),
      this.straight[column].map((term) => this.terms.vector(term)),
    ).map((vector) => this.terms.add(vector));
    return this.#curves[column];
  }

  /** By how much more terms lower the log-determinant of a column's residuals. */
  gain(child: number, added: readonly number[], given: readonly number[]): number {
    const targets = this.straight[child];
    const { terms } = this;
    return terms.logResidual(targets, given) - terms.logResidual(targets, [...given, ...added]);
  }
}
