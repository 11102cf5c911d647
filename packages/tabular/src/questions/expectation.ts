import { type Random, TractaError } from "@tracta/core";
import type { AnyRow } from "../columns/model-column.js";
import { parseConditions } from "../conditions/parse.js";
import type { Context } from "./context.js";
import type { Trust } from "./distribution.js";
import { sampleTables } from "./sample.js";
import { meanInterval, supportOf } from "./support.js";

export interface Expectation extends Trust {
  readonly mean: number;
  /** The standard error of sampling. */
  readonly error: number;
  /** Over the training rows that meet what is given. */
  readonly sum?: number;
}

const EXPECTATION_ROWS = 20_000;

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
