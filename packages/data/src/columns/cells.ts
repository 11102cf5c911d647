import { invalidData, option, quote, quoteList, TractaError } from "@tracta/core";
import {
  formatDate,
  formatIsoDate,
  orderOf,
  SERIAL,
  timeOfSerial,
} from "../spelling/date-patterns.js";
import { parseDate } from "../spelling/dates.js";
import type { DateOrder } from "../spelling/days.js";
import { parseDuration } from "../spelling/durations.js";
import { intervalsOf } from "../spelling/intervals.js";
import { cleanLabel, LabelIndex, truthOf } from "../spelling/labels.js";
import { MissingTokens } from "../spelling/missing.js";
import { formatNumber, parseQuantity, unitOf } from "../spelling/numbers.js";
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

function parseValue({ name, format }: NumberSchema, text: string): number | undefined {
  const duration = format?.duration && parseDuration(text);
  if (duration) return duration.value;
  const point = parseQuantity(text, ".");
  const comma = parseQuantity(text, ",");
  // The plain spelling wins, unless the column itself writes thousands with points.
  const commaFirst = format?.decimal === "," && (text.includes(",") || format.group === ".");
  const number = commaFirst ? (comma ?? point) : (point ?? comma);
  const unit = number && unitOf(number);
  const own = unitOf(format ?? {});
  if (unit && own && unit !== own) {
    throw invalidData(
      `Column ${quote(name)} is in ${quote(own)}, but ${quote(text)} is not. Convert it.`,
    );
  }
  return number?.value;
}

function parseTime({ name, format = {} }: DateSchema, text: string): number | undefined {
  if (format.pattern === SERIAL && /^\d{5}(?:\.\d+)?$/.test(text))
    return timeOfSerial(Number(text));
  const read = (order: DateOrder): number | undefined => {
    const date = parseDate(text, order, format.firstYear);
    // A time without a zone is in that of its column.
    return (
      date &&
      date.value - (date.offsetMinutes === undefined ? (format.offsetMinutes ?? 0) * 60_000 : 0)
    );
  };
  const order = orderOf(format.pattern);
  if (order) return read(order);
  const dayFirst = read("dmy");
  const monthFirst = read("mdy");
  if (dayFirst !== undefined && monthFirst !== undefined && dayFirst !== monthFirst) {
    const [one, other] = [dayFirst, monthFirst].map((value) =>
      formatIsoDate(value + (format.offsetMinutes ?? 0) * 60_000),
    );
    throw new TractaError(
      "ambiguous-data",
      `The date ${quote(text)} for column ${quote(name)} can be read in two ways. Write ${one} or ${other}.`,
    );
  }
  return dayFirst ?? monthFirst;
}

/**
 * Reads one value for a column, in the column's own spelling, the plain or ISO one, or as a
 * JavaScript value. A time without a zone is in the zone of its column.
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
    throw invalidData(
      `Column ${name} holds identifiers, free text or people's details, which a model leaves out. Fit with ${option("types", { [schema.name]: "category" })} to use it.`,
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
  throw invalidData(`${quote(text)} is not a value for column ${name}. Give ${example}.`);
}
