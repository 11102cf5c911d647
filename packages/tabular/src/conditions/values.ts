/** The points of one column that a clause allows. */
import type { Ranges } from "@tracta/circuits";
import { quote, quoteList, TractaError } from "@tracta/core";
import { parseCell } from "@tracta/data";
import { DAY, HOUR, MINUTE, monthAfter, offsetOf } from "../columns/calendar.js";
import type { LabelledColumn, ModelColumn } from "../columns/model-column.js";
import type { Scale } from "../columns/scale.js";
import { between, complement } from "../encodings/ranges.js";
import { type Clause, isRecord, listOf } from "./conditions.js";

/** A label's state, a value or a time. */
export function readValue(column: ModelColumn, value: unknown): number {
  if (column.kind !== "category" && (value === Infinity || value === -Infinity)) return value;
  const read = parseCell(column, value);
  if (column.kind === "category" ? read >= 0 : !Number.isNaN(read)) return read;
  const known = column.kind === "category" ? `one of ${quoteList(column.labels)}` : "a value";
  throw new TractaError(
    column.kind === "category" ? "unknown-label" : "invalid-data",
    `${quote(String(value))} stands for an empty cell in column ${quote(column.name)}. Give ${known}, or ask for ${quote(`${column.name}.empty`)}.`,
  );
}

/** A value, or a period from `start` up to `end`, which it does not include. */
export interface Extent {
  readonly start: number;
  readonly end?: number;
}

/** Text that leaves out the finer parts of a date means the whole period. */
export function readExtent(column: ModelColumn, value: unknown): Extent {
  if (column.kind !== "date") return { start: readValue(column, value) };
  const offset = offsetOf(column);
  const text = typeof value === "string" ? value.trim() : "";
  const months = (start: number, count: number): Extent => ({
    start,
    end: monthAfter(start + offset, count) - offset,
  });
  if (/^\d{4}$/.test(text)) return months(Date.parse(`${text}-01-01`) - offset, 12);
  const quarter = /^(\d{4})\W?Q([1-4])$/i.exec(text);
  if (quarter) return months(Date.UTC(Number(quarter[1]), 3 * Number(quarter[2]) - 3) - offset, 3);
  const hour = /^\d{4}-\d\d-\d\d[T ]\d\d$/.test(text);
  const start = readValue(column, hour ? `${text}:00` : value);
  if (text === "" || /\d:\d\d:\d/.test(text.replace(/[-+]\d\d:\d\d$/, ""))) return { start };
  if (hour || /\d:\d/.test(text)) return { start, end: start + (hour ? HOUR : MINUTE) };
  if (/Q[1-4]/i.test(text)) return months(start, 3);
  const parts = /^\d{8}$/.test(text) ? 3 : text.match(/\d+(st|nd|rd|th)?|\p{L}+/gu)?.length;
  return parts === 2 || /^\d{6}$/.test(text) ? months(start, 1) : { start, end: start + DAY };
}

export function labelWeights(column: LabelledColumn, operator: string, operand: unknown): number[] {
  const { name, labels } = column;
  if (operator === "is" || operator === "not") {
    const states = new Set(
      Array.from(new Set(listOf(operand)), (label) => readValue(column, label)),
    );
    return labels.map((_, state) => Number(states.has(state) === (operator === "is")));
  }
  if (operator === "weights") {
    const entries = isRecord(operand) ? Object.entries(operand) : [];
    if (entries.length === 0 || !entries.every(([, w]) => Number.isFinite(w) && Number(w) >= 0)) {
      throw new TractaError(
        "invalid-option",
        `The weights for column ${quote(name)} must give labels finite numbers of at least 0.`,
      );
    }
    const weights = labels.map(() => 0);
    for (const [label, weight] of entries) weights[readValue(column, label)] = Number(weight);
    return weights;
  }
  if (operator === "about" || labels.some((label) => Number.isNaN(Number(label)))) {
    throw new TractaError(
      "invalid-data",
      `Column ${quote(name)} is a category, whose labels have no order. Name some of ${quoteList(labels)}.`,
    );
  }
  const bound = readValue({ name, kind: "real" }, operand);
  const side = operator === "atLeast" || operator === "above" ? 1 : -1;
  return labels.map((label) =>
    Number(
      Number(label) === bound ? operator.startsWith("at") : (Number(label) - bound) * side > 0,
    ),
  );
}

/** The last point of a value or a period. */
export const lastPointOf = (scale: Scale, { start, end }: Extent): number =>
  end === undefined ? scale.to(start) : scale.to(end, true);

/** Whether a period holds no more than one point of the grid, and so stands for its start. */
export const isInstant = (scale: Scale, { start, end }: Extent): boolean =>
  end === undefined || (scale.grid !== undefined && end - start <= scale.grid.step);

/** @param snap - Whether a value off the grid stands for its nearest point, or for nothing. */
export function numberRanges(
  column: ModelColumn,
  scale: Scale,
  { operator, operand }: Clause,
  snap: boolean,
): Ranges {
  if (operator === "weights") {
    throw new TractaError(
      "invalid-option",
      `Column ${quote(column.name)} is not a category, so it takes no weights. Give a value or limits.`,
    );
  }
  if (operator !== "is" && operator !== "not") {
    const extent = readExtent(column, operand);
    const { start, end } = extent;
    if (operator === "atLeast") return between(scale.from(start), Infinity);
    if (operator === "below") return between(-Infinity, scale.to(start, true));
    if (operator === "atMost") return between(-Infinity, lastPointOf(scale, extent));
    return between(end === undefined ? scale.from(start, true) : scale.from(end), Infinity);
  }

  const extents = Array.from(new Set(listOf(operand)), (value) => readExtent(column, value))
    .filter(({ start }) => Number.isFinite(start))
    .sort((a, b) => a.start - b.start);
  const ranges: Ranges[number][] = [];
  for (const extent of extents) {
    const snaps =
      snap &&
      operator === "is" &&
      isInstant(scale, extent) &&
      !(lastPointOf(scale, extent) >= scale.from(extent.start));
    const own = snaps ? { start: scale.decode(scale.encode(extent.start)) } : extent;
    const low = Math.max(
      scale.from(own.start),
      (ranges.at(-1)?.high ?? -Infinity) + Number(scale.discrete),
    );
    const high = lastPointOf(scale, own);
    if (scale.discrete ? low <= high : low < high) ranges.push({ low, high, weight: 1 });
  }
  return operator === "is" ? ranges : complement(ranges, Number(scale.discrete));
}
