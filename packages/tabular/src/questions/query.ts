import type { QueryResult } from "@tracta/circuits";
import { logSumExp } from "@tracta/numerics";
import { impossibleConditions } from "../conditions/conditions.js";
import { type ParsedConditions, parseConditions } from "../conditions/parse.js";
import type { Case } from "../encodings/case.js";
import type { Answer } from "../inference/solver.js";
import { cellsOf } from "../inference/terms.js";
import type { Context } from "./context.js";
import { estimate, logMean, standardError, weightsOf } from "./estimate.js";

/** Up to this many terms are put to the circuit one by one, which tells any error of integration. */
const FEW_TERMS = 4;
const ROUGH_PARTICLES = 128;

/** The same cases where some flags are 1. */
export const whereFilled = (cases: readonly Case[], flags: readonly number[]): Case[] =>
  cases.map((known) => known.copy()).filter((known) => flags.every((flag) => known.fix(flag, 1)));

/** The log of a sum of terms, and a bound on its relative error. */
async function sumTerms(
  { layout, solver }: Context,
  terms: readonly Case[],
): Promise<{ log: number; error: number }> {
  const logs = new Float64Array(terms.length);
  let error = 0;
  for (const [at, term] of terms.entries()) {
    const cells = cellsOf(layout, term);
    const result = cells.some((cell) => cell !== null)
      ? await solver.compiled.query(cells)
      : undefined;
    logs[at] = term.logWeight + (result?.logProbability ?? 0);
    if (result?.error) error = Math.max(error, result.error / result.probability);
  }
  return { log: logs.some(Number.isFinite) ? logSumExp(logs) : -Infinity, error };
}

function ratioError([joint, condition]: readonly Answer[][]): number {
  const ratio = Math.exp(logMean(joint) - logMean(condition));
  const weights = weightsOf(condition);
  return ratio * standardError(weightsOf(joint).map((weight, run) => weight - weights[run]));
}

/**
 * The probability of some cases over that of others. Undefined if the others are impossible.
 *
 * @param options.rough - Whether one short run of sampling, with no error, will do.
 */
export async function ratioOf(
  context: Context,
  joint: readonly Case[],
  condition: readonly Case[],
  { rough = false }: { rough?: boolean } = {},
): Promise<{ log: number; error?: number } | undefined> {
  const closed = [joint, condition].map((cases) => context.solver.closedTerms(cases));
  if (closed.every((terms) => terms && terms.length <= FEW_TERMS)) {
    const above = await sumTerms(context, closed[0] as Case[]);
    const below = await sumTerms(context, closed[1] as Case[]);
    const log = above.log - below.log;
    const error = Math.exp(log) * (above.error + below.error);
    if (Number.isFinite(log)) return { log, ...(error > 0 && { error }) };
  }
  const questions = [{ cases: joint }, { cases: condition }];
  const runs = rough
    ? (await context.solver.solve(questions, { particles: ROUGH_PARTICLES }, context.task)).map(
        (answer) => [answer],
      )
    : await estimate(context, questions, ratioError);
  const [above, below] = runs.map((own) =>
    own.some((run) => run.logProbability > -Infinity) ? logMean(own) : -Infinity,
  );
  if (below === -Infinity) return undefined;
  return { log: above - below, ...(runs[0].length > 1 && { error: ratioError(runs) || 0 }) };
}

/** The probability of what is given, among the rows in which its columns are filled. */
export function probabilityOfGiven(
  context: Context,
  given: ParsedConditions,
): ReturnType<typeof ratioOf> {
  const all = [context.layout.newCase()];
  return ratioOf(context, given.narrow(all), whereFilled(all, given.filled));
}

/** P(event | given), among the rows in which the event's columns are filled. */
export async function answerQuery(
  context: Context,
  event: unknown,
  given: unknown,
): Promise<QueryResult> {
  const { layout } = context;
  const asked = parseConditions(layout, event, "event");
  const known = parseConditions(layout, given, "given").narrow([layout.newCase()]);
  const ratio = await ratioOf(context, asked.narrow(known), whereFilled(known, asked.filled));
  if (!ratio) throw impossibleConditions(given);
  const logProbability = asked.soft ? ratio.log : Math.min(0, ratio.log);
  return {
    probability: Math.exp(logProbability),
    logProbability,
    ...(ratio.error !== undefined && { error: ratio.error }),
  };
}
