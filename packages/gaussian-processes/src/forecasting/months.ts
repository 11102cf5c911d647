/** On which day of its months a series falls. Days count from 1970, and months from the year 0. */
import { range } from "@tracta/numerics";
import { DAY } from "../columns.js";

export type DayRule = (month: number) => number;

export function monthOf(day: number): number {
  const date = new Date(day * DAY);
  return 12 * date.getUTCFullYear() + date.getUTCMonth();
}

export const firstOf: DayRule = (month) => new Date(0).setUTCFullYear(0, month, 1) / DAY;

/** 0 for a Monday, and 6 for a Sunday. */
export const weekdayOf = (day: number): number => (((day + 3) % 7) + 7) % 7;

/** A month that is too short has its last day instead. */
export const onDay =
  (date: number): DayRule =>
  (month) =>
    Math.min(firstOf(month) + date, firstOf(month + 1)) - 1;

function walk(day: number, by: number, arrived: (weekday: number) => boolean): number {
  return arrived(weekdayOf(day)) ? day : walk(day + by, by, arrived);
}

/** The plainest come first, and win a tie. */
function rules(): DayRule[] {
  const dates = range(31).map((at) => onDay(31 - at));
  const offWeekends = [-1, 1].flatMap((by) =>
    dates.map((rule) => (month: number) => walk(rule(month), by, (weekday) => weekday < 5)),
  );
  // Such as the third Friday, or the last.
  const byWeekday = range(7).flatMap((wanted) =>
    [1, 8, 15, 22, 31].map(
      (date) => (month: number) =>
        walk(onDay(date)(month), date === 31 ? -1 : 1, (weekday) => weekday === wanted),
    ),
  );
  return [...dates, ...offWeekends, ...byWeekday];
}

const LATEST = 36;

/** The rule that gives the most of the latest days. Holidays may move a few. */
export function dayRuleOf(days: readonly number[]): DayRule {
  const latest = days.slice(-LATEST).map((day) => ({ day, month: monthOf(day) }));
  const candidates = rules();
  const hits = candidates.map(
    (rule) => latest.filter(({ day, month }) => rule(month) === day).length,
  );
  return candidates[hits.indexOf(Math.max(...hits))];
}
