/** Tries a formula on held-out rows, and puts a good one to use. */

import { compile, type Expression, fieldsOf, gridOf } from "../encodings/expression.js";
import type { Field } from "../encodings/field.js";
import { type FormulaSettings, linesOf, restOf } from "../encodings/formula.js";
import type { Draft } from "./finder.js";
import { codeLength, quantileOf, sortedOf, straysAmong, tally } from "./statistics.js";
import { findMonths, findOpenTimes } from "./steps.js";

/** Formulas are sought and compared on this many rows. */
export const TRIAL_ROWS = 2000;
export const LEAST_ROWS = 30;

export interface Trial {
  readonly result: Field;
  readonly settings: FormulaSettings;
  readonly parents: readonly Field[];
  /** In nats for each row: what the result costs by itself, and how much less its rest does. */
  readonly plain: number;
  readonly gain: number;
  /** Ascending. */
  readonly rests: Float64Array;
  /** The rows that have no rest at all. */
  readonly failures: number;
}

/** A number's values, in its own units. */
export function valuesOf(draft: Draft, field: Field, rows = TRIAL_ROWS): Float64Array {
  const { origin, step } = gridOf(field);
  return draft
    .cellsOf(field)
    .subarray(0, rows)
    .map((point) => origin + point * step);
}

/** The numbers and dates that could be a formula's result, apart from their placeholders. */
export const resultsOf = (draft: Draft): Field[] =>
  draft.readable().filter((field) => field.measure && draft.isFree(field));

/** Those that could be its parents. */
export const numbersOf = (draft: Draft): Field[] =>
  draft.readable().filter((field) => field.column && field.measure && !field.measure.bulk);

/** Calls `visit` with the points of each row in which the fields are all filled. */
function forEachRow(
  draft: Draft,
  fields: readonly Field[],
  rows: number,
  visit: (points: Float64Array) => void,
): void {
  const cells = fields.map((field) => draft.cellsOf(field));
  const points = new Float64Array(draft.fields.length);
  for (let row = 0; row < Math.min(rows, draft.rows); row++) {
    let total = 0;
    for (let at = 0; at < fields.length; at++) {
      points[fields[at].index] = cells[at][row];
      total += cells[at][row];
    }
    if (!Number.isNaN(total)) visit(points);
  }
}

const parentsOf = (draft: Draft, { centre, unit = [] }: FormulaSettings): Field[] =>
  fieldsOf([...centre, ...unit]).map((index) => draft.fields[index]);

/** A rest that counts parts of `unit`, so many that every point of the result can be reached. */
export function inPartsOf(
  draft: Draft,
  result: Field,
  centre: Expression,
  unit: Expression,
): FormulaSettings {
  const parents = parentsOf(draft, { centre: unit });
  const unitAt = compile(unit, parents);
  let largest = 0;
  forEachRow(draft, parents, Infinity, (points) => {
    const value = Math.abs(unitAt(points));
    if (value < Infinity) largest = Math.max(largest, value);
  });
  const digits = Math.ceil(Math.log10(Math.max(10, (30 * largest) / gridOf(result).step)));
  return { centre, unit, parts: 10 ** Math.min(14, digits) };
}

/** A rest that counts only the days and hours on which a date can fall. */
export function inStepsOf(draft: Draft, result: Field, centre: Expression): FormulaSettings {
  const found =
    result.measure?.kind === "date"
      ? (findMonths(draft, result) ?? findOpenTimes(draft, result))
      : undefined;
  return { centre, ...(found && { steps: found.steps }) };
}

/** The ends of a number at which its points pile up, if there are any. */
export function limitsOf(draft: Draft, field: Field): FormulaSettings["limits"] {
  const { points, counts, filled } = tally(draft.cellsOf(field));
  const pileAt = (end: number, next: number): number | null =>
    counts[end] >= Math.max(5, 0.02 * filled) && counts[end] > 3 * counts[next] + 2
      ? points[end]
      : null;
  const limits = [pileAt(0, 1), pileAt(points.length - 1, points.length - 2)] as const;
  return limits.some((end) => end !== null) ? limits : undefined;
}

const plainLengths = new WeakMap<Field, { points: readonly number[]; length: number }>();

/** Most formulas for a result are tried on the same rows. */
function plainLengthOf(result: Field, points: readonly number[]): number {
  let known = plainLengths.get(result);
  if (
    known?.points.length !== points.length ||
    !known.points.every((point, at) => point === points[at])
  ) {
    known = { points, length: codeLength(new Float64Array(points)) };
    plainLengths.set(result, known);
  }
  return known.length;
}

