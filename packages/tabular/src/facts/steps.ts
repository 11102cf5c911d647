/** Finds columns that skip most points of their grid by a rule of the calendar or the clock. */
import {
  DAY,
  FIRST_MONDAY,
  HOUR,
  modulo,
  offsetOf,
  WEEKDAYS,
  weekdayOf,
} from "../columns/calendar.js";
import type { MeasuredColumn } from "../columns/model-column.js";
import { gridOf } from "../encodings/expression.js";
import type { Field } from "../encodings/field.js";
import { append } from "../encodings/ranges.js";
import { type Months, type Periods, riseOf, type Steps } from "../encodings/steps.js";
import type { Draft } from "./finder.js";
import { straysAmong, tally } from "./statistics.js";
import { listed, nameOf, namesOf } from "./wording.js";

/** A weekday or an hour counts as closed if chance would have put this many distinct values in it. */
const LEAST_EXPECTED = 12;

export interface Found<Own extends Steps = Steps> {
  readonly steps: Own;
  /** Such as `falls only on the first of a month`. */
  readonly phrase: string;
}

/** The times that a date's distinct points show on the column's own clock. */
export function localTimes(draft: Draft, field: Field): number[] {
  const { origin, step } = gridOf(field);
  const offset = offsetOf(field.measure as MeasuredColumn);
  return tally(draft.cellsOf(field)).points.map((point) => origin + point * step + offset);
}

export function countExceptions(draft: Draft, field: Field, steps: Steps): number {
  const { to, first } = riseOf(steps, field);
  const { points, counts } = tally(draft.cellsOf(field));
  return points.reduce(
    (total, point, at) => total + (to(first(point)) === point ? 0 : counts[at]),
    0,
  );
}

const isKept = (draft: Draft, field: Field, steps: Steps): boolean =>
  countExceptions(draft, field, steps) <= straysAmong(tally(draft.cellsOf(field)).filled);

const divisorOf = (a: number, b: number): number => (b === 0 ? a : divisorOf(b, a % b));

export function findMonths(draft: Draft, field: Field): Found<Months> | undefined {
  const times = localTimes(draft, field);
  if (times.length < 5) return undefined;
  const middle = times[times.length >> 1];
  const isEnd = new Date(middle + DAY).getUTCDate() === 1;
  const day = isEnd ? 0 : new Date(middle).getUTCDate();
  const dates = times
    .map((time) => new Date(isEnd ? time + DAY : time))
    .filter((date) => date.getUTCDate() === (day || 1));
  const counts = dates.map((date) => 12 * (date.getUTCFullYear() - 1970) + date.getUTCMonth());
  const months = counts.reduce((divisor, count) => divisorOf(count - counts[0], divisor), 0);
  if (day > 28 || !(months >= 1) || dates.length < 5) return undefined;
  const steps = { months, start: counts[0], day, time: modulo(middle, DAY) };
  const which = isEnd ? "the last day" : day === 1 ? "the first" : `day ${day}`;
  const phrase = `falls only on ${which} of a month${months > 1 ? `, every ${months} months` : ""}`;
  return isKept(draft, field, steps) ? { steps, phrase } : undefined;
}

/** Which of some slots have more than stray rows, given enough distinct times to tell. */
function openSlots(
  slots: readonly number[],
  counts: readonly number[],
  size: number,
  distinct: number,
): boolean[] {
  const rows = new Array<number>(size).fill(0);
  for (const [at, slot] of slots.entries()) rows[slot] += counts[at];
  const total = rows.reduce((sum, count) => sum + count);
  const open = rows.map((count) => count > straysAmong(total) / size);
  const share = open.filter(Boolean).length / size;
  return -distinct * Math.log(share) >= LEAST_EXPECTED ? open : open.fill(true);
}

const QUARTER = HOUR / 4;
const DAY_QUARTERS = 96;
const quarterOf = (time: number): number => Math.floor(modulo(time, DAY) / QUARTER);
const spellQuarter = (quarter: number): string =>
  `${Math.floor(quarter / 4)}:${String(15 * (quarter % 4)).padStart(2, "0")}`;

/** The open quarters of the day. An hour next to a closed one may be open only in part, as from 8:30. */
function openQuarters(
  hours: readonly boolean[],
  times: readonly number[],
  step: number,
): boolean[] {
  const counts = new Array<number>(DAY_QUARTERS).fill(0);
  for (const time of times) counts[quarterOf(time)]++;
  return hours.flatMap((isOpen, hour) => {
    const own = counts.slice(4 * hour, 4 * hour + 4);
    if (!isOpen || step > QUARTER) return own.map(() => isOpen);
    const first = hours[(hour + 23) % 24] ? 0 : own.findIndex(Boolean);
    const last = hours[(hour + 1) % 24] ? 3 : own.findLastIndex(Boolean);
    const evidence = -own.reduce((sum, count) => sum + count) * Math.log((last - first + 1) / 4);
    return own.map((_, at) => evidence < LEAST_EXPECTED || (at >= first && at <= last));
  });
}

