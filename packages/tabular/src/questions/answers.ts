/** Probabilities and distributions, each with the rows that stand behind it. */

import type { QueryResult } from "@tracta/circuits";
import { impossibleConditions } from "../conditions/conditions.js";
import { parseConditions } from "../conditions/parse.js";
import type { Context } from "./context.js";
import { type ColumnDistribution, distributionsIn, type Trust } from "./distribution.js";
import { answerQuery } from "./query.js";
import { meanInterval, NEXT_TO_NONE, shareInterval, supportOf } from "./support.js";

export interface Probability extends QueryResult, Trust {}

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
