import { invalidModel, isRecord, quote, type TractaError } from "@tracta/core";
import { LIMITS } from "../limits.js";
import { DURATION_STYLES } from "../spelling/durations.js";
import { LANGUAGES } from "../spelling/months.js";
import { MAX_DECIMALS } from "../spelling/numbers.js";
import { COLUMN_KINDS, type ColumnKind, type ColumnSchema, schemaOf } from "./column.js";

type Test = (value: unknown) => boolean;

const text =
  (most: number): Test =>
  (value) =>
    typeof value === "string" && value.length <= most;
const oneOf =
  (...choices: unknown[]): Test =>
  (value) =>
    choices.includes(value);
const between =
  (low: number, high: number): Test =>
  (value) =>
    Number.isInteger(value) && (value as number) >= low && (value as number) <= high;
const isTexts = (value: unknown): value is string[] =>
  Array.isArray(value) && value.length <= LIMITS.labels && value.every(text(LIMITS.cellBytes));

const isValueType = oneOf(undefined, "string", "number", "boolean", "date", "json");
const FORMAT_FIELDS = new Map<string, Test>([
  ["decimal", oneOf(".", ",")],
  ["decimals", between(0, MAX_DECIMALS)],
  ["padded", oneOf(true, false)],
  ["group", text(1)],
  ["prefix", text(8)],
  ["suffix", text(16)],
  ["duration", oneOf(...DURATION_STYLES)],
  ["pattern", text(100)],
  ["offsetMinutes", between(-1440, 1440)],
  ["firstYear", between(0, 9999)],
  ["language", oneOf(...LANGUAGES)],
  ["monthCase", oneOf("lower", "title", "upper")],
]);

function faultOf(column: Record<string, unknown>): string | undefined {
  const { kind, labels, format = {}, valueType, missing = [] } = column;
  if (!COLUMN_KINDS.includes(kind as ColumnKind)) return "kind";
  if (kind === "category" && !(isTexts(labels) && new Set(labels).size === labels.length)) {
    return "list of labels";
  }
  const isField = ([key, value]: [string, unknown]): boolean =>
    value === undefined || (FORMAT_FIELDS.get(key)?.(value) ?? false);
  if (!isRecord(format) || !Object.entries(format).every(isField)) return "format";
  if (!isValueType(valueType)) return "value type";
  return isTexts(missing) ? undefined : "list of missing tokens";
}

/**
 * Checks a list of column schemas that may come from anywhere, such as a model file.
 *
 * @returns The schemas, without any foreign fields.
 * @throws TractaError `invalid-model`.
 */
export function checkSchema(value: unknown): ColumnSchema[] {
  const refuse = (problem: string): TractaError =>
    invalidModel(`The model's schema ${problem}. Fit the model again.`);
  if (!Array.isArray(value) || value.length > LIMITS.columns) {
    throw refuse(`is not a list of at most ${LIMITS.columns} columns`);
  }
  const names = new Set<string>();
  return Array.from(value, (column: unknown) => {
    if (!isRecord(column) || typeof column.name !== "string") throw refuse("has a nameless column");
    if (names.has(column.name)) throw refuse(`has the column ${quote(column.name)} twice`);
    names.add(column.name);
    const fault = faultOf(column);
    if (fault) throw refuse(`gives column ${quote(column.name)} an invalid ${fault}`);
    return schemaOf(column as unknown as ColumnSchema);
  });
}
