/** Columns as the arrays of numbers that models compute with. NaN marks an empty cell. */
import { invalidData, quote } from "@tracta/core";
import type { Table } from "../table.js";
import type { Column } from "./column.js";

/** Squares of anything larger would overflow. */
const LARGEST = 1e100;

/** A column's values, or the places of its labels. Text has neither, and counts as empty. */
export function codesOrValues(column: Column): Float64Array {
  if (column.kind === "text") return new Float64Array(column.cells.length).fill(NaN);
  if (column.kind !== "category") return column.values;
  return Float64Array.from(column.codes, (code) => (code < 0 ? NaN : code));
}

/**
 * The cells of a column that holds nothing but numbers, as a category of 0 and 1 and an empty
 * column do too. Dates are no numbers here. The array may be the column's own.
 */
export function numbersOf(column: Column): Float64Array | undefined {
  if (column.kind === "date") return undefined;
  if (column.kind === "category") {
    const numbers = column.labels.map(Number);
    if (!numbers.every(Number.isFinite)) return undefined;
    return Float64Array.from(column.codes, (code) => numbers[code] ?? NaN);
  }
  const values = codesOrValues(column);
  const filled = column.kind === "text" && values.some((_, row) => column.cells.at(row));
  return filled ? undefined : values;
}

/** Whether the filled cells differ. */
export function varies(values: Float64Array): boolean {
  let first = NaN;
  for (let row = 0; row < values.length; row++) {
    if (Number.isNaN(first)) first = values[row];
    else if (Math.abs(values[row] - first) > 0) return true;
  }
  return false;
}

/** Refuses the column of this name if a value is too large to compute with. */
export function checkMagnitude(name: string, values: Float64Array): Float64Array {
  for (let row = 0; row < values.length; row++) {
    if (Math.abs(values[row]) > LARGEST)
      throw invalidData(
        `Row ${row + 1} of column ${quote(name)} is too large: ${values[row]}. Correct it, or rescale the column.`,
      );
  }
  return values;
}

/** The place of each row's cell among some labels, whatever its case, or -1 if it is none of them. */
export function labelPlaces(
  table: Table<unknown>,
  name: string,
  labels: readonly string[],
): Float64Array {
  const fold = (label: string): string => label.trim().toLowerCase();
  const folded = labels.map(fold);
  return new Float64Array(table.rowCount).map((_, row) => {
    const cell = table.value(name, row);
    if (cell === null) return NaN;
    const exact = labels.indexOf(String(cell));
    return exact >= 0 ? exact : folded.indexOf(fold(String(cell)));
  });
}

/** The rows, counted from 0, that have no empty cell in any of these columns. */
export const completeRowsOf = (columns: readonly Float64Array[]): number[] =>
  [...columns[0].keys()].filter((row) => !columns.some((values) => Number.isNaN(values[row])));
