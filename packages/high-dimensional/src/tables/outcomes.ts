import { invalidData, quote, quoteList, type Warn } from "@tracta/core";
import type { Table } from "@tracta/data";
import { pick, range } from "@tracta/numerics";
import { valuesOf } from "./features.js";

/** What is to be predicted of each sample. */
export interface Outcome {
  /** A class's number, a value, or a time. */
  readonly y: Float64Array;
  readonly classes?: readonly string[];
  /** For times: 1 where the event happened, and 0 where the sample was last seen without it. */
  readonly events?: Float64Array;
}

export interface Target extends Outcome {
  /** The rows of the table that have an outcome. */
  readonly rows: readonly number[];
  readonly columns: readonly string[];
}

const MOST_CLASSES = 50;
const EVENTS: Readonly<Record<string, number>> = { 0: 0, false: 0, no: 0, 1: 1, true: 1, yes: 1 };

export const outcomeOf = ({ y, classes, events }: Outcome, rows: readonly number[]): Outcome => ({
  y: pick(y, rows),
  classes,
  events: events && pick(events, rows),
});

export function classSizes({ y, classes = [] }: Outcome): Float64Array {
  const sizes = new Float64Array(classes.length);
  for (const code of y) sizes[code]++;
  return sizes;
}

export function filledRows(
  table: Table<unknown>,
  columns: readonly string[],
  warn: Warn,
): number[] {
  for (const name of columns) table.column(name);
  const rows = range(table.rowCount).filter((row) =>
    columns.every((name) => table.value(name, row) !== null),
  );
  if (rows.length < 3)
    throw invalidData(
      `Only ${rows.length} rows have a value for ${quoteList(columns)}. Give at least three.`,
    );
  if (rows.length < table.rowCount)
    warn(
      "dropped-rows",
      `${table.rowCount - rows.length} of ${table.rowCount} rows are left out, as they have no value for ${quoteList(columns)}.`,
    );
  return rows;
}

export function readClasses(
  table: Table<unknown>,
  target: string,
  warn: Warn,
  rows = filledRows(table, [target], warn),
): Target & { classes: string[] } {
  const labels = rows.map((row) => String(table.value(target, row)));
  const classes = [...new Set(labels)].sort(new Intl.Collator("en", { numeric: true }).compare);
  if (classes.length < 2 || classes.length > Math.min(MOST_CLASSES, rows.length - 1))
    throw invalidData(
      `Column ${quote(target)} has ${classes.length} different values in ${rows.length} rows: ${quoteList(classes, 5)}. Name a column of 2 to ${MOST_CLASSES} classes.`,
    );
  return {
    rows,
    columns: [target],
    classes,
    y: Float64Array.from(labels, (label) => classes.indexOf(label)),
  };
}

export function readValues(table: Table<unknown>, target: string, warn: Warn): Target {
  const rows = filledRows(table, [target], warn);
  const y = pick(valuesOf(table, target), rows);
  if (y.every((value) => value === y[0]))
    throw invalidData(`Column ${quote(target)} is ${y[0]} in every row. Name one that varies.`);
  return { rows, columns: [target], y };
}

export function readTimes(
  table: Table<unknown>,
  time: string,
  event: string,
  warn: Warn,
  rows = filledRows(table, [time, event], warn),
): Target & { events: Float64Array } {
  const events = Float64Array.from(rows, (row) => {
    const text = String(table.value(event, row));
    if (Object.hasOwn(EVENTS, text.toLowerCase())) return EVENTS[text.toLowerCase()];
    throw invalidData(
      `Row ${row + 1} of column ${quote(event)} is ${quote(text)}. Write 1, true or yes for an event, and 0, false or no for a censored time.`,
    );
  });
  const y = pick(valuesOf(table, time), rows);
  const early = y.findIndex((value) => value < 0);
  if (early >= 0)
    throw invalidData(
      `Row ${rows[early] + 1} of column ${quote(time)} is a negative time. Correct it.`,
    );
  return { rows, columns: [time, event], y, events };
}
