/**
 * What each unknown column would tell about a target. It is computed from the column's distribution
 * in each group of the target. Where that would take a sum over a formula's parents for every
 * column, one set of drawn rows serves them all.
 */
import type { Distribution } from "@tracta/circuits";
import { createRandom, invalidOption, quote, readSettings } from "@tracta/core";
import type { Layout } from "../columns/layout.js";
import type { AnyRow, MeasuredColumn } from "../columns/model-column.js";
import { clamp } from "../columns/scale.js";
import { impossibleConditions } from "../conditions/conditions.js";
import { parseConditions } from "../conditions/parse.js";
import type { Case } from "../encodings/case.js";
import { between, fromWeights } from "../encodings/ranges.js";
import { Drawer } from "../inference/draws.js";
import type { Answer } from "../inference/solver.js";
import { nextPin } from "../inference/terms.js";
import type { AskOptions } from "../model.js";
import type { Context } from "./context.js";
import { standsAlone } from "./distribution.js";
import { drawnInformation, groupCount, groupPoints, NUMBER_GROUPS } from "./information.js";
import { whereFilled } from "./query.js";
import { type Question, rankQuestions } from "./ranking.js";

const RULES = {
  samples: { type: "integer", min: 100, max: 1_000_000, description: "Rows to draw." },
} as const;
/** With fewer rows for each pair of groups, chance would pass for information. */
const ROWS_PER_CELL = 30;
const LEAST_ROWS = 1000;
const MOST_ROWS = 50_000;
/** A number with up to this many values on its grid keeps a group for each. */
const MOST_PLAIN_VALUES = 32;
/** A target's rarer labels share a group. */
const MOST_TARGET_LABELS = 256;
const BATCHES_AT_ONCE = 16;
const PRECISION = { particles: 256 };

type Measure = Omit<Question, "column">;

/** A column's values in groups. */
interface Grouping {
  massesOf(distribution: Distribution): ArrayLike<number>;
  /** Narrows a case to one group. @returns Whether anything is left of it. */
  narrow(known: Case, group: number): boolean;
}

const flagsOf = (layout: Layout, column: number): number[] =>
  [layout.tellingFlagOf(column) ?? []].flat();

/** The last point of each group but the last: every point if they are few, or else quantiles. */
function cutsOf(layout: Layout, column: number, quantile: (level: number) => number): number[] {
  const scale = layout.scales[column];
  const { range = [] } = layout.columns[column] as MeasuredColumn;
  const [low, high] = range.map((end) => scale?.encode(end) as number);
  if (scale?.discrete && high - low < MOST_PLAIN_VALUES) {
    return Array.from({ length: high - low }, (_, at) => low + at);
  }
  const cuts = Array.from({ length: NUMBER_GROUPS - 1 }, (_, at) =>
    quantile((at + 1) / NUMBER_GROUPS),
  );
  // A value that several quantiles share gets a group of its own.
  const belowHeaps = cuts
    .filter((cut, at) => scale?.discrete && cut === cuts[at + 1])
    .map((cut) => cut - 1);
  return [...new Set([...cuts, ...belowHeaps])].sort((a, b) => a - b);
}

function groupingOf(
  layout: Layout,
  column: number,
  prior: Distribution,
  mostLabels = Infinity,
): Grouping {
  if (prior.kind === "category") {
    const { probabilities } = prior;
    const groups = new Int32Array(probabilities.length);
    const commonest = [...groups.keys()].sort((a, b) => probabilities[b] - probabilities[a]);
    for (const [rank, state] of commonest.entries()) groups[state] = Math.min(rank, mostLabels - 1);
    return {
      massesOf(distribution) {
        const masses = new Float64Array(Math.min(groups.length, mostLabels));
        for (const [state, share] of (distribution as typeof prior).probabilities.entries())
          masses[groups[state]] += share;
        return masses;
      },
      narrow: (known, group) =>
        known.restrict(column, fromWeights(groups.map((own) => Number(own === group)))),
    };
  }
  const cuts = cutsOf(layout, column, prior.quantile);
  const ends = [-Infinity, ...cuts, Infinity];
  const gap = layout.fields[column].continuous ? 0 : 1;
  return {
    massesOf(distribution) {
      const below = [0, ...cuts.map((distribution as typeof prior).cdf), 1];
      return below.slice(1).map((share, at) => Math.max(0, share - below[at]));
    },
    narrow: (known, group) => known.restrict(column, between(ends[group] + gap, ends[group + 1])),
  };
}

/** The mutual information of a table of joint probabilities. */
function informationOf(joint: readonly (readonly number[])[]): number {
  const sum = (shares: readonly number[]): number => shares.reduce((a, b) => a + b, 0);
  const total = sum(joint.map(sum));
  const columns = joint[0].map((_, at) => sum(joint.map((row) => row[at])));
  let information = 0;
  for (const row of joint) {
    const own = sum(row);
    for (const [at, share] of row.entries()) {
      if (share > 0) information += share * Math.log((share / own) * (total / columns[at]));
    }
  }
  return information / total;
}

