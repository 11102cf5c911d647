import { invalidData } from "@tracta/core";
import { type CellValue, type Column, type ColumnSchema, lengthOf } from "../columns/column.js";
import type { ColumnReader } from "../inference/column-reader.js";
import { inferColumn } from "../inference/infer-kind.js";
import { Typist } from "../inference/typist.js";
import { columnsOfObjects, rawFromValues } from "../raw/from-values.js";
import { countEntries, originals, type RawColumn } from "../raw/raw-column.js";
import { withPlainCells } from "../raw/spelt-values.js";
import type { Rows } from "../rows.js";
import { cleanLabel } from "../spelling/labels.js";
import { Table, textAt } from "../table.js";
import { rawFromColumns } from "./batches.js";
import { columnsOfFrame, type Frame } from "./frames.js";
import { checkOptions, TABLE_RULES, type TableOptions } from "./options.js";

/** Whether a column can stand for the schema's as it is. */
function conforms(column: Column, schema: ColumnSchema): boolean {
  if (schema.missing?.some((token) => !column.missing?.includes(token))) return false;
  if (column.kind === "category" && schema.kind === "category") {
    return (
      schema.labels.every((label, code) => column.labels[code] === label) &&
      column.labels.length === schema.labels.length
    );
  }
  return column.kind === schema.kind;
}

function rawOf(column: Column, keepValues: boolean): RawColumn {
  const { name, valueType } = column;
  // Numbers were read under the file's conventions, which their text alone no longer shows.
  if (keepValues && (column.kind === "integer" || column.kind === "real"))
    return rawFromValues(name, column.values);
  // After `take`, the entries include those of rows that were left behind.
  const original = originals.get(column);
  const cells =
    (original && !countEntries(original).includes(0, 1) ? original : undefined) ??
    rawFromValues(
      name,
      Array.from({ length: lengthOf(column) }, (_, row) => textAt(column, row)),
    );
  return { name, valueType, entries: cells.entries, codes: cells.codes };
}

type Infer = (reader: ColumnReader) => Column;

function retype<Row>(table: Table<Row>, options: TableOptions, infer?: Infer): Table<Row> {
  const { schema, types = {}, missing, labelCase, decimal, dateOrder } = options;
  const fitted = new Map(schema?.map((column) => [column.name, column]));
  const kinds = new Map(
    Object.entries(types).map(([name, kind]) => [table.column(cleanLabel(name)).name, kind]),
  );
  const respelt = Boolean(missing?.length || labelCase || decimal || dateOrder);
  const changed = table.columns.filter((column) => {
    const known = fitted.get(column.name);
    if (known) return respelt || !conforms(column, known);
    const kind = kinds.get(column.name) ?? (schema ? "text" : column.kind);
    return kind !== column.kind || (respelt && kind !== "text");
  });
  if (changed.length === 0) return table;

  const columns = changed.map((column) => {
    const kind = fitted.get(column.name)?.kind ?? kinds.get(column.name);
    return rawOf(column, !decimal && (kind === "integer" || kind === "real"));
  });
  // Each column keeps its own tokens, such as a placeholder that is a value elsewhere.
  const tokens = new Map(changed.map((column) => [column.name, column.missing ?? []]));
  const typed = new Typist(
    {
      ...options,
      types: Object.fromEntries(
        [...kinds].filter(([name]) => changed.includes(table.column(name))),
      ),
    },
    infer,
  ).type({
    columns: columns.map((column) => ({ ...column, missing: tokens.get(column.name) })),
    rowCount: table.rowCount,
    skippedRows: 0,
    notices: [],
    locate: (row) => `row ${table.rowOffset + row + 1} of the table`,
  });
  for (const column of changed) {
    const original = originals.get(column);
    if (original && options.keepText !== false) originals.set(typed.column(column.name), original);
  }
  // What the first reading said of a column no longer holds once it is read anew.
  const stale = (notice: string): boolean =>
    changed.some(({ name }) => notice.startsWith(`Column ${JSON.stringify(name)} `));
  return new Table(table.withColumns(typed.columns).columns, {
    skippedRows: table.skippedRows,
    rowOffset: table.rowOffset,
    dialect: table.dialect,
    asides: table.asides,
    notices: [...table.notices.filter((notice) => !stale(notice)), ...typed.notices],
    missingTokens: [
      ...table.missingTokens.filter(({ column }) => !typed.has(column)),
      ...typed.missingTokens,
    ],
  });
}

function typeRows<Row extends object>(
  rows: readonly Row[] | Table<Row>,
  options: TableOptions,
  infer?: Infer,
  prepare = (cells: unknown[]): unknown[] => cells,
): Table<Row> {
  if (rows instanceof Table) return retype(rows, options, infer);
  if (!Array.isArray(rows)) {
    throw invalidData(
      "The data must be a Table or an array of objects. To read a file, use readTable.",
    );
  }
  const names: string[] = [];
  const columns = columnsOfObjects(rows, names, "the data").map(prepare);
  return new Typist(options, infer).type(rawFromColumns(names, columns, rows.length, "the data"));
}

/**
 * Makes a table from one object per row or from a table of Arrow or arquero, or reads a table anew under other options. Every object
 * gives a row, even an empty one. `toObjects` returns cells in the types that they came in.
 */
export function toTable<Row extends object = Record<string, CellValue>>(
  rows: readonly Row[] | Table<Row>,
  options?: TableOptions,
): Table<Row>;
export function toTable(rows: Rows | Frame, options?: TableOptions): Table;
export function toTable(rows: Rows | Frame, options: TableOptions = {}): Table {
  checkOptions("toTable", options, TABLE_RULES);
  const frame = columnsOfFrame(rows);
  if (!frame) return typeRows(rows as Table, options, inferColumn, withPlainCells);
  const { names, columns } = frame;
  return new Typist(options, inferColumn).type(
    rawFromColumns(names, columns, columns[0]?.length ?? 0, "the data"),
  );
}

/** Is `toTable(rows, { schema })`, but brings none of the code that detects kinds into a bundle. */
export function conformTable<Row extends object = Record<string, CellValue>>(
  rows: readonly Row[] | Table<Row>,
  schema: readonly ColumnSchema[],
): Table<Row> {
  return typeRows(rows, { schema });
}
