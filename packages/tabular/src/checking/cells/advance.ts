/** Dates and counters go on after the training rows end. That makes no row odd. */
import type { Table } from "@tracta/data";
import { DAY } from "../../columns/calendar.js";
import { cellsOf } from "../../columns/cells.js";
import type { Layout } from "../../columns/layout.js";
import type { MeasuredColumn, ModelColumn } from "../../columns/model-column.js";
import type { Scale } from "../../columns/scale.js";
import { fieldsBehind } from "../../inference/terms.js";
import type { Baseline } from "./baseline.js";
import type { Sheet } from "./sheet.js";

const WEEK = 7 * DAY;
const CALENDAR_WORDS =
  /(?:^|[^a-z])(?:year|yr|quarter|qtr|month|mo|mon|week|wk|weekday|day|period|season)(?:$|[^a-z])/;

/** Whether a column tells when, as `month` does. A file of one period has few of its values. */
export const namesPeriod = (name: string): boolean =>
  CALENDAR_WORDS.test(name.replace(/([a-z])([A-Z])/g, "$1 $2").toLowerCase()) &&
  !/\bper\b|(?:time|hour).of.day/i.test(name.replaceAll("_", " "));

const rangeOf = (column: ModelColumn): readonly [number, number] | undefined =>
  column.kind === "category" ? undefined : (column.bulk ?? column.range);

/**
 * The rows whose values have moved on from the training range: those that join up with it, and any
 * stretch beyond that many rows share. A lone value far out is left to be judged.
 */
function rowsBeyond(
  values: Float64Array,
  [low, high]: readonly number[],
  leastGap: number,
): number[] {
  const beyond: number[] = [];
  for (let row = 0; row < values.length; row++) if (values[row] > high) beyond.push(row);
  beyond.sort((a, b) => values[a] - values[b]);
  const gap = Math.max(leastGap, (high - low) / 10);
  const many = Math.max(5, 0.02 * values.length);
  const moved: number[] = [];
  for (let start = 0, end = 1; start < beyond.length; start = end++) {
    while (end < beyond.length && values[beyond[end]] - values[beyond[end - 1]] <= gap) end++;
    const distance = values[beyond[start]] - high;
    // A request of a row or two shows no stretch, and may only be of the next year or so.
    const isRecent = values.length < 2 * many && distance <= 20 * gap;
    if (end - start < many && distance > gap && !isRecent) continue;
    for (let at = start; at < end; at++) moved.push(beyond[at]);
  }
  return moved;
}

function isCounter(
  { name }: MeasuredColumn,
  values: Float64Array,
  [low, high]: readonly number[],
): boolean {
  const later = values.filter((value) => value > high);
  const steps = values.filter((value, at) => value > values[at - 1]).length;
  const isInside = values[0] >= low && values[values.length - 1] <= high;
  if (values.length >= 10 && isInside && steps >= 0.95 * (values.length - 1)) return true;
  if (later.length === 0) return false;
  const first = later.reduce((a, b) => Math.min(a, b));
  if (namesPeriod(name) || (low >= 1900 && high <= 2100)) return first - high <= 12;
  const rises = later.filter((value, at) => value >= later[at - 1]).length;
  const isSerial =
    later.length >= 10 && rises >= 0.9 * (later.length - 1) && later[0] !== later.at(-1);
  // Numbers that were handed out in turn fill their range, whatever the order of the rows.
  const isNew = later.length >= 0.9 * values.length && new Set(later).size >= 0.2 * later.length;
  const isNext = first - high <= Math.max(2, (high - low) / 20) && later.length >= 30;
  return (isSerial && first - high <= high - low + 1) || (isNew && isNext);
}

/** The columns that facts tie to one, directly or through others, and itself. */
export function tiedTo(layout: Layout, column: number): Set<number> {
  const behind = layout.columns.map((_, at) => fieldsBehind(layout, [at]));
  const tied = new Set([column]);
  for (const own of tied) {
    for (const { inputs, parents } of layout.graph.links) {
      const touches = (at: number): boolean =>
        [...inputs, ...parents].some((field) => behind[at].has(field));
      if (!touches(own)) continue;
      for (const other of behind.keys()) if (touches(other)) tied.add(other);
    }
  }
  return tied;
}

/** Gives how far back a date goes to lie in the range, on its weekday or its day of the month. */
function stepBack(column: MeasuredColumn, drawn: Float64Array): (time: number) => number {
  const [low, high] = rangeOf(column) as readonly number[];
  const dayOf = (time: number): number => new Date(time).getUTCDate();
  const days = new Set(drawn.subarray(0, 200).filter(Number.isFinite).map(dayOf));
  if (high - low > 8 * WEEK && days.size <= 4) {
    const months = high - low >= 52 * WEEK ? 12 : 1;
    const endsMonths = [...days].every((day) => day >= 28);
    return (time) => {
      // The day after a month's last is always a first.
      const date = new Date(time + (endsMonths ? DAY : 0));
      const start = date.getTime();
      const back = Math.ceil((time - high) / (months * 30.4 * DAY) - 0.1) || 1;
      return start - date.setUTCMonth(date.getUTCMonth() - months * back);
    };
  }
  const period = [52 * WEEK, WEEK].find((length) => high - low >= 1.5 * length) ?? DAY;
  return (time) => period * Math.ceil((time - high) / period);
}

/**
 * Moves later dates back by whole weeks or months, all of a row's tied dates alike, so that their
 * weekdays, hours and distances can still be judged. Later counters are set aside.
 *
 * @returns The columns that have advanced, and those that are tied to their dates.
 */
export function bringBack(
  sheet: Sheet,
  table: Table<unknown>,
  { drawn }: Baseline,
): { advanced: Set<number>; tied: Set<number> } {
  const { layout } = sheet;
  const advanced = new Set<number>();
  const tied = new Set<number>();
  const valuesOf = (at: number): Float64Array =>
    cellsOf(table.column(layout.columns[at].name)) as Float64Array;
  for (const [at, column] of layout.columns.entries()) {
    const range = rangeOf(column);
    if (!range || !table.has(column.name) || column.kind === "category" || column.kind === "real")
      continue;
    const values = valuesOf(at);
    if (column.kind === "integer") {
      if (!isCounter(column, values, range)) continue;
      advanced.add(at);
      for (const row of rowsBeyond(values, range, 12)) sheet.points[at][row] = NaN;
      continue;
    }
    const [, end] = column.range ?? range;
    const rows = rowsBeyond(values, range, 32 * DAY).filter((row) => values[row] !== end);
    if (rows.length === 0) continue;
    advanced.add(at);
    const back = stepBack(column, cellsOf(drawn.columns[at]) as Float64Array);
    const steps = rows.map((row) => back(values[row]));
    for (const other of tiedTo(layout, at)) {
      tied.add(other);
      const own = layout.columns[other];
      if (own.kind !== "date" || !table.has(own.name)) continue;
      const times = valuesOf(other);
      const offsets = sheet.offsets[other] ?? new Float64Array(sheet.rows);
      sheet.offsets[other] = offsets;
      for (const [place, row] of rows.entries()) {
        if (own.bulk && own.range?.includes(times[row]) && !own.bulk.includes(times[row])) continue;
        offsets[row] = Math.max(offsets[row], steps[place]);
        sheet.points[other][row] = (layout.scales[other] as Scale).encode(
          times[row] - offsets[row],
        );
      }
    }
  }
  return { advanced, tied };
}
