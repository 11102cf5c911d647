/** Turns users' rows into the points of a model's columns. */

import { quote, quoteList, TractaError } from "@tracta/core";
import { type Column, type ColumnSchema, conformTable, Table } from "@tracta/data";
import type { Case } from "../encodings/case.js";
import type { Warn } from "../warnings.js";
import { type Cells, cellsOf, type EncodedRows } from "./cells.js";
import type { Layout } from "./layout.js";
import type { ModelColumn } from "./model-column.js";
import type { Scale } from "./scale.js";
import { checkNames, withoutStrangers } from "./strangers.js";

export type AnyRows = Table<unknown> | readonly object[];

export function isEmpty(cells: Cells | undefined, row: number): boolean {
  if (cells instanceof Float64Array) return Number.isNaN(cells[row]);
  return !cells || cells[row] < 0;
}

function isReadAs(column: Column, schema: ColumnSchema): boolean {
  if (schema.missing?.some((token) => !column.missing?.includes(token))) return false;
  if (schema.kind === "category") {
    if (column.kind !== "category") return false;
    const { labels } = column;
    return labels === schema.labels || schema.labels.every((label, at) => labels[at] === label);
  }
  if (schema.kind === "date") return column.kind === "date";
  return column.kind === "integer" || column.kind === "real";
}

/** A fraction in a column of whole numbers is off the grid like any other value, and no error. */
export const allowFractions = (column: ColumnSchema): ColumnSchema =>
  column.kind === "integer" ? { ...column, kind: "real" } : column;

/** Those columns of the data that the schema names, each with its kind and its labels first. */
export function conform(data: AnyRows, schema: readonly ColumnSchema[]): Table<unknown> {
  const table =
    data instanceof Table
      ? data
      : conformTable(withoutStrangers(data, schema), schema.map(allowFractions));
  const present = schema.filter(({ name }) => table.has(name));
  if (present.length === 0 && table.columns.length > 0) {
    throw new TractaError(
      "unknown-column",
      `The data has the columns ${quoteList(
        table.columns.map(({ name }) => name),
        6,
      )}, but none of the model's: ${quoteList(
        schema.map(({ name }) => name),
        6,
      )}. Check the file and its header.`,
    );
  }
  const pick = (columns: readonly ColumnSchema[]): Table<unknown> =>
    new Table(
      columns.map(({ name }) => table.column(name)),
      { rowCount: table.rowCount, rowOffset: table.rowOffset },
    );
  const other = present.filter((column) => !isReadAs(table.column(column.name), column));
  if (other.length === 0) return pick(present);
  const reread = conformTable(pick(other) as Table, other.map(allowFractions));
  return pick(present).withColumns(reread.columns);
}

/**
 * @param options.skip - A column whose cells are not even read.
 * @param options.partial - Whether absent columns are to be expected.
 */
export function encodeRows(
  layout: Layout,
  data: AnyRows,
  warn: Warn,
  { skip = -1, partial = false }: { skip?: number; partial?: boolean } = {},
): EncodedRows {
  const wanted = layout.columns.filter((_, index) => index !== skip);
  checkNames(data, wanted, [...layout.columns, ...layout.leftOut]);
  const table =
    wanted.length > 0
      ? conform(data, wanted)
      : new Table([], { rowCount: data instanceof Table ? data.rowCount : data.length });
  const absent = wanted.map(({ name }) => name).filter((name) => !table.has(name));
  if (absent.length > 0 && table.rowCount > 0 && !partial) {
    const [noun, verb] = absent.length > 1 ? ["columns", "are"] : ["column", "is"];
    const message = `The data lacks the ${noun} ${quoteList(absent, 8)}, which ${verb} summed out.`;
    warn({ code: "absent-column", message });
  }

  return pointsOf(layout.columns, layout.scales, table, warn);
}

/** The points of those of the columns that a table has. Training rows and later ones all come this way. */
export function pointsOf(
  schema: readonly ModelColumn[],
  scales: readonly (Scale | undefined)[],
  data: Table<unknown>,
  warn: Warn,
): EncodedRows {
  const table = data.columns.length > 0 ? conform(data, schema) : data;
  const unseen = new Map<number, number[]>();
  const columns = schema.map((known, index): Cells | undefined => {
    if (!table.has(known.name)) return undefined;
    const column = table.column(known.name);
    if (column.kind !== "category" || known.kind !== "category") {
      return scales[index]?.encodeAll(cellsOf(column) as Float64Array);
    }
    const states = known.labels.length;
    if (column.labels.length === states) return column.codes;
    const rows: number[] = [];
    const labels = new Set<string>();
    const codes = column.codes.map((code, row) => {
      if (code < states) return code;
      rows.push(row);
      labels.add(column.labels[code]);
      return -1;
    });
    if (rows.length > 0) {
      unseen.set(index, rows);
      const message = `Column ${quote(known.name)} has labels that the model has not seen: ${quoteList([...labels], 5)}. They count as very unlikely, and say nothing about other columns.`;
      warn({ code: "unseen-label", column: known.name, message });
    }
    return codes;
  });
  return { rows: table.rowCount, columns, table, unseen };
}

/**
 * Gives what each row says. A filled cell also says that it is filled; an empty one says nothing.
 *
 * @param ruled - Whether the rules also judge what the points cannot show, such as unseen labels.
 */
export function caseReader(
  layout: Layout,
  encoded: EncodedRows,
  ruled = true,
): (row: number) => Case {
  const { columns, table } = encoded;
  const narrow = ruled ? layout.rules?.narrower(encoded) : undefined;
  const flagged = layout.flagged.flatMap((column) => {
    const { name } = layout.columns[column];
    return table.has(name)
      ? { flag: layout.graph.flagOf(column), cells: cellsOf(table.column(name)) }
      : [];
  });
  return (row) => {
    const known = layout.newCase();
    for (let column = 0; column < columns.length; column++) {
      const cells = columns[column];
      if (cells && !isEmpty(cells, row)) known.points[column] = cells[row];
    }
    for (const { flag, cells } of flagged) if (!isEmpty(cells, row)) known.points[flag] = 1;
    narrow?.(known, row);
    return known;
  };
}
