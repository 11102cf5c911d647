import {
  checkOptionNames,
  createTask,
  invalidOption,
  quote,
  type Registry,
  type Task,
  TractaError,
  warnOnConsole,
} from "@tracta/core";
import { type Rows, type Table, toTable } from "@tracta/data";
import { normalQuantile } from "@tracta/numerics";
import { discoverCauses } from "../discover.js";
import { readInterventions } from "../interventions.js";
import { adjust, type Estimate } from "./adjustment.js";
import type { EffectAnswer, EffectEstimate, EffectOptions } from "./api.js";
import { averageOver, LEVEL } from "./average.js";
import { type Question, readQuestion, variableOf } from "./question.js";
import { hasEdge, type Story, storiesOf } from "./stories.js";

type Options = EffectOptions & { readonly registry: Registry };
type Graphs = Story["graphs"];
type Answer = Omit<EffectAnswer, "of" | "on">;

const OPTIONS =
  "of on from to adjust require forbid ignore interventions seed registry signal onProgress onWarning";
const GRAPHS = 2000;
/** A refusal under a less probable adjustment than this does not stop the answer. */
const LEAST_REFUSED = 0.1;

const NO_ANSWER = ["impossible-evidence", "no-overlap"];

/** Whether an effect is over three of its errors, which the interval's width is, from 0. */
const isClear = ({ effect, interval: [low, high] }: EffectEstimate): boolean =>
  Math.abs(effect) > high - low;

/** Even odds on no effect, against a normal prior as wide as the outcome's own spread. */
function probabilityOfNone({ effect, error, scale }: Estimate): number {
  if (!(error > 0)) return Number(effect === 0);
  const variance = error ** 2 + scale ** 2;
  const logOdds =
    Math.log(Math.sqrt(variance) / error) - (effect ** 2 / 2) * (1 / error ** 2 - 1 / variance);
  return 1 / (1 + Math.exp(-logOdds));
}

async function withAdjustment(
  table: Table<unknown>,
  question: Question,
  options: Options,
  task: Task,
): Promise<Answer> {
  const { cause, outcome } = question;
  if (!Array.isArray(options.adjust))
    throw invalidOption('The option "adjust" is a list of columns.');
  if (options.require?.length || options.forbid?.length)
    throw invalidOption(
      "Edges guide the search for what to adjust for. Give either them or the adjusted columns.",
    );
  const columns = [...new Set(options.adjust.map((name) => table.column(name)))].map(variableOf);
  const own = columns.find(({ name }) => name === cause.name || name === outcome.name);
  if (own)
    throw invalidOption(
      `The effect is about ${quote(own.name)}, so it cannot be adjusted for. Leave it out.`,
    );
  const estimate = await adjust(question, columns, task);
  const { effect, error, rows } = estimate;
  const reach = normalQuantile((1 + LEVEL) / 2) * error;
  return {
    effect,
    interval: [effect - reach, effect + reach],
    probabilityOfNone: probabilityOfNone(estimate),
    adjustedFor: columns.map(({ name }) => name),
    rows,
  };
}

/** @param usable - The rows in which nothing but the cause was set. */
async function overGraphs(
  table: Table<unknown>,
  usable: Table<unknown>,
  question: Question,
  options: Options,
  task: Task,
): Promise<Answer> {
  const { require, forbid, ignore, interventions, seed, registry, onWarning } = options;
  const asked = { require, forbid, ignore, interventions, seed, registry, onWarning };
  const posterior = await discoverCauses(table as Table, {
    ...asked,
    ...task.part(0, 0.7).asOptions(),
  });
  const [cause, outcome] = [question.cause.name, question.outcome.name];
  const absent = [cause, outcome].find((name) => !posterior.columns.includes(name));
  if (absent)
    throw invalidOption(
      `The graphs leave out ${quote(absent)}. Name the columns to adjust for instead.`,
    );
  const graphs = await posterior.sample(GRAPHS, { seed, signal: options.signal });

  let rows: number | undefined;
  async function average(own: Graphs, part: Task): Promise<Omit<Answer, "rows">> {
    async function estimate({
      adjustedFor,
      graphs: { length },
    }: Story): Promise<Estimate | undefined> {
      try {
        const columns = adjustedFor.map((name) => variableOf(usable.column(name)));
        const found = await adjust(question, columns, task);
        rows ??= found.rows;
        return found;
      } catch (error) {
        const isRefusal = error instanceof TractaError && error.code !== "cancelled";
        if (isRefusal && rows !== undefined && length < LEAST_REFUSED * own.length)
          return undefined;
        throw error;
      }
    }
    return averageOver(storiesOf(own, cause, outcome), cause, estimate, part);
  }
  const answer = await average(graphs, task.part(0.7, 0.85));
  const finished = (own: typeof answer): Answer => ({ ...own, rows: rows ?? usable.rowCount });

  // Effects that cancel, a misjudged curve or the limit on parents can turn an edge round or lose it.
  if (answer.cases || answer.probabilityOfNone < 0.5 || interventions !== undefined)
    return finished(answer);
  const forwards = { from: cause, to: outcome };
  const other = await posterior
    .sample(GRAPHS, { seed, require: [forwards], signal: options.signal })
    .then((own) => average(own, task.part(0.85, 1)))
    .catch((error) => (NO_ANSWER.includes(error.code) ? undefined : Promise.reject(error)));
  if (!other || !isClear(other)) return finished(answer);
  const { effect, interval, adjustedFor } = other;
  const probability = answer.probabilityOfNone;
  const backwards = { from: outcome, to: cause };
  const isReversed = graphs.filter(hasEdge(backwards)).length > GRAPHS / 2;
  const story = isReversed ? { first: outcome, require: [backwards] } : { require: [] };
  const cases = [
    { effect: 0, interval: [0, 0] as const, adjustedFor: [], probability, ...story },
    {
      effect,
      interval,
      adjustedFor,
      probability: 1 - probability,
      first: cause,
      require: [forwards],
    },
  ];
  return finished({ ...answer, effect: 0, adjustedFor: [], cases });
}

/**
 * What setting one column does to another. It assumes that every common cause of the two is in the
 * table and, if `adjust` is given, among those columns.
 */
export async function estimateEffect(data: Rows, options: Options): Promise<EffectAnswer> {
  checkOptionNames("effect", options, OPTIONS.split(" "));
  const { interventions, onWarning: warn = warnOnConsole } = options;
  const task = createTask(options);
  const table = toTable(data);
  const set = interventions === undefined ? undefined : readInterventions(table, interventions);
  const cause = set && table.column(options.of).name;
  const usable = set
    ? table.take([...set.keys()].filter((row) => set[row].every((name) => name === cause)))
    : table;
  const question = readQuestion(usable, options);

  const answer = await (options.adjust === undefined
    ? overGraphs(table, usable, question, options, task)
    : withAdjustment(usable, question, options, task));
  if (answer.rows < usable.rowCount) {
    const message = `${usable.rowCount - answer.rows} of ${usable.rowCount} rows lack the cause, the outcome or an adjusted cell, and the estimate is from the others.`;
    warn({ code: "dropped-rows", message });
  }
  task.report("Done", 1);
  return { ...question.wording, ...answer };
}
