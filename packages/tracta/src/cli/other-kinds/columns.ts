/** Turns a model's answers into columns of a table. */
import { isRecord, quote } from "@tracta/core";
import { type CellValue, type Column, Table } from "@tracta/data";
import type { Session } from "../session.js";

/** A float32 has seven digits, and the rest would only be noise in a file. */
const shortest = (value: number): number =>
  Math.fround(value) === value && !Number.isInteger(value) ? Number(value.toPrecision(7)) : value;

function columnOf(name: string, cells: readonly unknown[]): Column {
  const first = cells.find((cell) => cell !== null && cell !== undefined);
  const values = (): Float64Array => Float64Array.from(cells, (cell) => Number(cell ?? NaN));
  if (typeof first === "number") return { name, kind: "real", values: values().map(shortest) };
  if (first instanceof Date) return { name, kind: "date", values: values() };
  const spell = typeof first === "object" ? JSON.stringify : String;
  const texts = cells.map((cell) => (cell === null || cell === undefined ? null : spell(cell)));
  return { name, kind: "text", cells: texts };
}

function columnsOf(rows: readonly Readonly<Record<string, unknown>>[]): Column[] {
  return Object.keys(rows[0] ?? {}).map((name) =>
    columnOf(
      name,
      rows.map((row) => row[name]),
    ),
  );
}

/** For lists of numbers, the columns are the prefix and a count from 1. */
export function listColumns(lists: readonly (readonly number[])[], prefix: string): Column[] {
  return Array.from(lists[0] ?? [], (_, at) =>
    columnOf(
      `${prefix}${at + 1}`,
      lists.map((list) => list[at]),
    ),
  );
}

/** Drawn rows are objects, or lists of numbers. */
export function drawnColumns(rows: readonly object[]): Column[] {
  if (Array.isArray(rows[0])) return listColumns(rows as number[][], "c");
  return columnsOf(rows as Record<string, unknown>[]);
}

/**
 * A field `modelDeviation` becomes the column `model_deviation`, and `probabilities` a column `p_LABEL`
 * for each label. Those are keyed by label, or listed in the order of `labels`.
 */
export function predictionColumns(
  predictions: readonly unknown[],
  labels: readonly CellValue[] = [],
): Column[] {
  function flatten([key, value]: [string, unknown]): [string, unknown][] {
    if (key !== "probabilities")
      return [[key.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`), value]];
    return Object.entries(value as object).map(([label, chance], at) => [
      `p_${Array.isArray(value) ? (labels[at] ?? at) : label}`,
      chance,
    ]);
  }
  return columnsOf(
    predictions.map((predicted) =>
      isRecord(predicted)
        ? Object.fromEntries(Object.entries(predicted).flatMap(flatten))
        : { predicted },
    ),
  );
}

/** A user's column of the same name stays, and the new one is renamed. */
export function withResults(table: Table, columns: readonly Column[], session: Session): Table {
  const renamed = columns.map((column) => {
    let name = column.name;
    for (let copy = 2; table.has(name); copy++) name = `${column.name}_${copy}`;
    if (name !== column.name) {
      const message = `The data has a column ${quote(column.name)}, so the new one is ${quote(name)}.`;
      session.warn({ code: "renamed", message });
    }
    return { ...column, name };
  });
  return new Table([...table.columns, ...renamed], table);
}
