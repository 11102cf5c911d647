/** Numbers out of the user's tables. */
import { invalidData, invalidOption, quote, type TractaError } from "@tracta/core";
import type { CellValue, Table } from "@tracta/data";

export const DAY = 86_400_000;

const isNumeric = (cell: CellValue): boolean =>
  typeof cell !== "string" || /^-?\d+(\.\d+)?$/.test(cell);

/** A column with only one or two values, such as a flag, is read as a category though it holds numbers. */
export function holdsNumbers(table: Table, name: string): boolean {
  const column = table.column(name);
  return column.kind === "category" && column.labels.length <= 2 && column.labels.every(isNumeric);
}

/** With NaN for an empty cell. Dates count days since 1970. */
export function numbersOf(table: Table, name: string): { values: Float64Array; dated: boolean } {
  const column = table.column(name);
  if (column.kind !== "category" && column.kind !== "text")
    return {
      values: column.kind === "date" ? column.values.map((time) => time / DAY) : column.values,
      dated: column.kind === "date",
    };
  const values = new Float64Array(table.rowCount).map((_, row) => {
    const cell = table.value(name, row);
    if (cell === null) return Number.NaN;
    if (isNumeric(cell)) return Number(cell);
    throw invalidData(
      `The column ${quote(name)} must hold numbers or dates, but row ${row + 1} has ${quote(String(cell))}. Correct it, or declare that a missing cell.`,
    );
  });
  return { values, dated: false };
}

export function targetOf(table: Table, name: string): Float64Array {
  if (typeof name !== "string") throw invalidOption("Name the column to predict.");
  const { values, dated } = numbersOf(table, name);
  if (dated)
    throw invalidData(
      `The column ${quote(name)} holds dates. Choose a column of numbers to predict.`,
    );
  return values;
}

export const constantTarget = (name: string, value: number): TractaError =>
  invalidData(
    `The column ${quote(name)} is ${value} in every row, so there is nothing to learn. Choose another.`,
  );
