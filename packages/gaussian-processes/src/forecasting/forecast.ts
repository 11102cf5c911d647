import {
  createTask,
  invalidData,
  invalidOption,
  is,
  limitExceeded,
  quote,
  readOptions,
  type Task,
} from "@tracta/core";
import { createColumn, formatCell, type Rows, Table, toTable } from "@tracta/data";
import { meanOf, normalQuantile, range } from "@tracta/numerics";
import { constantTarget, DAY } from "../columns.js";
import { LEVEL, warnerOf } from "../options.js";
import { REGRESSION_OPTIONS } from "../regression/fit.js";
import { SEARCH_RULES } from "../search/search.js";
import type { Forecast, ForecastOptions, GroupForecast, Reading } from "./api.js";
import { average, originsOf, scoresOf } from "./average.js";
import { PERIODS } from "./calendar.js";
import { repeatedIn, withFoundCycles } from "./cycles.js";
import { asksForFit, fitDescription, processMember, quickDescription } from "./description.js";
import { kernelMembers, naiveMember } from "./members.js";
import { withoutOutliers } from "./outliers.js";
import { LEAST_TIMES, type Series, Timeline, tooFew } from "./series.js";
import { Basis } from "./structure.js";

const TEXT = is.text();
const RULES = {
  ...SEARCH_RULES,
  time: TEXT,
  every: is.oneOf(PERIODS),
  combine: is.oneOf(["sum", "mean"]),
  horizon: is.whole(1, 100_000),
  level: LEVEL,
  kernel: TEXT,
  unit: TEXT,
};
const OTHER_OPTIONS = [...REGRESSION_OPTIONS.filter((name) => name !== "inputs"), "kernels"];
const MOST_GROUPS = 10_000;
const MOST_NAMED = 5;
/** A given kernel costs a factorisation at each origin. */
const ORIGINS_OF_A_KERNEL = 8;

const isKnown = (value: number): boolean => !Number.isNaN(value);
const countKnown = ({ values }: Series): number => values.filter(isKnown).length;
const varies = (values: Float64Array): boolean => new Set(values.filter(isKnown)).size > 1;

function warnOfOutliers(timeline: Timeline, series: Series, places: number[], of: string): void {
  if (places.length === 0) return;
  const named = places
    .slice(0, MOST_NAMED)
    .map(
      (at) => `${Number(series.values[at].toPrecision(12))} at ${timeline.spell(series.times[at])}`,
    );
  if (places.length > MOST_NAMED) named.push(`and ${places.length - MOST_NAMED} more`);
  warnerOf(timeline.options)({
    code: "outlier",
    message: `Left out of ${quote(timeline.options.target)}${of}, as far from all around: ${named.join(", ")}.`,
  });
}

/** @param of - Names the group in a warning. */
async function forecastSeries(
  timeline: Timeline,
  series: Series,
  task: Task,
  of = "",
): Promise<Omit<GroupForecast, "group">> {
  const { calendar, dated } = timeline;
  const { time, every, combine, horizon: asked, level = 0.9, unit, ...rest } = timeline.options;
  const { length } = series.values;
  const horizon = asked ?? timeline.usualHorizon;
  const ahead = range(horizon).map((step) => calendar.timeOf(series.first + length + step));
  const moments = [...series.times, ...ahead].map((each) => timeline.moment(each));
  if (Number.isNaN(+moments[moments.length - 1]))
    throw invalidOption(
      "The forecast would pass the last possible date. Lower the option `horizon`.",
    );

  // A bad reading hides cycles, and an unknown cycle's peaks look like bad readings.
  const own = repeatedIn(series.values, calendar.cycles);
  const screened = await withoutOutliers(series.values, new Basis(own, length), task);
  const cycles = await withFoundCycles(screened, own, task);
  const basis = new Basis(cycles, length + horizon);
  const values =
    cycles.length > own.length ? await withoutOutliers(series.values, basis, task) : screened;
  const known = range(length).filter((at) => isKnown(values[at]));
  const bad = range(length).filter((at) => isKnown(series.values[at]) && !isKnown(values[at]));
  warnOfOutliers(timeline, series, bad, of);

  const steps = new Table([
    createColumn({ name: time, kind: dated ? "date" : "real" }, moments.map(Number)),
    createColumn({ name: rest.target, kind: "real" }, [...values, ...ahead.map(() => Number.NaN)]),
  ]);
  const fits = varies(values) && asksForFit(rest);
  const learning = { ...rest, inputs: [time], ...task.part(0, fits ? 0.7 : 0).asOptions() };
  const fitted = fits ? await fitDescription(steps.take(known), learning) : undefined;
  const alone = (rest.kernel ?? rest.mean) === undefined ? undefined : fitted;

  const season = seasonOf(cycles.map(({ period }) => period));
  const origins = originsOf(values, horizon, season, alone && ORIGINS_OF_A_KERNEL);
  const trial = { values, origins, horizon, reach: normalQuantile((1 + level) / 2) };
  const testing = task.part(fits ? 0.7 : 0, 1);
  const naive = naiveMember(trial, season);
  const members = alone
    ? [await processMember(trial, alone, steps, level, learning, testing)]
    : [...(await kernelMembers(trial, basis, testing)), naive];
  const averaged = average(trial, members, level);
  const rowsFrom = (origin: number): Forecast["rows"] =>
    averaged.bands[origin].map(({ predicted, low, high }, step) => ({
      time: moments[(origins[origin] ?? length) + step],
      predicted,
      sd: (high - low) / (2 * trial.reach),
      low,
      high,
    }));

  const stepLength = (series.times[length - 1] - series.times[0]) / (length - 1);
  const periods = cycles.map(
    ({ period, days }) => days ?? (period * stepLength) / (dated ? DAY : 1),
  );
  const nextErrors = origins.map((from, at) => values[from] - averaged.bands[at][0].predicted);
  const error = Math.sqrt(meanOf(nextErrors.map((each) => each ** 2)));
  const model =
    fitted ??
    (varies(values)
      ? await quickDescription(steps.take(known), periods, error, {
          ...learning,
          onProgress: undefined,
        })
      : undefined);
  const future = steps.take(range(horizon).map((step) => length + step));
  const readingAt = (at: number): Reading => ({ time: moments[at], value: series.values[at] });
  return {
    model,
    rows: rowsFrom(origins.length),
    components: (await model?.components(future, { unit, signal: rest.signal })) ?? [],
    backtest: {
      ...scoresOf(trial, averaged, naive),
      season,
      origins: origins.length,
      runs: apart(origins, horizon).map(rowsFrom),
    },
    members: members
      .map(({ name }, at) => ({ name, weight: averaged.weights[at] }))
      .sort((a, b) => b.weight - a.weight),
    history: known.map(readingAt),
    outliers: bad.map(readingAt),
  };
}

