import { invalidData, quote } from "@tracta/core";
import { type Rows, toTable } from "@tracta/data";
import { chiSquareTail, dot, sumOf, symmetricEigen } from "@tracta/numerics";
import type { SurvivalColumns } from "../linear/options.js";
import { COLUMN, type CommonOptions, startTableWork } from "../options.js";
import { filledRows, readClasses, readTimes } from "../tables/outcomes.js";
import { momentsOf } from "./cox.js";

export interface CurveOptions extends SurvivalColumns, Pick<CommonOptions, "onWarning"> {}

export interface SurvivalPoint {
  readonly time: number;
  /** Just before that time, and so with those censored at it. */
  readonly atRisk: number;
  readonly events: number;
  /** The probability of lasting beyond that time. */
  readonly survival: number;
  /** By Greenwood's formula. */
  readonly standardError: number;
}

export interface LogRankTest {
  readonly statistic: number;
  readonly degrees: number;
  readonly pValue: number;
  readonly groups: readonly {
    readonly label: string;
    readonly observed: number;
    readonly expected: number;
  }[];
}

/** The Kaplan-Meier estimate, at each distinct time. */
export function kaplanMeier(data: Rows, options: CurveOptions): SurvivalPoint[] {
  const { warn } = startTableWork("kaplanMeier", options, { time: COLUMN, event: COLUMN });
  const { y, events } = readTimes(toTable(data), options.time, options.event, warn);
  let left = y.length;
  let survival = 1;
  let variance = 0;
  return momentsOf(y, events)
    .reverse()
    .map(({ time, rows, deaths: { length: died } }) => {
      const atRisk = left;
      left -= rows.length;
      survival *= 1 - died / atRisk;
      variance += died < atRisk ? died / (atRisk * (atRisk - died)) : 0;
      return {
        time,
        atRisk,
        events: died,
        survival,
        standardError: survival * Math.sqrt(variance),
      };
    });
}

/** Tests whether the groups that a column names have the same survival. */
export function logRankTest(
  data: Rows,
  options: CurveOptions & { readonly group: string },
): LogRankTest {
  const { warn } = startTableWork("logRankTest", options, {
    time: COLUMN,
    event: COLUMN,
    group: COLUMN,
  });
  const table = toTable(data);
  const { time, event, group } = options;
  const kept = filledRows(table, [time, event, group], warn);
  const times = readTimes(table, time, event, warn, kept);
  const { y: labels, classes } = readClasses(table, group, warn, kept);
  const size = classes.length;
  const [atRisk, observed, expected, covariance] = [size, size, size, size * size].map(
    (length) => new Float64Array(length),
  );
  for (const { rows, deaths } of momentsOf(times.y, times.events)) {
    for (const row of rows) atRisk[labels[row]]++;
    for (const row of deaths) observed[labels[row]]++;
    const all = sumOf(atRisk);
    const weight = all > 1 ? (deaths.length * (all - deaths.length)) / (all - 1) : 0;
    for (const [first, count] of atRisk.entries()) {
      expected[first] += (deaths.length * count) / all;
      for (const [second, other] of atRisk.entries())
        covariance[first * size + second] +=
          ((weight * count) / all) * (Number(first === second) - other / all);
    }
  }
  // The excesses sum to zero, and a group that is never at risk has none, so the covariance is singular.
  const { values, vectors } = symmetricEigen(covariance, size);
  const variances = values.filter((value) => value > 1e-10 * values[0] && value > 0);
  if (variances.length === 0)
    throw invalidData(
      `No event happens while two groups of ${quote(group)} are at risk, so there is nothing to test.`,
    );
  const excess = observed.map((count, at) => count - expected[at]);
  const statistic = sumOf(
    variances.map((variance, at) => dot(excess, vectors.subarray(at * size)) ** 2 / variance),
  );
  return {
    statistic,
    degrees: variances.length,
    pValue: chiSquareTail(statistic, variances.length),
    groups: classes.map((label, at) => ({ label, observed: observed[at], expected: expected[at] })),
  };
}
