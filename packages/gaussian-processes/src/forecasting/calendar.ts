import { DAY } from "../columns.js";

const monthOf = (date: Date): number => 12 * date.getUTCFullYear() + date.getUTCMonth();
const median = (values: readonly number[]): number =>
  values.toSorted((a, b) => a - b)[values.length >> 1];
const gapsOf = (values: readonly number[]): number[] =>
  values.slice(1).map((value, at) => value - values[at]);

/**
 * The times that follow a series at its usual spacing. Dates that keep their day of the month go on by
 * calendar months.
 *
 * @param times - Distinct and ascending; in days, if `dated`.
 */
export function followingTimes(
  times: readonly number[],
  dated: boolean,
  count: number,
): (number | Date)[] {
  const [last, gap] = [times[times.length - 1], median(gapsOf(times))];
  const steps = Array.from({ length: count }, (_, at) => at + 1);
  if (!dated) return steps.map((step) => Number((last + step * gap).toPrecision(12)));
  const dates = times.map((time) => new Date(Math.round(time * DAY)));
  const final = dates[dates.length - 1];
  const atMonthEnds = dates.every((date) => new Date(date.getTime() + DAY).getUTCDate() === 1);
  if (
    gap < 28 ||
    !(
      atMonthEnds ||
      (final.getUTCDate() <= 28 && dates.every((date) => date.getUTCDate() === final.getUTCDate()))
    )
  )
    return steps.map((step) => new Date(final.getTime() + step * Math.round(gap * DAY)));
  const months = median(gapsOf(dates.map(monthOf)));
  return steps.map((step) => {
    const date = new Date(final);
    // Day 0 of a month is the last of the one before.
    date.setUTCMonth(
      final.getUTCMonth() + step * months + Number(atMonthEnds),
      atMonthEnds ? 0 : final.getUTCDate(),
    );
    return date;
  });
}