/** By weekday, the quarter from which it is closed though other days are open, as at noon on Saturday. */
function earlyClosings(times: readonly number[]): number[] {
  const byDay = WEEKDAYS.map((_, day) => times.filter((time) => weekdayOf(time) === day));
  return byDay.map((own) => {
    const last = own.reduce((latest, time) => Math.max(latest, quarterOf(time)), 0);
    const end = 2 * Math.ceil((last + 1) / 2);
    const earlier = times.filter((time) => quarterOf(time) < end).length;
    const evidence = -own.length * Math.log(earlier / times.length);
    // A day that only trails off has few rows in its last hour.
    const inLastHour = own.filter((time) => quarterOf(time) >= end - 4).length;
    return evidence >= LEAST_EXPECTED && inLastHour >= 5 ? end : DAY_QUARTERS;
  });
}

/** The weekdays and the hours of the day in which a date falls, if it skips any. */
export function findOpenTimes(draft: Draft, field: Field): Found<Periods> | undefined {
  const { origin, step } = gridOf(field);
  const times = localTimes(draft, field);
  const span = times[times.length - 1] - times[0];
  if (DAY % step !== 0 || span < 2 * DAY) return undefined;
  const { counts } = tally(draft.cellsOf(field));
  const days = new Set(times.map((time) => Math.floor(time / DAY))).size;
  // Where most days have several rows, a day without any is no accident.
  const rows = counts.reduce((sum, count) => sum + count);
  const evidence = days > (0.55 * span) / DAY ? Math.max(days, Math.min(4 * days, rows / 2)) : days;
  const weekdays = openSlots(times.map(weekdayOf), counts, 7, span < 14 * DAY ? 0 : evidence);
  const hourOf = (time: number): number => Math.floor(modulo(time, DAY) / HOUR);
  const hours = openSlots(times.map(hourOf), counts, 24, step > HOUR ? 0 : times.length / 4);
  if ([...weekdays, ...hours].every(Boolean)) return undefined;
  const quarters = openQuarters(hours, times, step);
  const closings = earlyClosings(hours.every(Boolean) ? [] : times);

  const monday = (FIRST_MONDAY - offsetOf(field.measure as MeasuredColumn) - origin) / step;
  const start = Math.ceil(monday);
  const open: { low: number; high: number; weight: number }[] = [];
  const pointAt = (slot: number): number => Math.ceil(monday + (slot * QUARTER) / step) - start;
  for (let slot = 0; slot < 7 * DAY_QUARTERS; slot++) {
    const day = Math.floor(slot / DAY_QUARTERS);
    const quarter = slot % DAY_QUARTERS;
    const isOpen = weekdays[day] && quarters[quarter] && quarter < closings[day];
    append(open, pointAt(slot), pointAt(slot + 1) - 1, Number(isOpen));
  }
  const steps = {
    period: (7 * DAY) / step,
    start,
    open: open.map(({ low, high }): [number, number] => [low, high]),
  };

  const closedDays = WEEKDAYS.filter((_, at) => !weekdays[at]).map((name) => `a ${name}`);
  const closedHours = quarters.flatMap((isOpen, quarter) => {
    if (isOpen || !quarters.at(quarter - 1)) return [];
    const end = [...quarters, ...quarters].indexOf(true, quarter) % DAY_QUARTERS;
    return `between ${spellQuarter(quarter)} and ${spellQuarter(end)}`;
  });
  const shortDays = closings.flatMap((end, day) =>
    end < DAY_QUARTERS ? `on a ${WEEKDAYS[day]} from ${spellQuarter(end)}` : [],
  );
  const parts = [
    ...(closedDays.length > 0 ? [`on ${listed(closedDays, "or", 7)}`] : []),
    ...shortDays,
    ...closedHours,
  ];
  return isKept(draft, field, steps)
    ? { steps, phrase: `never falls ${listed(parts, "or", 6)}` }
    : undefined;
}

/** Times of day that are written as one number, such as 1745. */
function findClock(draft: Draft, field: Field): Found | undefined {
  const { origin, step } = gridOf(field);
  const values = tally(draft.cellsOf(field)).points.map((point) => origin + point * step);
  const [least, most] = [values[0], values[values.length - 1]];
  const telling = values.filter((value) => value >= 100 && value % 50 !== 0).length;
  if (
    field.measure?.kind !== "integer" ||
    100 % step !== 0 ||
    least < 0 ||
    most > 2400 ||
    most - least < 300 ||
    telling < 20
  )
    return undefined;
  const hundred = -origin / step;
  const start = Math.ceil(hundred);
  const steps: Periods = {
    period: 100 / step,
    start,
    open: [[0, Math.ceil(hundred + 60 / step) - start - 1]],
  };
  return isKept(draft, field, steps)
    ? { steps, phrase: "is a time of day, whose last two digits are minutes" }
    : undefined;
}

export async function find(draft: Draft): Promise<void> {
  for (const field of draft.readable()) {
    if (!field.measure || !draft.isFree(field)) continue;
    const found =
      field.measure.kind === "date" ? findMonths(draft, field) : findClock(draft, field);
    if (!found) continue;
    const exceptions = countExceptions(draft, field, found.steps);
    const text = `${nameOf(draft, field)} ${found.phrase}.`;
    if (draft.claim({ kind: "calendar", columns: namesOf(draft, [field]), text, exceptions }))
      await draft.add({ kind: "steps", inputs: [field.index], parents: [], settings: found.steps });
  }
}
