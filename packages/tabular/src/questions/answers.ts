/** Probabilities, distributions and expectations, each with the rows that stand behind it. */

import type { QueryResult } from "@tracta/circuits";
import { type Random, TractaError } from "@tracta/core";
import type { AnyRow } from "../columns/model-column.js";
import { impossibleConditions } from "../conditions/conditions.js";
import { parseConditions } from "../conditions/parse.js";
import type { Context } from "./context.js";
import { type ColumnDistribution, distributionsIn, type Trust } from "./distribution.js";
import { answerQuery } from "./query.js";
import { meanInterval, NEXT_TO_NONE, shareInterval, supportOf } from "./support.js";

export interface Probability extends QueryResult, Trust {}

export interface Expectation extends Trust {
  readonly mean: number;
  /** The standard error of sampling. */
  readonly error: number;
  /** Over the training rows that meet what is given. */
  readonly sum?: number;
}

const EXPECTATION_ROWS = 20_000;

export async function probabilityOf(
  context: Context,
  event: unknown,
  given: unknown,
): Promise<Probability> {
  const { layout } = context;
  const result = await answerQuery(context, event, given);
  const known = parseConditions(layout, given, "given");
  const { columns } = parseConditions(layout, event, "event");
  const support = await supportOf(context, known.narrow([layout.newCase()]), [
    ...known.columns,
    ...columns,
  ]);
  if (support === undefined) return result;
  // What a rule forbids is certain, however few rows there are.
  const isRuledOut = result.logProbability === -Infinity && layout.rules !== undefined;
  return {
    ...result,
    support,
    interval: isRuledOut ? [0, 0] : shareInterval(result.probability, support),
  };
}

export async function distributionOf(
  context: Context,
  column: number,
  given: unknown,
): Promise<ColumnDistribution> {
  const { layout } = context;
  const known = parseConditions(layout, given, "given");
  const cases = known.narrow([layout.newCase()]);
  const found = (await distributionsIn(context, cases, [column]))?.get(column);
  if (!found) throw impossibleConditions(given);
  const support = await supportOf(context, cases, [...known.columns, column]);
  if (support === undefined) return found;
  if (found.kind === "category") {
    const intervals = Object.entries(found.probabilities).map(([label, share]) => [
      label,
      shareInterval(share, support),
    ]);
    return Object.assign(found, { support, intervals: Object.fromEntries(intervals) });
  }

  const { mean, sd } = found;
  let interval = meanInterval(mean, sd, support);
  if (support < NEXT_TO_NONE) {
    const overall = (await distributionsIn(context, [layout.newCase()], [column]))?.get(
      column,
    )?.quantiles;
    const ends = [found.quantiles, overall ?? found.quantiles].flatMap((own) => [
      own["0.05"],
      own["0.95"],
    ]);
    interval = [Math.min(mean, ...ends), Math.max(mean, ...ends)];
  }
  return Object.assign(found, { support, interval, sum: mean * support });
}

/** The mean of a function over drawn rows. Those for which it gives no number do not count. */
export async function expectationOf(
  context: Context,
  of: (row: AnyRow) => unknown,
  given: unknown,
  random: Random,
): Promise<Expectation> {
  if (typeof of !== "function")
    throw new TractaError(
      "invalid-option",
      "An expectation is of a function of a row, such as (row) => row.price * row.count.",
    );
  const { layout } = context;
  const { sampleTables } = await import("./sample.js");
  const values: number[] = [];
  for await (const table of sampleTables(context, EXPECTATION_ROWS, {
    given,
    empties: "structural",
    random,
  })) {
    for (const row of table.toObjects()) values.push(Number(of(row as AnyRow) ?? NaN));
  }
  const counted = values.filter(Number.isFinite);
  if (counted.length < 2)
    throw new TractaError(
      "invalid-data",
      "The function gave no number for the drawn rows. Check the names of its columns.",
    );
  const mean = counted.reduce((sum, value) => sum + value) / counted.length;
  const sd = Math.sqrt(
    counted.reduce((sum, value) => sum + (value - mean) ** 2, 0) / (counted.length - 1),
  );
  const error = sd / Math.sqrt(counted.length);
  const known = parseConditions(layout, given, "given");
  const rows = await supportOf(context, known.narrow([layout.newCase()]), known.columns);
  if (rows === undefined) return { mean, error };
  const support = (rows * counted.length) / values.length;
  return { mean, error, support, interval: meanInterval(mean, sd, support), sum: mean * support };
}