/** The naive forecast repeats the first cycle that is more than an alternation. */
const seasonOf = (periods: readonly number[]): number =>
  Math.round(periods.find((period) => period > 2) ?? periods[0] ?? 1);

/** The places of origins that lie a horizon or more apart. */
function apart(origins: readonly number[], horizon: number): number[] {
  const places = [0];
  for (const [at, from] of origins.entries())
    if (from >= origins[places[places.length - 1]] + horizon) places.push(at);
  return places;
}

/**
 * Continues a series by an average of forecasters, which a backtest weighs and calibrates, and describes
 * its trends and cycles.
 *
 * @example
 * ```ts
 * const { rows, backtest } = await forecast(sales, { time: "day", target: "sold", horizon: 3 });
 * ```
 */
export async function forecast(data: Rows, options: ForecastOptions): Promise<Forecast> {
  readOptions("forecast", options, RULES, OTHER_OPTIONS);
  const timeline = new Timeline(toTable(data), options);
  const series = timeline.seriesOf(timeline.rows);
  if (countKnown(series) < LEAST_TIMES) throw tooFew(options, countKnown(series));
  const { model, ...found } = await forecastSeries(timeline, series, createTask(options));
  if (!model) throw constantTarget(options.target, found.history[0].value);
  return { model, ...found };
}

/**
 * Forecasts each group of rows that share a value of the column `by`, all over the same times. A group
 * with too few values is left out, with a warning.
 */
export async function forecastGroups(
  data: Rows,
  options: ForecastOptions & { readonly by: string },
): Promise<GroupForecast[]> {
  readOptions("forecastGroups", options, { ...RULES, by: TEXT }, OTHER_OPTIONS);
  const { by, ...shared } = options;
  if (by === undefined || by === options.time || by === options.target)
    throw invalidOption("Name a column other than the time and the target in the option `by`.");
  const table = toTable(data);
  const timeline = new Timeline(table, shared);
  const column = table.column(by);
  const groups = new Map<string, number[]>();
  for (const row of timeline.rows) {
    const value = table.value(by, row);
    const group = value instanceof Date ? formatCell(column, +value) : String(value ?? "");
    if (!groups.has(group)) groups.set(group, []);
    groups.get(group)?.push(row);
  }
  if (groups.size > MOST_GROUPS)
    throw limitExceeded(
      `The column ${quote(by)} has ${groups.size} groups, and the limit is ${MOST_GROUPS}. Choose a coarser one.`,
    );
  const task = createTask(options);
  const found: GroupForecast[] = [];
  const order = new Intl.Collator("en", { numeric: true }).compare;
  for (const [at, [group, rows]] of [...groups].sort(([a], [b]) => order(a, b)).entries()) {
    const series = timeline.seriesOf(rows);
    if (countKnown(series) < LEAST_TIMES) {
      warnerOf(options)({
        code: "left-out",
        message: `The group ${quote(group)} has ${countKnown(series)} of the ${LEAST_TIMES} values that a forecast needs, and is left out.`,
      });
      continue;
    }
    const part = task.part(at / groups.size, (at + 1) / groups.size);
    found.push({
      group,
      ...(await forecastSeries(timeline, series, part, ` for ${quote(group)}`)),
    });
  }
  if (found.length === 0)
    throw invalidData(
      `No group of ${quote(by)} has the ${LEAST_TIMES} values that a forecast needs. Choose a coarser column.`,
    );
  return found;
}
