/** The columns that real and synthetic rows can be compared on, as numbers. */
import { quote, TractaError } from "@tracta/core";
import { type ColumnSchema, codesOrValues, Table, toTable } from "@tracta/data";
import { schemaOf, tally } from "../cells.js";
import { isIdName } from "../schema/source.js";

export interface Compared {
  readonly schema: ColumnSchema;
  /** A label is its code among the real ones, and any other label has a later code. */
  readonly real: Float64Array;
  readonly synthetic: Float64Array;
  readonly holdout?: Float64Array;
}

/** A column of which fewer synthetic labels than this are real ones has been renamed. */
const LEAST_KNOWN = 0.5;
/** An id of more values stands for things, and is no code. */
const MOST_CODES = 20;

/** Leaves out keys, texts and renamed labels, which a copy is meant to differ in. */
export function compare(
  real: Table<unknown>,
  synthetic: Table<unknown>,
  holdout: Table<unknown> | undefined,
  keys: readonly string[],
): Compared[] {
  const cellsIn = (table: Table<unknown>, schema: ColumnSchema): Float64Array => {
    if (!table.has(schema.name))
      throw new TractaError(
        "unknown-column",
        `The ${table === holdout ? "held-out" : "synthetic"} rows lack the column ${quote(schema.name)}. Give them the real rows' columns.`,
      );
    const wanted = schema.kind === "integer" ? { ...schema, kind: "real" as const } : schema;
    return codesOrValues(
      toTable(new Table([table.column(schema.name)]), { schema: [wanted] }).column(schema.name),
    );
  };
  return real.columns.flatMap((column) => {
    if (column.kind === "text" || keys.includes(column.name)) return [];
    const schema = schemaOf(column);
    const cells = codesOrValues(column);
    const values = tally(cells);
    if (
      values.size < 2 ||
      (isIdName(column.name) && (values.size > MOST_CODES || values.size === cells.length))
    )
      return [];
    const drawn = cellsIn(synthetic, schema);
    const filled = drawn.filter((cell) => !Number.isNaN(cell));
    const isRenamed =
      column.kind === "category" &&
      filled.filter((code) => code < column.labels.length).length < LEAST_KNOWN * filled.length;
    return isRenamed
      ? []
      : { schema, real: cells, synthetic: drawn, holdout: holdout && cellsIn(holdout, schema) };
  });
}

/** About `most` of so many rows, in runs, so that rows which belong together stay so. */
export function spreadRows(rows: number, most: number, run = 1): Int32Array {
  if (rows <= most) return Int32Array.from({ length: rows }, (_, row) => row);
  const runs = Math.floor(most / run);
  return Int32Array.from(
    { length: runs * run },
    (_, at) => Math.floor((Math.floor(at / run) * rows) / runs) + (at % run),
  );
}
