import {
  checkOptionNames,
  invalidOption,
  quote,
  quoteList,
  type Registry,
  type TaskOptions,
} from "@tracta/core";
import { COLUMN_KINDS, type ColumnKind, type ColumnSchema } from "../columns/column.js";

/** How cells become typed columns. */
export interface TableOptions {
  /**
   * Reads for a fitted model. Columns are matched by name and read as the schema's kind; labels
   * start with the schema's, and unseen ones follow. Other columns pass through as `text`.
   */
  schema?: readonly ColumnSchema[];
  /** Overrules the detected kind of the named columns. */
  types?: Readonly<Record<string, ColumnKind>>;
  /** More tokens for an empty cell. With `""` among them, `NA`, -999 and the like are values. */
  missing?: readonly string[];
  /** Whether 03/04/2026 has the day or the month first. */
  dateOrder?: "dmy" | "mdy";
  /** The decimal mark. */
  decimal?: "point" | "comma";
  /** Whether labels that differ only in case are one. By default words merge, and symbols such as mW and MW do not. */
  labelCase?: "merge" | "keep";
  /** With `false`, the rows are only for learning: their original text and empty rows are dropped. */
  keepText?: boolean;
}

/** How a file becomes a table. Whatever is left out is detected. */
export interface ReadOptions extends TableOptions, TaskOptions {
  /** Whether the first row names the columns. */
  header?: boolean;
  /** One ASCII character, `tab`, or `space` for runs of spaces. */
  delimiter?: string;
  /** With `true`, rows that look like units, totals, notes or the header again are data. */
  everyRow?: boolean;
  /** A label of the Encoding Standard, such as `windows-1252`. By default UTF-8, or what a byte-order mark declares. */
  encoding?: string;
  /** The sheet of a workbook, by name or counted from 1. */
  sheet?: string | number;
  /** The table or view of a database. One that holds a single table needs none. */
  table?: string;
  /** A query of a database, in place of a table. It cannot write. */
  sql?: string;
  /** The name of a table format. */
  format?: string;
  /** Where formats come from; the built-in ones by default. */
  registry?: Registry;
}

/** The options of `readTableChunks`. */
export interface ChunkOptions extends ReadOptions {
  /** The most rows in a chunk. By default 8192, and fewer for very wide tables. */
  chunkRows?: number;
}

export type Rule = readonly [expected: string, test: (value: unknown) => boolean];

const isString = (value: unknown): value is string => typeof value === "string";
const isCount = (value: unknown): boolean => Number.isInteger(value) && (value as number) > 0;
const choice = (...choices: string[]): Rule => [
  choices.map(quote).join(" or "),
  (value) => choices.includes(value as string),
];
const having = (expected: string, key: string): Rule => [
  expected,
  (value) => typeof value === "object" && value !== null && key in value,
];
export const BOOLEAN: Rule = ["true or false", (value) => typeof value === "boolean"];

const DELIMITER_NAMES = new Map(
  Object.entries({ tab: "\t", "\\t": "\t", space: " ", comma: ",", semicolon: ";", bar: "|" }),
);

export function delimiterNamed(name: string): string {
  return DELIMITER_NAMES.get(name) ?? name;
}

/** Rows that a model is to answer for keep their place and their number, even if they are empty. */
export function keepsEmptyRows({ schema, keepText }: TableOptions): boolean {
  return Boolean(schema?.length) && keepText !== false;
}

export const TABLE_RULES: Record<keyof TableOptions, Rule> = {
  schema: [
    "a list of column schemas",
    (value) =>
      Array.isArray(value) &&
      value.every((column) => isString(column?.name) && COLUMN_KINDS.includes(column.kind)),
  ],
  types: [
    `an object that gives each column one of ${quoteList(COLUMN_KINDS)}`,
    (value) =>
      typeof value === "object" &&
      value !== null &&
      Object.values(value).every((kind) => COLUMN_KINDS.includes(kind)),
  ],
  missing: ["a list of strings", (value) => Array.isArray(value) && value.every(isString)],
  dateOrder: choice("dmy", "mdy"),
  decimal: choice("point", "comma"),
  labelCase: choice("merge", "keep"),
  keepText: BOOLEAN,
};

export const READ_RULES: Record<keyof ReadOptions, Rule> = {
  ...TABLE_RULES,
  header: BOOLEAN,
  everyRow: BOOLEAN,
  delimiter: [
    'one ASCII character other than a quote, or "tab" or "space"',
    (value) => isString(value) && /^[^"\r\n\u0080-\uffff]$/.test(delimiterNamed(value)),
  ],
  encoding: ["the name of an encoding", isString],
  sheet: ["a name, or a number from 1", (value) => isString(value) || isCount(value)],
  table: ["the name of a table", isString],
  sql: ["a query", isString],
  format: ["the name of a table format", isString],
  registry: having("a registry", "get"),
  onProgress: ["a function", (value) => typeof value === "function"],
  signal: having("an AbortSignal", "aborted"),
};

export const CHUNK_RULES: Record<keyof ChunkOptions, Rule> = {
  ...READ_RULES,
  chunkRows: ["a whole number of at least 1", isCount],
};

export function checkOptions(owner: string, options: object, rules: Record<string, Rule>): void {
  checkOptionNames(owner, options, Object.keys(rules));
  for (const [name, value] of Object.entries(options)) {
    const [expected, test] = rules[name];
    if (value === undefined || test(value)) continue;
    const given = typeof value === "object" ? "" : `, not ${quote(String(value))}`;
    throw invalidOption(`The option ${quote(name)} must be ${expected}${given}.`);
  }
}