export function tryFormula(
  draft: Draft,
  result: Field,
  settings: FormulaSettings,
  rows = TRIAL_ROWS,
): Trial | undefined {
  const parents = parentsOf(draft, settings);
  const lineAt = linesOf(settings, result, parents);
  const own: number[] = [];
  const rests: number[] = [];
  const lows: number[] = [];
  const highs: number[] = [];
  forEachRow(draft, [result, ...parents], rows, (points) => {
    const line = lineAt(points);
    const point = points[result.index];
    own.push(point);
    // Where the parents leave only one result, the row costs nothing.
    if (line.slope === 0 && line.to(0) === point) return;
    rests.push(restOf(line, point));
    // A limit stands for all rests beyond it, of which the nearest is a fair guess.
    const low = line.first(point);
    const high = line.first(point + 1) - 1;
    const isOpen = !Number.isFinite(low + high);
    lows.push(isOpen ? rests[rests.length - 1] : low);
    highs.push(isOpen ? rests[rests.length - 1] : high);
  });
  if (parents.length === 0 || rests.length < Math.max(LEAST_ROWS, 6 * parents.length))
    return undefined;
  const plain = plainLengthOf(result, own);
  const ranges = { lows: new Float64Array(lows), highs: new Float64Array(highs) };
  const cost = (codeLength(new Float64Array(rests), ranges) * rests.length) / own.length;
  const sorted = sortedOf(rests);
  return {
    result,
    settings,
    parents,
    plain,
    gain: plain - cost,
    rests: sorted,
    failures: rests.length - sorted.length,
  };
}

/** The commonest rest, and how many rows have another. */
export function commonestRest({ rests, failures }: Trial): { rest: number; others: number } {
  const { points, counts } = tally(rests);
  const top = counts.reduce((best, count, at) => (count > counts[best] ? at : best), 0);
  return { rest: points[top], others: rests.length + failures - counts[top] };
}

/** The parents from the one that moves the result least to the one that moves it most. */
function byInfluence(draft: Draft, { result, settings, parents }: Trial): Field[] {
  const lineAt = linesOf(settings, result, parents);
  const points = new Float64Array(draft.fields.length);
  const sorted = parents.map((parent) => sortedOf(draft.cellsOf(parent).subarray(0, TRIAL_ROWS)));
  const influences = parents.map((parent, at) => {
    for (const [place, { index }] of parents.entries())
      points[index] = quantileOf(sorted[place], 0.5);
    const [low, high] = [0.05, 0.95].map((level) => {
      points[parent.index] = quantileOf(sorted[at], level);
      return lineAt(points).to(0);
    });
    return Math.abs(high - low) || 0;
  });
  return [...parents.keys()].sort((a, b) => influences[a] - influences[b]).map((at) => parents[at]);
}

/** What is said of a formula once all rows have been seen. */
export interface Verdict {
  readonly text: string;
  readonly usual?: FormulaSettings["usual"];
  readonly exceptions?: number;
}

/** @returns Whether the user allows the fact. */
export async function adopt(
  draft: Draft,
  kind: string,
  trial: Trial,
  { text, usual, exceptions = 0 }: Verdict,
): Promise<boolean> {
  const { result } = trial;
  const columns = [
    ...new Set([result, ...trial.parents].map(({ source }) => draft.columns[source].name)),
  ];
  if (!draft.claim({ kind, columns, text, exceptions })) return false;
  const guided = result.measure?.kind !== "date";
  // The last unknown parent is solved for, so it should be the one that matters most.
  const parents = byInfluence(draft, trial).map(({ index }) => index);
  const tight = kind === "formula" && commonestRest(trial).others < 0.85 * trial.rests.length;
  const settings = {
    ...trial.settings,
    ...(usual && { usual }),
    ...(tight && { tight }),
    ...(guided && { guided }),
  };
  await draft.add({ kind: "formula", inputs: [result.index], parents, settings });
  return true;
}

/** Whether so few of a trial's rows are these that they are stray errors. */
export const areStrays = (count: number, { rests, failures }: Trial): boolean =>
  count <= straysAmong(rests.length + failures);

/**
 * Adopts the best proposal, again and again. One that a new formula has made circular is made anew.
 *
 * @param propose - The best formula for a result, among those whose parents it may read.
 */
export async function adoptGreedily<Own extends Trial>(
  draft: Draft,
  results: readonly Field[],
  most: number,
  propose: (result: Field) => Promise<Own | undefined>,
  accept: (trial: Own) => Promise<boolean>,
): Promise<void> {
  const pending: Own[] = [];
  async function enqueue(result: Field): Promise<void> {
    const trial = await propose(result);
    if (trial) pending.push(trial);
  }
  for (const result of results) await enqueue(result);
  for (let count = 0; count < most && pending.length > 0; ) {
    const best = pending.sort((a, b) => a.gain - b.gain).pop() as Own;
    if (!best.parents.every((parent) => draft.canRead(best.result, parent)))
      await enqueue(best.result);
    else if (await accept(best)) count++;
  }
}
