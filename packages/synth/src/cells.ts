/** Columns, gathered and spelt. */
import {
  type Column,
  type ColumnSchema,
  codesOrValues,
  createColumn,
  formatCell,
  type Table,
} from "@tracta/data";

export type Texts = readonly (string | null)[];

/** A column as its source spelt it, with null for an empty cell. */
export const textsOf = (table: Table<unknown>, name: string): Texts =>
  Array.from({ length: table.rowCount }, (_, row) =>
    table.value(name, row) === null ? null : table.text(name, row).trim(),
  );

export const textColumn = (name: string, cells: Texts): Column => ({ name, kind: "text", cells });

export function schemaOf(column: Column): ColumnSchema {
  const {
    values: _,
    codes: __,
    cells: ___,
    ...schema
  } = column as Column & Record<"values" | "codes" | "cells", unknown>;
  return schema as ColumnSchema;
}

/** @param rows - A negative one gives an empty cell. */
export function gatherCells(cells: ArrayLike<number>, rows: Int32Array): Float64Array {
  const gathered = new Float64Array(rows.length);
  for (let at = 0; at < rows.length; at++) gathered[at] = rows[at] < 0 ? NaN : cells[rows[at]];
  return gathered;
}

export function gather(column: Column, rows: Int32Array, name: string): Column {
  if (column.kind === "text")
    return {
      ...column,
      name,
      cells: Array.from(rows, (row) => (row < 0 ? null : (column.cells.at(row) ?? null))),
    };
  const cells = column.kind === "category" ? column.codes : column.values;
  return createColumn({ ...schemaOf(column), name }, gatherCells(cells, rows));
}

export function concatenate(parts: readonly Column[]): Column {
  const [first] = parts;
  if (first.kind === "text") {
    const cells = parts.flatMap((part) => (part.kind === "text" ? (part.cells as Texts) : []));
    return { ...first, cells };
  }
  const all = parts.map(codesOrValues);
  const cells = new Float64Array(all.reduce((total, { length }) => total + length, 0));
  all.reduce((start, part) => {
    cells.set(part, start);
    return start + part.length;
  }, 0);
  return createColumn(schemaOf(first), cells);
}

export function spell(column: Column, row: number): string | null {
  if (column.kind === "text") return column.cells.at(row) ?? null;
  return (
    formatCell(column, column.kind === "category" ? column.codes[row] : column.values[row]) || null
  );
}

export function tally<Value>(values: Iterable<Value>): Map<Value, number> {
  const counts = new Map<Value, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  return counts;
}

export const filledOf = (texts: Texts): string[] => texts.filter((text) => text !== null);

/** A cell as part of a code may show it: a label as it is, and a date by its year. */
export function briefCell(column: Column | undefined, row: number): string | null {
  if (column?.kind === "date") return String(new Date(column.values[row]).getUTCFullYear());
  return column?.kind === "category" ? spell(column, row) : null;
}
