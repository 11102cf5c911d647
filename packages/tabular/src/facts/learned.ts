/** Finds numbers that an additive model predicts far better than the circuit would. */
import type { Task } from "@tracta/core";
import { constantTerm, type Expression } from "../encodings/expression.js";
import type { Field } from "../encodings/field.js";
import type { FormulaSettings } from "../encodings/formula.js";
import { type AdditiveFit, Basis, fitAdditive, predictAt } from "./additive.js";
import type { Draft } from "./finder.js";
import {
  adopt,
  adoptGreedily,
  inPartsOf,
  limitsOf,
  numbersOf,
  type Trial,
  tryFormula,
  valuesOf,
} from "./formula-trial.js";
import { tally } from "./statistics.js";
import { listed, nameOf } from "./wording.js";

const LEAST_ROWS = 1000;
const MOST_ROWS = 8000;
const HELD_OUT_SHARE = 0.2;
const LEAST_VALUES = 30;
const MOST_LABELS = 110;
const MOST_COLUMNS = 120;
const MOST_RESULTS = 12;
/** Each unknown parent costs a question one more round of sampling. */
const MOST_PARENTS = 10;
const MOST_FORMULAS = 3;
/** A parent must lower the held-out squared error by this share. */
const LEAST_GAIN = 0.015;
/** A formula must leave at most this share of a number's spread, and of a quick circuit's error. */
const MOST_ERROR = 0.6;
const MOST_OF_CIRCUIT = 0.8;

interface Learned {
  readonly fit: AdditiveFit;
  readonly logarithmic: boolean;
  /** The root of the mean squared error on the held-out rows, over the spread. */
  readonly error: number;
}

class Regression {
  readonly #values: Float64Array;
  readonly #held: number;
  readonly spread: number;

  /** The first `held` rows are held out. */
  constructor(values: Float64Array, held: number) {
    this.#values = values;
    this.#held = held;
    const filled = values.subarray(0, held).filter(Number.isFinite);
    const mean = filled.reduce((sum, value) => sum + value, 0) / filled.length;
    this.spread = Math.sqrt(
      filled.reduce((sum, value) => sum + (value - mean) ** 2, 0) / filled.length,
    );
  }

