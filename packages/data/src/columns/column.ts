/** What a column holds. `text` marks identifiers, free text and people's details, which models leave out. */
export type ColumnKind = "category" | "integer" | "real" | "date" | "text";

export const COLUMN_KINDS: readonly ColumnKind[] = ["category", "integer", "real", "date", "text"];

/** A cell as a JavaScript value. An empty cell is `null`. */
export type CellValue = string | number | boolean | Date | null;

/** The JavaScript type in which a column's cells are handed back. `json` is a nested value. */
export type ValueType = "string" | "number" | "boolean" | "date" | "json";

/** How a file spells numbers. The empty format is the shortest spelling that reads back exactly. */
export interface NumberFormat {
  /** The decimal mark; a point by default. */
  readonly decimal?: "." | ",";
  /** The most decimals that a cell has. New values are rounded to it. */
  readonly decimals?: number;
  /** Whether trailing zeros fill every cell up to `decimals`, as in `1.50`. */
  readonly padded?: boolean;
  /** The thousands separator. */
  readonly group?: string;
  /** A currency sign before the digits. */
  readonly prefix?: string;
  /** A currency sign, a percent sign or a unit after the digits. `12%` has the value 12. */
  readonly suffix?: string;
  /** Marks a length of time, whose value is in seconds. */
  readonly duration?: DurationStyle;
}

/** How a file spells lengths of time. `1 days` stands for `1 days 02:30:00`, and `PT1H` for ISO 8601. */
export type DurationStyle =
  "h:mm" | "hh:mm" | "h:mm:ss" | "hh:mm:ss" | "1 days" | "PT1H" | "1h 30m";

/** How a file spells dates and times. */
export interface DateFormat {
  /**
   * Made of `YYYY YY Q MMMM MMM MM M DD D HH H hh h mm ss SSS A`, `GGGG` and `WW` for ISO weeks,
   * punctuation and `[literal text]`; or `serial`, for a spreadsheet's day numbers. ISO 8601 by default.
   */
  readonly pattern?: string;
  /** How far the written time is ahead of UTC. It also applies to later cells that name no zone. */
  readonly offsetMinutes?: number;
  /** The first of the hundred years that `YY` stands for; 1969 by default. */
  readonly firstYear?: number;
  /** Of the month names; English by default. */
  readonly language?: "en" | "de" | "fr" | "es" | "it" | "pt" | "nl";
  /** Of the month names, if it is not the language's own. */
  readonly monthCase?: "lower" | "title" | "upper";
}

interface SchemaBase {
  readonly name: string;
  /** By default numbers for `integer` and `real`, `Date`s for `date`, and otherwise strings. */
  readonly valueType?: ValueType;
  /** The `missing` option that the column was read with, and its placeholders. They apply to later files too. */
  readonly missing?: readonly string[];
}

export interface CategorySchema extends SchemaBase {
  readonly kind: "category";
  readonly labels: readonly string[];
  /** How a file spells the labels `0` and `1`, where that is `0.0` and `1.0` or the like. */
  readonly format?: NumberFormat;
}

export interface NumberSchema extends SchemaBase {
  readonly kind: "integer" | "real";
  readonly format?: NumberFormat;
}

export interface DateSchema extends SchemaBase {
  readonly kind: "date";
  readonly format?: DateFormat;
}

export interface TextSchema extends SchemaBase {
  readonly kind: "text";
}

/** A column without its cells. It is plain JSON, so a model can store it. */
export type ColumnSchema = CategorySchema | NumberSchema | DateSchema | TextSchema;

export type Codes = Int8Array | Int16Array | Int32Array;

export interface CategoryColumn extends CategorySchema {
  /** Each row's position in `labels`, or -1 for an empty cell. */
  readonly codes: Codes;
}

export interface NumberColumn extends NumberSchema {
  /** NaN marks an empty cell. */
  readonly values: Float64Array;
}

export interface DateColumn extends DateSchema {
  /** Milliseconds since 1970 in UTC. NaN marks an empty cell. */
  readonly values: Float64Array;
}

export interface TextColumn extends TextSchema {
  /** An array of strings will do. Readers keep bytes, and make a string only when asked. */
  readonly cells: { readonly length: number; at(row: number): string | null | undefined };
}

/** A named, typed column. Tables share their arrays, so never write to one. */
export type Column = CategoryColumn | NumberColumn | DateColumn | TextColumn;

/** The narrowest array that holds -1 and every code below `labelCount`. */
export function createCodes(labelCount: number, length: number): Codes {
  if (labelCount <= 128) return new Int8Array(length);
  return labelCount <= 32768 ? new Int16Array(length) : new Int32Array(length);
}

export function lengthOf(column: Column): number {
  if (column.kind === "text") return column.cells.length;
  return column.kind === "category" ? column.codes.length : column.values.length;
}

export function isEmptyAt(column: Column, row: number): boolean {
  if (column.kind === "text") return !column.cells.at(row);
  return column.kind === "category" ? column.codes[row] < 0 : Number.isNaN(column.values[row]);
}

export function schemaOf(column: ColumnSchema): ColumnSchema {
  const { name, kind, valueType, missing } = column;
  return {
    ...{ name, kind },
    ...(column.kind === "category" && { labels: column.labels }),
    ...("format" in column && column.format && { format: column.format }),
    ...(valueType && { valueType }),
    ...(missing && { missing }),
  } as ColumnSchema;
}

/**
 * Makes a column from its schema and a number per row: a label's code, a value or a time. NaN
 * marks an empty cell, as does -1 in a category. The numbers are copied.
 */
export function createColumn(schema: ColumnSchema, cells: ArrayLike<number>): Column {
  const bare = schemaOf(schema);
  if (bare.kind === "text") {
    return { ...bare, cells: Array.from(cells, (cell) => (Number.isNaN(cell) ? null : `${cell}`)) };
  }
  if (bare.kind !== "category") return { ...bare, values: new Float64Array(cells) };
  const codes = createCodes(bare.labels.length, cells.length);
  for (let row = 0; row < codes.length; row++) codes[row] = cells[row] >= 0 ? cells[row] : -1;
  return { ...bare, codes };
}
