/** Dates in their column's own zone. */
import type { ModelColumn } from "./model-column.js";

export const MINUTE = 60_000;
export const HOUR: number = 60 * MINUTE;
export const DAY: number = 24 * HOUR;
/** 5 January 1970. */
export const FIRST_MONDAY: number = 4 * DAY;

export const WEEKDAYS: readonly string[] =
  "Monday Tuesday Wednesday Thursday Friday Saturday Sunday".split(" ");
export const MONTHS: readonly string[] =
  "January February March April May June July August September October November December".split(
    " ",
  );

export const modulo = (value: number, divisor: number): number =>
  value - divisor * Math.floor(value / divisor);

/** How many milliseconds the column's clock is ahead of UTC. */
export const offsetOf = (column: ModelColumn): number =>
  column.kind === "date" ? (column.format?.offsetMinutes ?? 0) * MINUTE : 0;

/** From 0 for Monday. @param local - A time plus its column's offset. */
export const weekdayOf = (local: number): number =>
  modulo(Math.floor((local - FIRST_MONDAY) / DAY), 7);

/** The start of the month that lies `months` after that of a local time. */
export function monthAfter(local: number, months: number): number {
  const date = new Date(local - modulo(local, DAY));
  return date.setUTCMonth(date.getUTCMonth() + months, 1);
}
