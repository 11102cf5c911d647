/** The steps of a series in time: found from its own times, or asked for. */
import { range, sumOf } from "@tracta/numerics";
import { DAY } from "../columns.js";
import { dayRuleOf, firstOf, monthOf, onDay, weekdayOf } from "./months.js";
import type { Cycle } from "./structure.js";

/** Times are plain numbers, or milliseconds on the clock of the series' zone. */
export interface Calendar {
  /** The step that a time belongs to. Steps are whole numbers, with no set origin. */
  stepOf(time: number): number;
  timeOf(step: number): number;
  /** Those of a day, a week and a year, the shortest first. */
  readonly cycles: readonly Cycle[];
  /** Whether times lie between the steps. */
  readonly uneven?: boolean;
}

export const PERIODS = ["hour", "day", "week", "month", "quarter", "year"] as const;
export type Period = (typeof PERIODS)[number];

const HOUR = DAY / 24;
const WEEK = 7 * DAY;
const YEAR = 365.2425 * DAY;
const MONDAY = 4 * DAY;

const median = (values: readonly number[]): number =>
  values.toSorted((a, b) => a - b)[(values.length - 1) >> 1];
const gapsOf = (values: readonly number[]): number[] =>
  values.slice(1).map((value, at) => value - values[at]);
const modulo = (value: number, by: number): number => ((value % by) + by) % by;
const isWhole = (value: number): boolean => Math.abs(value - Math.round(value)) < 1e-9;

/** From the number of steps in each. */
function cyclesOf(day: number, week: number, year: number): Cycle[] {
  return [
    { period: day, harmonics: 12, days: 1 },
    { period: week, harmonics: day >= 2 ? 17 : 6, days: 7 },
    { period: year, harmonics: day >= 2 ? 2 : 12, days: YEAR / DAY },
  ].filter(({ period }) => period >= 2);
}

const cyclesAt = (length: number): Cycle[] => cyclesOf(DAY / length, WEEK / length, YEAR / length);

/** Periods that start on the hour, at midnight, on a Monday or on the first of a month. */
export function calendarOfPeriods(period: Period): Calendar {
  if (period === "hour" || period === "day" || period === "week") {
    const length = { hour: HOUR, day: DAY, week: WEEK }[period];
    return {
      stepOf: (time) => Math.floor((time - MONDAY) / length),
      timeOf: (step) => MONDAY + step * length,
      cycles: cyclesAt(length),
    };
  }
  const months = { month: 1, quarter: 3, year: 12 }[period];
  return {
    stepOf: (time) => Math.floor(monthOf(Math.floor(time / DAY)) / months),
    timeOf: (step) => firstOf(step * months) * DAY,
    cycles: cyclesOf(0, 0, 12 / months),
  };
}

function evenSteps(times: readonly number[]): Calendar & { readonly length: number } {
  const last = times[times.length - 1];
  const gaps = gapsOf(times);
  const usual = median(gaps);
  const counts = gaps.map((gap) => Math.round(gap / usual));
  const strays = gaps.filter(
    (gap, at) => counts[at] === 0 || Math.abs(gap / usual - counts[at]) > 0.2,
  );
  const uneven = strays.length > gaps.length / 10;
  // Rounded times, such as decimal years, give their spacing only over the whole span.
  const length = strays.length > 0 ? usual : (last - times[0]) / sumOf(counts);
  return {
    stepOf: (time) => Math.round((time - last) / length),
    timeOf: (step) => last + step * length,
    cycles: [],
    uneven,
    length,
  };
}

/** Steps that leave out the same parts of each week, such as weekends or nights. */
function workingSteps(times: readonly number[], length: number): Calendar | undefined {
  const last = times[times.length - 1];
  const perWeek = WEEK / length;
  const weeks = (last - times[0] + length) / WEEK;
  const places = times.map((time) => (time - last) / length);
  if (!isWhole(perWeek) || weeks < 1.5 || !places.every(isWhole)) return undefined;
  const counts = new Map<number, number>();
  for (const place of places)
    counts.set(modulo(place, perWeek), (counts.get(modulo(place, perWeek)) ?? 0) + 1);
  // A rare Saturday does not open all Saturdays: it joins the step before it.
  const isRare = (place: number): boolean => (counts.get(modulo(place, perWeek)) ?? 0) < weeks / 8;
  const strays = places.filter(isRare).length;
  const open = [...counts.keys()]
    .filter((place) => strays > times.length / 50 || !isRare(place))
    .sort((a, b) => a - b);
  // In a sparse series, a part of the week may be empty by chance.
  if (open.length === perWeek || times.length < 0.7 * weeks * open.length) return undefined;
  const usual = open.map((place) => last + place * length);
  const days = new Set(usual.map((time) => weekdayOf(Math.floor(time / DAY)))).size;
  const perDay = new Set(usual.map((time) => modulo(time, DAY))).size;
  return {
    stepOf(time) {
      const place = Math.round((time - last) / length);
      const rank = open.findLastIndex((each) => each <= modulo(place, perWeek));
      return Math.floor(place / perWeek) * open.length + rank;
    },
    timeOf: (step) =>
      last + Math.floor(step / open.length) * WEEK + open[modulo(step, open.length)] * length,
    cycles: cyclesOf(
      perDay * days === open.length ? perDay : 0,
      open.length,
      (open.length * YEAR) / WEEK,
    ),
  };
}

