import { invalidData, invalidOption, is, quote, readOptions } from "@tracta/core";
import type { Rows } from "@tracta/data";
import { toTable } from "@tracta/data";
import { numbersOf, targetOf } from "../columns.js";
import { LEVEL } from "../options.js";
import type { Prediction } from "../predictions.js";
import type { Component, GaussianProcess } from "../regression/api.js";
import { fitGaussianProcess, REGRESSION_OPTIONS } from "../regression/fit.js";
import { SEARCH_RULES, type SearchOptions, searchKernel } from "../search/search.js";
import { followingTimes } from "./calendar.js";

export interface ForecastOptions extends Omit<SearchOptions, "inputs"> {
  /** A column of dates or numbers. They may be uneven, unsorted or repeated. */
  readonly time: string;
  /** How many steps of the usual spacing to forecast. By default a tenth as many as there are times. */
  readonly horizon?: number;
  /** The probability of the intervals. The default is 0.9. */
  readonly level?: number;
  /** A kernel to fit, in place of a search. */
  readonly kernel?: string;
  /** What a column of plain numbers counts, such as "years". */
  readonly unit?: string;
}

export interface Forecast {
  readonly model: GaussianProcess;
  readonly rows: readonly (Prediction & { readonly time: number | Date })[];
  /** At those times. */
  readonly components: readonly Component[];
}

const LEAST_TIMES = 8;
const TEXT = is.text();
const RULES = {
  ...SEARCH_RULES,
  time: TEXT,
  horizon: is.whole(1, 100_000),
  level: LEVEL,
  kernel: TEXT,
  unit: TEXT,
};

/**
 * Finds a series' trends and cycles, and continues them.
 *
 * @example
 * ```ts
 * const { rows } = await forecast(sales, { time: "day", target: "sold", horizon: 3 });
 * ```
 */
export async function forecast(data: Rows, options: ForecastOptions): Promise<Forecast> {
  readOptions("forecast", options, RULES, [
    ...REGRESSION_OPTIONS.filter((name) => name !== "inputs"),
    "kernels",
  ]);
  const { time, horizon, level, kernel, unit, ...rest } = options;
  if (time === undefined) throw invalidOption('Name the column of times in the option "time".');
  const table = toTable(data);
  const { values, dated } = numbersOf(table, time);
  const targets = targetOf(table, options.target);
  const times = [
    ...new Set(values.filter((value, row) => Number.isFinite(value + targets[row])).sort()),
  ];
  if (times.length < LEAST_TIMES)
    throw invalidData(
      `The column ${quote(time)} has ${times.length} different times with a value, and a forecast needs ${LEAST_TIMES}. Add rows.`,
    );
  const learning = { ...rest, inputs: [time] };
  const model = await (kernel === undefined
    ? searchKernel(table, learning)
    : fitGaussianProcess(table, {
        ...Object.fromEntries(
          Object.entries(learning).filter(
            ([name, value]) => value !== undefined && name !== "threads",
          ),
        ),
        target: options.target,
        kernel,
      }));
  const ahead = followingTimes(
    times,
    dated,
    horizon ?? Math.min(10_000, Math.ceil(times.length / 10)),
  );
  const rows = ahead.map((moment) => ({ [time]: moment }));
  const { signal } = options;
  return {
    model,
    rows: (await model.predict(rows, { level, signal })).map((prediction, at) => ({
      time: ahead[at],
      ...prediction,
    })),
    components: await model.components(rows, { unit, signal }),
  };
}
