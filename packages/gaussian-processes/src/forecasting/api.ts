import type { Prediction } from "../predictions.js";
import type { Component, GaussianProcess } from "../regression/api.js";
import type { SearchOptions } from "../search/search.js";

/** The options of a search, such as `depth`, ask for one. It describes the series, and leaves the forecast as it is. */
export interface ForecastOptions extends Omit<SearchOptions, "inputs"> {
  /** A column of dates or numbers. They may be uneven or unsorted. */
  readonly time: string;
  /** The period to gather dated rows by. By default, the series' own spacing. */
  readonly every?: "hour" | "day" | "week" | "month" | "quarter" | "year";
  /** What to make of several rows for one time, which are otherwise refused. Under `sum`, a period without rows is 0. */
  readonly combine?: "sum" | "mean";
  /** How many steps to forecast. By default a tenth as many as the series has. */
  readonly horizon?: number;
  /** The probability of the intervals. The default is 0.9. */
  readonly level?: number;
  /** A kernel that alone describes and forecasts the series. */
  readonly kernel?: string;
  /** What a column of plain numbers counts, such as "years". */
  readonly unit?: string;
}

export interface Reading {
  readonly time: number | Date;
  readonly value: number;
}

/** How forecasts from earlier origins fared, up to the same horizon. */
export interface Backtest {
  /** The mean absolute error. */
  readonly error: number;
  /** The same, of repeating the last `season` steps. */
  readonly naiveError: number;
  /** The share of the values that fell within their intervals. */
  readonly coverage: number;
  readonly season: number;
  readonly origins: number;
  /** Some of those forecasts, which do not overlap. */
  readonly runs: readonly Forecast["rows"][];
}

export interface Forecast {
  /** Describes the series. The rows come from it only if `kernel` or `mean` was given. */
  readonly model: GaussianProcess;
  /** Here `sd` is that of a new value: the deviation of a normal distribution whose interval is as wide. */
  readonly rows: readonly (Prediction & { readonly time: number | Date })[];
  /** Of the model, at those times. */
  readonly components: readonly Component[];
  readonly backtest: Backtest;
  /** The forecasters that were averaged, the heaviest first. */
  readonly members: readonly { readonly name: string; readonly weight: number }[];
  /** The series as it was forecast, and the bad readings that were left out of it. */
  readonly history: readonly Reading[];
  readonly outliers: readonly Reading[];
}

export interface GroupForecast extends Omit<Forecast, "model"> {
  readonly group: string;
  /** Absent where all of a group's values are the same. */
  readonly model?: GaussianProcess;
}
