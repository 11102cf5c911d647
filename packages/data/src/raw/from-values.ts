import { invalidData, messageOf, quote } from "@tracta/core";
import { createCodes, type ValueType } from "../columns/column.js";
import { checkColumnCount, LIMITS, tooLarge } from "../limits.js";
import { formatIsoDate } from "../spelling/date-patterns.js";
import { MissingTokens } from "../spelling/missing.js";
import { MAX_DECIMALS } from "../spelling/numbers.js";
import { PackedText } from "./packed-text.js";
import type { Entries, PlainSpelling, RawColumn } from "./raw-column.js";

/** Entries that are numbers already, and are spelt only on request. */
class NumberEntries implements Entries {
  readonly count: number;

  constructor(readonly values: Float64Array) {
    this.count = values.length;
  }

  text(entry: number): string {
    return entry === 0 ? "" : String(this.values[entry]);
  }

  plainNumbers(spelling: PlainSpelling): Float64Array {
    let decimals = 0;
    let scale = 1;
    for (const value of this.values.subarray(1)) {
      if (Number.isInteger(value)) continue;
      while (decimals <= MAX_DECIMALS && Math.round(value * scale) / scale !== value) {
        decimals++;
        scale *= 10;
      }
    }
    Object.assign(spelling, { fewestDecimals: 0, mostDecimals: decimals });
    return this.values.slice();
  }
}

const isAbsent = (value: unknown): boolean =>
  value === null || value === undefined || Number.isNaN(value);

function typeOf(value: unknown): ValueType {
  if (typeof value === "number" || typeof value === "bigint") return "number";
  if (typeof value === "boolean") return "boolean";
  if (typeof value === "string") return "string";
  return value instanceof Date ? "date" : "json";
}

function plainPart(part: unknown): unknown {
  if (typeof part === "bigint")
    return Number.isSafeInteger(Number(part)) ? Number(part) : String(part);
  return ArrayBuffer.isView(part) ? Array.from(part as Uint8Array) : part;
}

function spell(value: unknown, name: string): string {
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? "" : formatIsoDate(+value);
  if (typeof value !== "object") return String(value);
  try {
    return JSON.stringify(value, (_, part) => plainPart(part)) ?? "";
  } catch (cause) {
    throw invalidData(
      `A cell of column ${quote(name)} cannot be written as text (${messageOf(cause)}). Give plain values.`,
    );
  }
}

function fromNumbers(name: string, cells: ArrayLike<unknown>): RawColumn | undefined {
  if (typeof cells[0] === "string") return undefined;
  const values = new Float64Array(cells.length + 1).fill(NaN, 0, 1);
  const codes = createCodes(cells.length + 1, cells.length);
  const bits = [0, 0];
  let count = 1;
  for (let row = 0; row < cells.length; row++) {
    const cell = cells[row];
    if (isAbsent(cell)) continue;
    const value =
      typeof cell === "bigint" && Number.isSafeInteger(Number(cell)) ? Number(cell) : cell;
    if (typeof value !== "number" || !Number.isFinite(value)) return undefined;
    // Columns of 0 and 1 become labels, which is quick only if their entries are shared.
    const isBit = value === 0 || value === 1;
    if (isBit) bits[value] ||= count++;
    codes[row] = isBit ? bits[value] : count++;
    values[codes[row]] = value;
  }
  const entries = new NumberEntries(values.slice(0, count));
  return { name, codes, entries, ...(count > 1 && { valueType: "number" }) };
}

/** Takes in a column of JavaScript values, and notes their type. */
export function rawFromValues(name: string, cells: ArrayLike<unknown>): RawColumn {
  const numbers = fromNumbers(name, cells);
  if (numbers) return numbers;
  const known = new Map<string, number>();
  const texts = [""];
  const types = new Set<ValueType>();
  const missing = new MissingTokens();
  const codes = createCodes(cells.length + 1, cells.length);
  for (let row = 0; row < cells.length; row++) {
    const cell = cells[row];
    const text = isAbsent(cell) ? "" : spell(cell, name);
    if (text === "") continue;
    let entry = known.get(text);
    if (entry === undefined) {
      if (text.length > LIMITS.cellBytes) {
        throw tooLarge(
          `a cell of column ${quote(name)}`,
          LIMITS.cellBytes,
          "Leave the column out.",
        );
      }
      entry = texts.push(text) - 1;
      if (known.size < 2 ** 20) known.set(text, entry);
      // "NA" among numbers does not make them strings.
      if (!missing.amongValues(text)) types.add(typeOf(cell));
    }
    codes[row] = entry;
  }
  const valueType = types.has("json") ? "json" : types.size === 1 ? [...types][0] : undefined;
  return { name, codes, entries: PackedText.from(texts), ...(valueType && { valueType }) };
}

/** Turns objects into columns. `names` lists the keys met so far, and gains the new ones. */
export function columnsOfObjects(
  rows: readonly unknown[],
  names: string[],
  source: string,
  rowOffset = 0,
): unknown[][] {
  const positions = new Map(names.map((name, position) => [name, position]));
  const columns = names.map(() => new Array<unknown>(rows.length));
  for (let index = 0; index < rows.length; index++) {
    const row = rows[index];
    if (typeof row !== "object" || row === null || Array.isArray(row)) {
      throw invalidData(
        `Row ${rowOffset + index + 1} of ${source} is not an object. Give one object per row, such as {"age": 40}.`,
      );
    }
    for (const key of Object.keys(row)) {
      let position = positions.get(key);
      if (position === undefined) {
        position = names.push(key) - 1;
        checkColumnCount(names.length, source);
        if (names.length * rows.length > LIMITS.heldValues) {
          throw tooLarge(
            source,
            LIMITS.heldValues * 8,
            "Give the rows the same keys, or read them in chunks.",
          );
        }
        positions.set(key, position);
        columns.push(new Array(rows.length));
      }
      columns[position][index] = (row as Record<string, unknown>)[key];
    }
  }
  return columns;
}
