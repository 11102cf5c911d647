import { TractaError } from "@tracta/core";
import type { Table } from "@tracta/data";
import { cellsOf } from "../columns/cells.js";
import type { ModelColumn } from "../columns/model-column.js";
import { checkRelation, readExpression } from "../conditions/relations.js";
import { compile, type Expression, fieldsOf } from "../encodings/expression.js";
import type { Comparison } from "./rule.js";

/** The left side of a comparison of columns less its right side, which rules treat as one more number. */
export class Difference {
  readonly column: ModelColumn;
  readonly left: number;
  readonly sign: Comparison["sign"];
  readonly right: Expression;
  readonly #columns: readonly ModelColumn[];

  constructor({ column, sign, values }: Comparison, columns: readonly ModelColumn[]) {
    const right = readExpression(String(values[0]), columns);
    this.left = columns.findIndex(({ name }) => name === column);
    if (!right || this.left < 0)
      throw new TractaError("unknown-column", "It names a column that the model lacks.");
    checkRelation(columns, this.left, sign, right);
    this.right = right;
    this.#columns = columns;
    this.sign = sign;
    // No column's name starts with a space.
    this.column = { name: ` ${column}${sign}${values[0]}`, kind: "real" };
  }

  /** Its value in each row, or NaN where a cell is empty. It is 0 where only rounding tells the sides apart. */
  cellsOf(table: Table<unknown>): Float64Array {
    const members = [this.left, ...fieldsOf(this.right)];
    const differences = new Float64Array(table.rowCount).fill(NaN);
    if (!members.every((at) => table.has(this.#columns[at].name))) return differences;
    const columns = members.map((at) => table.column(this.#columns[at].name));
    const cells = columns.map(cellsOf);
    const [own, other] = columns;
    if (own.kind === "category" && other.kind === "category") {
      const labelsAt = (row: number): string[] => [
        own.labels[cells[0][row]],
        other.labels[cells[1][row]],
      ];
      return differences.map((_, row) =>
        cells.some((codes) => codes[row] < 0) ? NaN : new Set(labelsAt(row)).size - 1,
      );
    }

    const valueAt = compile(
      this.right,
      members.map((index) => ({ role: "value", index, source: index })),
    );
    const known = this.#columns[this.left];
    const decimals =
      known.kind === "integer" ? 0 : known.kind === "real" ? known.format?.decimals : undefined;
    const rounding = this.sign === "=" && decimals !== undefined ? 0.5 * 10 ** -decimals : 0;
    const values = new Float64Array(this.#columns.length);
    return differences.map((_, row) => {
      for (const [place, at] of members.entries()) values[at] = cells[place][row];
      const difference = values[this.left] - valueAt(values);
      const noise = 1e-14 * members.reduce((total, at) => total + Math.abs(values[at]), 0);
      return Math.abs(difference) <= rounding + noise ? 0 : difference;
    });
  }
}