  /** A sum of effects or, for an amount that is never 0, a product of them. */
  best(bases: readonly Basis[]): Learned | undefined {
    const scales = this.#values.some((value) => value <= 0) ? [false] : [false, true];
    const found = scales.flatMap((logarithmic) => this.#select(bases, logarithmic) ?? []);
    return found.sort((a, b) => a.error - b.error)[0];
  }

  refit({ fit, logarithmic }: Learned): AdditiveFit {
    return fitAdditive(fit.bases, this.#target(logarithmic), 0) ?? fit;
  }

  #target(logarithmic: boolean): Float64Array {
    return logarithmic ? this.#values.map(Math.log) : this.#values;
  }

  #meanSquare(gapAt: (row: number) => number): number {
    const gaps = this.#values
      .subarray(0, this.#held)
      .map((_, row) => gapAt(row))
      .filter(Number.isFinite);
    return gaps.reduce((sum, gap) => sum + gap * gap, 0) / gaps.length;
  }

  /** Adds one parent at a time: the best of the few that explain most of what is left. */
  #select(bases: readonly Basis[], logarithmic: boolean): Learned | undefined {
    const target = this.#target(logarithmic);
    const lossOf = (own: Float64Array, fit?: AdditiveFit): number =>
      fit ? this.#meanSquare((row) => own[row] - predictAt(fit, row)) : Infinity;
    let best = fitAdditive([], target, this.#held);
    let open = bases;
    for (let round = 0; best && best.bases.length < MOST_PARENTS; round++) {
      const current: AdditiveFit = best;
      const residuals = target.map((value, row) => value - predictAt(current, row));
      const rated = open.map((basis) => ({
        basis,
        loss: lossOf(residuals, fitAdditive([basis], residuals, this.#held)),
      }));
      const ranked = rated.sort((a, b) => a.loss - b.loss).map(({ basis }) => basis);
      const fits = ranked
        .slice(0, 3)
        .map((basis) => fitAdditive([...current.bases, basis], target, this.#held));
      const [next] = fits.sort((a, b) => lossOf(target, a) - lossOf(target, b));
      if (!next || !(lossOf(target, next) < (1 - LEAST_GAIN) * lossOf(target, current))) break;
      best = next;
      open = ranked
        .filter((basis) => !next.bases.includes(basis))
        .slice(0, round < 2 ? undefined : 24);
    }
    const fit = best;
    if (!fit || fit.bases.length === 0) return undefined;
    const guess = (row: number): number =>
      logarithmic ? Math.exp(predictAt(fit, row)) : predictAt(fit, row);
    return {
      fit,
      logarithmic,
      error: Math.sqrt(this.#meanSquare((row) => this.#values[row] - guess(row))) / this.spread,
    };
  }
}

function settingsOf(
  draft: Draft,
  result: Field,
  { bases, intercept, effects }: AdditiveFit,
  logarithmic: boolean,
): FormulaSettings {
  const factors = bases.map((basis, at) => basis.toFactor(effects[at], logarithmic));
  if (!logarithmic)
    return {
      centre: [
        ...factors.map((factor) => ({ coefficient: 1, factors: [factor] })),
        constantTerm(intercept),
      ],
    };
  const centre: Expression = [{ coefficient: Math.exp(intercept), factors }];
  return inPartsOf(draft, result, centre, centre);
}

export async function find(draft: Draft, task: Task): Promise<void> {
  const rows = Math.min(draft.rows, MOST_ROWS);
  if (!draft.tryCircuit || rows < LEAST_ROWS || draft.columns.length > MOST_COLUMNS) return;
  const held = Math.floor(HELD_OUT_SHARE * rows);
  const isFull = (field: Field): boolean => tally(draft.cellsOf(field)).filled >= 0.9 * draft.rows;
  const numbers = numbersOf(draft).filter(
    (field) => isFull(field) && field.measure?.kind !== "date",
  );
  const labels = draft
    .readable()
    .filter((field) => field.column && (field.states ?? Infinity) <= MOST_LABELS && isFull(field));
  const bases = [...numbers, ...labels].map((field) => new Basis(draft, field, rows));
  // A floor or a cap at which values pile up is something that the circuit keeps, and a sum does not.
  const suits = (field: Field): boolean =>
    draft.isFree(field) &&
    tally(draft.cellsOf(field)).points.length >= LEAST_VALUES &&
    !limitsOf(draft, field);

  const candidates = new Map<Field, { regression: Regression; learned: Learned | undefined }>();
  const allowed = (result: Field): Basis[] =>
    bases.filter(({ field }) => draft.canRead(result, field));
  for (const result of numbers.filter(suits).slice(-MOST_RESULTS)) {
    const regression = new Regression(valuesOf(draft, result, rows), held);
    const learned = regression.best(allowed(result));
    if (learned && learned.error < MOST_ERROR) candidates.set(result, { regression, learned });
    await task.pause();
  }
  const results = [...candidates.keys()];
  if (results.length === 0) return;
  const errors = await draft.tryCircuit(results, held, rows);

  async function propose(result: Field): Promise<Trial | undefined> {
    const candidate = candidates.get(result) as NonNullable<ReturnType<typeof candidates.get>>;
    const { regression } = candidate;
    // The first proposal was made already. A later one has fewer parents to choose from.
    const learned = candidate.learned ?? regression.best(allowed(result));
    candidate.learned = undefined;
    const share =
      ((learned?.error ?? Infinity) * regression.spread) / errors[results.indexOf(result)];
    if (!learned || !(share < MOST_OF_CIRCUIT)) return undefined;
    const trial = tryFormula(
      draft,
      result,
      settingsOf(draft, result, regression.refit(learned), learned.logarithmic),
    );
    // What a formula saves counts, so that a nearly certain column does not take a useful one's parents.
    return trial && { ...trial, gain: learned.error / share - learned.error };
  }
  await adoptGreedily(draft, results, MOST_FORMULAS, propose, (trial) => {
    const names = listed(
      trial.parents.map((parent) => nameOf(draft, parent)),
      "and",
      MOST_PARENTS,
    );
    const text = `${nameOf(draft, trial.result)} is ${trial.settings.unit ? "a product" : "a sum"} of learned effects of ${names}, plus a rest.`;
    return adopt(draft, "learned", trial, { text });
  });
}
