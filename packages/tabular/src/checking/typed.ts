/** Reads texts as a model's columns. A cell that does not parse is a finding, and stops nothing. */
import { TractaError } from "@tracta/core";
import {
  type Column,
  type ColumnSchema,
  createColumn,
  Table,
  type TableOptions,
  toTable,
} from "@tracta/data";
import { type Replacement, textAt, withTexts } from "./cell-texts.js";
import { type Finding, remembering } from "./finding.js";
import { readValue, unreadable } from "./texts/values.js";

export interface Typed {
  readonly table: Table<unknown>;
  readonly unreadable: readonly Finding[];
}

/** Undefined if the reader refuses the cells. */
export function attempt<Result>(read: () => Result): Result | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof TractaError && ["invalid-data", "ambiguous-data"].includes(error.code))
      return undefined;
    throw error;
  }
}

function readColumn(
  texts: Table<unknown>,
  schema: ColumnSchema,
  options: TableOptions,
  found: Finding[],
): Column {
  const { name } = schema;
  const alone = new Table([texts.column(name)], texts);
  const read = (table: Table<unknown>): Column =>
    toTable(table as Table, { ...options, schema: [schema] }).column(name);
  if (schema.kind === "category") return read(alone);
  const whole = attempt(() => read(alone));
  if (whole) return whole;

  const known = { ...schema, missing: [...(schema.missing ?? []), ...(options.missing ?? [])] };
  const parse = remembering((text) => readValue(known, text));
  const verdictOf = remembering((text) => unreadable(known, text));
  const values = new Float64Array(texts.rowCount);
  const emptied: Replacement[] = [];
  for (let row = 0; row < values.length; row++) {
    const text = textAt(texts, name, row);
    values[row] = parse(text) ?? NaN;
    if (parse(text) !== undefined) continue;
    found.push({ ...verdictOf(text), row, column: name });
    emptied.push({ row, column: name, text: "" });
  }
  // Cells that are each a value, in spellings that clash, are taken one by one.
  return attempt(() => read(withTexts(alone, emptied))) ?? createColumn(schema, values);
}

export function readAs(
  texts: Table<unknown>,
  schema: readonly ColumnSchema[],
  options: TableOptions,
): Typed {
  const whole = attempt(() => toTable(texts as Table, { ...options, schema }));
  if (whole) return { table: whole, unreadable: [] };
  const found: Finding[] = [];
  const columns = schema
    .filter(({ name, kind }) => kind !== "text" && texts.has(name))
    .map((column) => readColumn(texts, column, options, found));
  return { table: texts.withColumns(columns), unreadable: found };
}