/** @param base - The answer for `cases`, with the target's distribution. */
async function compute(
  { layout, solver, task }: Context,
  cases: readonly Case[],
  base: Answer,
  target: number,
  columns: readonly number[],
): Promise<Map<number, Measure>> {
  const prior = base.mixtures[0].distribution;
  const targets = groupingOf(layout, target, prior, MOST_TARGET_LABELS);
  const slices = Array.from(targets.massesOf(prior), (share, group) => ({
    share,
    cases: cases.map((known) => known.copy()).filter((known) => targets.narrow(known, group)),
  })).filter(({ share }) => share > 0);
  const batches = [
    columns.filter((column) => !standsAlone(layout, column)),
    ...columns.filter((column) => standsAlone(layout, column)).map((column) => [column]),
  ].filter(({ length }) => length > 0);
  // The solver explains an impossible question by an exception to a fact, which is no part of this sum.
  const shareOf = ({ exceptional, logProbability }: Answer): number =>
    exceptional === base.exceptional ? Math.exp(logProbability - base.logProbability) : 0;

  /** @param whole - With the columns' distributions over all slices, as `parts` have them in each. */
  function measure(wanted: readonly number[], [whole, ...parts]: readonly Answer[]): Measure[] {
    if (shareOf(whole) === 0) return wanted.map(() => ({ information: 0 }));
    const canBeEmpty = layout.tellingFlagOf(wanted[0]) !== undefined;
    return wanted.map((column, place) => {
      const overall = whole.mixtures[place].distribution;
      const { massesOf } = groupingOf(layout, column, overall);
      const joint = parts.map((part, at) => {
        const { share } = slices[at];
        const filled = !canBeEmpty && shareOf(part) > 0 ? share : shareOf(part);
        const masses = massesOf(filled > 0 ? part.mixtures[place].distribution : overall);
        // That a cell does not apply is an answer too.
        const empty = canBeEmpty ? Math.max(0, share - filled) : 0;
        return [...Array.from(masses, (mass) => mass * filled), empty];
      });
      return { information: informationOf(joint) };
    });
  }

  const asked = [cases, ...slices.map((slice) => slice.cases)];
  const found = new Map<number, Measure>();
  for (let start = 0; start < batches.length; start += BATCHES_AT_ONCE) {
    const some = batches.slice(start, start + BATCHES_AT_ONCE);
    const questions = some.flatMap((wanted) =>
      asked.map((own) => ({ cases: whereFilled(own, flagsOf(layout, wanted[0])), wanted })),
    );
    const answers = await solver.solve(questions, PRECISION, task);
    for (const wanted of some) {
      const measures = measure(wanted, answers.splice(0, asked.length));
      for (const [place, column] of wanted.entries()) found.set(column, measures[place]);
    }
    task.report("Weighing the questions", (start + some.length) / batches.length);
  }
  return found;
}

async function estimate(
  { layout, solver, task }: Context,
  base: Answer,
  target: number,
  columns: readonly number[],
  samples: number,
): Promise<Map<number, Measure>> {
  const drawn = await new Drawer(solver, "all", createRandom(0)).draw([base], samples, task);
  // A cell that is empty by pure chance says nothing of what it would hold.
  const groupsOf = (column: number): Uint8Array =>
    groupPoints(drawn[column], layout.fields[column], layout.tellingFlagOf(column) !== undefined);
  const targets = groupsOf(target);
  return new Map(columns.map((column) => [column, drawnInformation(targets, groupsOf(column))]));
}

function rowsToDraw({ fields }: Layout, target: number, columns: readonly number[]): number {
  const widest = columns.reduce((most, column) => Math.max(most, groupCount(fields[column])), 1);
  return clamp(ROWS_PER_CELL * groupCount(fields[target]) * widest, LEAST_ROWS, MOST_ROWS);
}

export async function askNext(
  context: Context,
  name: string,
  options: AskOptions<AnyRow>,
): Promise<Question[]> {
  const { layout, solver, task } = context;
  const { given = {}, costs } = options;
  const settings = readSettings("ask", RULES, { samples: options.samples });
  const target = layout.indexOf(name);
  const known = parseConditions(layout, given, "given").narrow([layout.newCase()]);
  if (known.length === 0) throw impossibleConditions(given);
  const isKnown = (column: number): boolean =>
    known.every(({ points }) => points[column] === known[0].points[column]) ||
    known.every(({ points }) => points[layout.graph.flagOf(column)] === 0);
  if (isKnown(target)) {
    throw invalidOption(`The target ${quote(name)} is given, so nothing can tell more about it.`);
  }

  const cases = whereFilled(known, flagsOf(layout, target));
  const isClosed = (...wanted: number[]): boolean =>
    cases.every((own) => nextPin(layout, own, wanted) === undefined);
  const canCompute = isClosed(target) && solver.closedTerms(cases) !== undefined;
  const open = [...layout.columns.keys()].filter((column) => column !== target && !isKnown(column));
  const closed = new Set(open.filter((column) => canCompute && isClosed(target, column)));
  const others = open.filter((column) => !closed.has(column));
  const { samples = rowsToDraw(layout, target, others) } = settings;

  const question = { cases, wanted: canCompute ? [target] : [] };
  const particles = clamp(samples / 8, 128, 8192);
  const [base] = await solver.solve([question], { particles }, task);
  if (base.logProbability === -Infinity) throw impossibleConditions(given);
  const found = new Map([
    ...(closed.size > 0 ? await compute(context, cases, base, target, [...closed]) : []),
    ...(others.length > 0 ? await estimate(context, base, target, others, samples) : []),
  ]);
  const questions = open.map((column) => ({
    column: layout.columns[column].name,
    ...(found.get(column) as Measure),
  }));
  return rankQuestions(questions, costs, (own) => layout.columns[layout.indexOf(own)].name);
}
