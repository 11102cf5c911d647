/** Conditions on a part of a date, such as its weekday, as ranges of the column's points. */
import type { Ranges } from "@tracta/circuits";
import { quote, TractaError } from "@tracta/core";
import { DAY, HOUR, MONTHS, modulo, offsetOf, WEEKDAYS, weekdayOf } from "../columns/calendar.js";
import type { MeasuredColumn } from "../columns/model-column.js";
import type { Scale } from "../columns/scale.js";
import { append } from "../encodings/ranges.js";
import { type Clause, type DatePart, listOf } from "./conditions.js";

interface Part {
  readonly least: number;
  readonly most: number;
  /** From the least on. */
  readonly names?: readonly string[];
  of(local: number): number;
}

export const DATE_PARTS: Readonly<Record<DatePart, Part>> = {
  year: { least: -9999, most: 9999, of: (local) => new Date(local).getUTCFullYear() },
  quarter: { least: 1, most: 4, of: (local) => Math.floor(new Date(local).getUTCMonth() / 3) + 1 },
  month: { least: 1, most: 12, names: MONTHS, of: (local) => new Date(local).getUTCMonth() + 1 },
  day: { least: 1, most: 31, of: (local) => new Date(local).getUTCDate() },
  weekday: { least: 1, most: 7, names: WEEKDAYS, of: (local) => weekdayOf(local) + 1 },
  hour: { least: 0, most: 23, of: (local) => Math.floor(modulo(local, DAY) / HOUR) },
};

/** Parts are followed over no more than this many days, which is about 1,000 years. */
const MOST_DAYS = 400_000;

function readPart(name: string, part: Part, value: unknown): number {
  const text = String(value).trim().toLowerCase();
  const named =
    part.names?.findIndex((own) => text.length >= 3 && own.toLowerCase().startsWith(text)) ?? -1;
  if (named >= 0) return named + part.least;
  // People count weekdays from 0 or from 1, and from Sunday or from Monday.
  const counted = part !== DATE_PARTS.weekday;
  const number = counted && /^-?\d+$/.test(text) ? Number(text) : NaN;
  const most = part === DATE_PARTS.hour ? 24 : part.most;
  if (number >= part.least && number <= most) return number;
  const wanted = counted
    ? `a whole number from ${part.least} to ${part.most}`
    : "a name from Mon to Sun";
  throw new TractaError(
    "invalid-data",
    `${quote(String(value))} is no value for ${quote(name)}. Give ${wanted}.`,
  );
}

function testOf({ name, operator, operand }: Clause, part: Part): (value: number) => boolean {
  if (operator === "weights")
    throw new TractaError(
      "invalid-option",
      `${quote(name)} takes no weights. Give a value or limits.`,
    );
  const values = new Set(listOf(operand).map((value) => readPart(name, part, value)));
  const [bound] = values;
  if (operator === "is" || operator === "not")
    return (value) => values.has(value) === (operator === "is");
  if (operator === "atLeast") return (value) => value >= bound;
  if (operator === "above") return (value) => value > bound;
  return operator === "atMost" ? (value) => value <= bound : (value) => value < bound;
}

/** The local days on which the model has any mass worth the name, ascending. */
function daysOf(column: MeasuredColumn): number[] {
  const offset = offsetOf(column);
  const dayOf = (time: number): number => Math.floor((time + offset) / DAY);
  const [first, last] = (column.bulk ?? column.range ?? [-Infinity, Infinity]).map(dayOf);
  const margin = Math.max(31, Math.ceil((last - first) / 2));
  const count = last - first + 1 + 2 * margin;
  if (!(count <= MOST_DAYS)) {
    throw new TractaError(
      "limit-exceeded",
      `The dates of column ${quote(column.name)} span too many years for a condition on their parts. Give limits on the date itself.`,
    );
  }
  const days = Array.from({ length: count }, (_, at) => first - margin + at);
  const [least, most] = column.range?.map(dayOf) ?? [];
  if (least < days[0]) days.unshift(least);
  if (most > days[days.length - 1]) days.push(most);
  return days;
}

export function partRanges(
  column: MeasuredColumn,
  scale: Scale,
  name: DatePart,
  clause: Clause,
): Ranges {
  const part = DATE_PARTS[name];
  const holds = testOf(clause, part);
  const offset = offsetOf(column);
  const hours: Ranges[number][] = [];
  for (let hour = 0; hour < 24; hour++)
    append(hours, hour, hour, Number(name !== "hour" || holds(hour)));

  const ranges: Ranges[number][] = [];
  const days = daysOf(column);
  for (const day of days) {
    if (name !== "hour" && !holds(part.of(day * DAY))) continue;
    for (const { low, high } of hours) {
      const start = day * DAY - offset;
      append(ranges, scale.from(start + low * HOUR), scale.to(start + (high + 1) * HOUR, true));
    }
  }
  return ranges;
}