/** Steps of one or more months, in days. */
function monthlySteps(days: readonly number[]): Calendar | undefined {
  const gaps = gapsOf(days);
  const months = days.map(monthOf);
  const stride = median(gapsOf(months));
  const last = months[months.length - 1];
  const usual = median(gaps);
  const offMonths = months.filter(
    (month, at) => month === months[at - 1] || (last - month) % stride !== 0,
  );
  if (usual < 27 || offMonths.length > months.length / 10) return undefined;
  const rule = dayRuleOf(days);
  const keepsRule = days.every((day, at) => rule(months[at]) === day);
  if (!keepsRule && gaps.every((gap) => gap % usual === 0)) return undefined;
  return {
    stepOf: (day) => Math.round((monthOf(day) - last) / stride),
    timeOf: (step) => rule(last + step * stride),
    cycles: cyclesOf(0, 0, 12 / stride),
  };
}

/** Two set dates in each month, in days. */
function halfMonthlySteps(days: readonly number[]): Calendar | undefined {
  const falls = (day: number, at: number): boolean => onDay(at + 1)(monthOf(day)) === day;
  const dates = range(31).filter(
    (at) => days.filter((day) => falls(day, at)).length > days.length / 3,
  );
  const second = dates.findLast((at) =>
    days.every((day) => falls(day, dates[0]) || falls(day, at)),
  );
  if (second === undefined || second - dates[0] < 10) return undefined;
  return {
    stepOf: (day) => 2 * monthOf(day) + Number(falls(day, second)),
    timeOf: (step) => onDay(1 + (step % 2 ? second : dates[0]))(step >> 1),
    cycles: [
      { period: 2, harmonics: 1, days: YEAR / DAY / 12 },
      { period: 24, harmonics: 12, days: YEAR / DAY },
    ],
  };
}

/**
 * A column has one offset from UTC, so midnights on the other side of summer time lie an hour off, maybe in
 * the day before. If all times are such midnights, they are put back.
 */
export function atMidnights(times: Float64Array): Float64Array {
  const midnights = times.map((time) => Math.round(time / DAY) * DAY);
  const offsets = new Set(times.map((time, at) => time - midnights[at] || 0));
  const shifted = offsets.size === 2 && (offsets.has(HOUR) || offsets.has(-HOUR));
  return shifted && times.some((time) => time % DAY === 0) && isDaily(times, midnights)
    ? midnights
    : times;
}

/** Two readings an hour apart on one day are no change of the clocks. */
const isDaily = (times: Float64Array, midnights: Float64Array): boolean =>
  new Set(times).size === new Set(midnights).size;

function clockSteps(times: readonly number[], finest: number): Calendar {
  const even = evenSteps(times);
  return workingSteps(times, finest) ?? { ...even, cycles: cyclesAt(even.length) };
}

/**
 * The calendar that some times keep.
 *
 * @param times - At least two, distinct and ascending.
 */
export function calendarOf(times: readonly number[], dated: boolean): Calendar {
  if (!dated) return evenSteps(times);
  const usual = median(gapsOf(times));
  if (usual < DAY - HOUR) return clockSteps(times, usual);

  // Days are rounded, since summer time may move a stamp by an hour.
  const clock = modulo(times[times.length - 1], DAY);
  const dayOf = (time: number): number => Math.round((time - clock) / DAY);
  const days = [...new Set(times.map(dayOf))];
  const monthly = monthlySteps(days) ?? (usual > 10 * DAY ? halfMonthlySteps(days) : undefined);
  if (monthly)
    return {
      ...monthly,
      stepOf: (time) => monthly.stepOf(dayOf(time)),
      timeOf: (step) => monthly.timeOf(step) * DAY + clock,
    };
  // Steps such as 36 hours keep no time of day.
  if (usual % DAY !== 0 && gapsOf(times).every((gap) => gap % usual === 0))
    return clockSteps(times, usual);
  const daily = clockSteps(
    days.map((day) => day * DAY),
    DAY,
  );
  return {
    ...daily,
    stepOf: (time) => daily.stepOf(dayOf(time) * DAY),
    timeOf: (step) => daily.timeOf(step) + clock,
  };
}
