/** Columns of a few labels as inputs: one of 0 and 1 for two labels, and otherwise one for each label. */

import { invalidData, quote, quoteList } from "@tracta/core";
import type { Table } from "@tracta/data";
import { labelPlaces } from "@tracta/data";

export const MOST_LABELS = 10;

export interface Coding {
  readonly column: string;
  /** The first counts 1, and the others 0. */
  readonly labels: readonly string[];
}

/** A number among the labels means a column of numbers with a slip in it. */
export function holdsLabels(table: Table, name: string): boolean {
  const column = table.column(name);
  return (
    column.kind === "category" &&
    column.labels.length >= 2 &&
    column.labels.length <= Math.min(MOST_LABELS, table.rowCount / 2) &&
    column.labels.every((label) => Number.isNaN(Number(label)))
  );
}

/** The inputs for the labels that some rows have. */
export function codingsOf(
  table: Table,
  column: string,
  rows: readonly number[],
): { name: string; coding: Coding }[] {
  const cells = rows.map((row) => table.value(column, row)).filter((cell) => cell !== null);
  const labels = [...new Set(cells.map(String))].sort();
  if (labels.length < 2) return [];
  if (labels.length === 2) return [{ name: column, coding: { column, labels: labels.reverse() } }];
  return labels.map((label, at) => ({
    name: `${column}=${label}`,
    coding: { column, labels: [label, ...labels.toSpliced(at, 1)] },
  }));
}

/** With NaN for an empty cell. */
export function flagsOf(
  table: Table,
  { column, labels }: Coding,
  rows: readonly number[],
): Float64Array {
  const places = labelPlaces(table, column, labels);
  return Float64Array.from(rows, (row) => {
    const place = places[row];
    if (Number.isNaN(place)) return place;
    if (place >= 0) return Number(place === 0);
    throw invalidData(
      `Row ${row + 1} of ${quote(column)} has ${quote(String(table.value(column, row)))}, which training had not. Give one of ${quoteList(labels)}, or leave the cell empty.`,
    );
  });
}
