import { quote, quoteList, TractaError } from "@tracta/core";
import { formatDate, formatIsoDate, orderOf, parseDate } from "../spelling/dates.js";
import { intervalsOf } from "../spelling/intervals.js";
import { cleanLabel, LabelIndex, truthOf } from "../spelling/labels.js";
import { MissingTokens } from "../spelling/missing.js";
import { formatNumber, parseNumber } from "../spelling/numbers.js";
import type { CellValue, ColumnSchema, DateSchema, NumberSchema, ValueType } from "./column.js";

/** Spells a label's code, a value or a time as the column's file would. Empty cells give "". */
export function formatCell(schema: ColumnSchema, value: number): string {
  switch (schema.kind) {
    case "category": {
      const label = schema.labels[value] ?? "";
      const isBit = label === "0" || label === "1";
      return schema.format && isBit ? formatNumber(Number(label), schema.format) : label;
    }
    case "date":
      return formatDate(value, schema.format);
    case "text":
      return formatNumber(value);
    default:
      return formatNumber(schema.kind === "integer" ? Math.round(value) : value, schema.format);
  }
}

/** Gives a label or a text the JavaScript type of its column, where it has a value of that type. */
export function typedText(text: string, type: ValueType | undefined): CellValue {
  if (type === "boolean") return text === "1" || (text !== "0" && (truthOf(text) ?? text));
  if (type === "number") return String(Number(text)) === text ? Number(text) : text;
  if (type === "date") return new Date(parseDate(text, "dmy")?.value ?? NaN);
  if (type !== "json") return text;
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

/** Turns a label's code, a value or a time into what `Table.toObjects` would give. */
export function cellValue(schema: ColumnSchema, value: number): CellValue {
  if (schema.kind === "category") {
    const label = schema.labels[value];
    return label === undefined ? null : typedText(label, schema.valueType);
  }
  if (Number.isNaN(value)) return null;
  if (schema.valueType === "string") return formatCell(schema, value);
  return schema.kind === "date" ? new Date(value) : value;
}

function parseValue({ format }: NumberSchema, text: string): number | undefined {
  const point = parseNumber(text, ".");
  const comma = parseNumber(text, ",");
  // The plain spelling wins, unless the column itself writes thousands with points.
  const commaFirst = format?.decimal === "," && (text.includes(",") || format.group === ".");
  return (commaFirst ? (comma ?? point) : (point ?? comma))?.value;
}

function parseTime({ name, format }: DateSchema, text: string): number | undefined {
  const order = orderOf(format?.pattern);
  if (order) return parseDate(text, order)?.value;
  const [dayFirst, monthFirst] = [parseDate(text, "dmy"), parseDate(text, "mdy")];
  if (dayFirst && monthFirst && dayFirst.value !== monthFirst.value) {
    throw new TractaError(
      "ambiguous-data",
      `The date ${quote(text)} for column ${quote(name)} can be read in two ways. Write ${formatIsoDate(dayFirst.value)} or ${formatIsoDate(monthFirst.value)}.`,
    );
  }
  return (dayFirst ?? monthFirst)?.value;
}

/**
 * Reads one value for a column, in the column's own spelling, the plain or ISO one, or as a
 * JavaScript value.
 *
 * @returns A label's code, a value or a time; for an empty cell -1 in a category, else NaN. An
 * integer column accepts a fraction, as it may be a bound.
 * @throws TractaError `unknown-label`, or `invalid-data` if it is no number or date.
 */
export function parseCell(schema: ColumnSchema, cell: unknown): number {
  const empty = schema.kind === "category" ? -1 : NaN;
  if (cell === null || cell === undefined || Number.isNaN(cell)) return empty;
  const name = quote(schema.name);
  if (schema.kind === "text") {
    throw new TractaError(
      "invalid-data",
      `Column ${name} holds identifiers or free text, which a model leaves out. Fit with --type ${schema.name}=category to use it.`,
    );
  }
  const isTime = cell instanceof Date && !Number.isNaN(cell.getTime());
  if (schema.kind === "date" && isTime) return cell.getTime();
  if (schema.kind !== "category" && Number.isFinite(cell)) return cell as number;
  const text = isTime ? formatIsoDate(cell.getTime()) : cleanLabel(String(cell));
  const missing = new MissingTokens(schema.missing);

  if (schema.kind === "category") {
    const index = LabelIndex.of(schema.labels);
    if (index.exact(text) >= 0) return index.exact(text);
    if (missing.amongLabels(text)) return empty;
    if (index.similar(text) >= 0) return index.similar(text);
    const intervals = intervalsOf(schema.labels);
    if (intervals)
      return intervals.codeOf(parseCell({ name: schema.name, kind: intervals.kind }, cell));
    throw new TractaError(
      "unknown-label",
      `Column ${name} has no label ${quote(text)}. Its labels are ${quoteList(schema.labels)}.`,
    );
  }
  const value = schema.kind === "date" ? parseTime(schema, text) : parseValue(schema, text);
  if (value !== undefined) return value;
  if (missing.amongValues(text)) return empty;
  const example = schema.kind === "date" ? "a date such as 2026-03-31" : "a number such as 12.5";
  throw new TractaError(
    "invalid-data",
    `${quote(text)} is not a value for column ${name}. Give ${example}.`,
  );
}
