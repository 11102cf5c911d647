/** Proposes sums and products of other columns that a number may equal. */

import {
  compile,
  constantTerm,
  type Expression,
  gridOf,
  linearTerm,
} from "../encodings/expression.js";
import type { Field } from "../encodings/field.js";
import type { Draft } from "./finder.js";
import {
  inPartsOf,
  LEAST_ROWS,
  limitsOf,
  TRIAL_ROWS,
  type Trial,
  tryFormula,
  valuesOf,
} from "./formula-trial.js";
import { Correlations, type LinearFit, robustFit, standardize } from "./regression.js";
import { quantileOf, singleShare, sortedOf, tally } from "./statistics.js";

const MOST_SELECTED = 7;
/** The share of its variance that a result's parents may leave, with empty cells and exceptions counted in. */
const MOST_UNEXPLAINED = 0.35;
const POWERS = [0, 1, -1, 2, -2, 3, -3, 1 / 2, -1 / 2, 1 / 3, -1 / 3, 2 / 3, -2 / 3];
/** In nats for each row: what a parent, and a figure that is not round, must earn. */
const PARENT_COST = 0.08;
const DIGITS_COST = 0.1;
/** How many products of two cells the correlations may take. */
const BUDGET = 5e8;

const digits = (value: number, count: number): number => Number(value.toPrecision(count));
const charged = (trial: Trial | undefined, cost: number): Trial | undefined =>
  trial && { ...trial, gain: trial.gain - cost };

export const bestOf = <Own extends Trial>(trials: readonly (Own | undefined)[]): Own | undefined =>
  trials.reduce(
    (best, trial) => (trial && !(best && best.gain >= trial.gain) ? trial : best),
    undefined,
  );

/** The median over the rows of something that the result and an expression give. */
function medianOver(
  draft: Draft,
  result: Field,
  expression: Expression,
  of: (value: number, other: number) => number,
): number {
  const valueAt = compile(expression, draft.fields);
  const parents = expression.flatMap(({ factors }) =>
    factors.map(({ field }) => ({ field, cells: draft.cellsOf(draft.fields[field]) })),
  );
  const points = new Float64Array(draft.fields.length);
  const figures = valuesOf(draft, result).map((value, row) => {
    for (const { field, cells } of parents) points[field] = cells[row];
    return of(value, valueAt(points));
  });
  return quantileOf(sortedOf(figures.filter(Number.isFinite)), 0.5);
}

/** One family of formulas, which is linear once `transform` is applied to every column. */
abstract class Forms {
  protected readonly draft: Draft;
  readonly #fields: readonly Field[];
  readonly #parents: readonly Field[];
  readonly #cells: readonly Float64Array[];
  readonly #correlations: Correlations;

  constructor(
    draft: Draft,
    results: readonly Field[],
    parents: readonly Field[],
    transform: (value: number) => number,
  ) {
    this.draft = draft;
    const all = [...new Set([...results, ...parents])];
    const cells = all.map((field) => valuesOf(draft, field).map(transform));
    const suits = all.map(
      (field, at) =>
        cells[at].filter(Number.isFinite).length >=
        0.9 * valuesOf(draft, field).filter(Number.isFinite).length,
    );
    this.#fields = all.filter((_, at) => suits[at]);
    this.#parents = parents.filter((field) => this.#fields.includes(field));
    this.#cells = cells.filter((_, at) => suits[at]);
    const rows = Math.min(TRIAL_ROWS, Math.max(100, Math.floor(BUDGET / all.length ** 2)));
    this.#correlations = new Correlations(this.#cells.map((own) => own.subarray(0, rows)));
  }

  /** The share of the result's variance that its best parents leave. */
  unexplained(result: Field): number {
    return this.#select(
      result,
      this.#parents.filter(({ source }) => source !== result.source),
    ).unexplained;
  }

  /** Chooses parents by least squares, and then drops each one that does not earn its place. */
  propose(result: Field): Trial | undefined {
    const allowed = this.#parents.filter((parent) => this.draft.canRead(result, parent));
    const { chosen, unexplained } = this.#select(result, allowed);
    if (unexplained > MOST_UNEXPLAINED) return undefined;
    let parents = this.#widen(result, chosen, allowed);
    let best = this.#try(result, parents);
    for (const parent of parents.toReversed()) {
      const fewer = parents.filter((other) => other !== parent);
      const trial = fewer.length > 0 ? this.#try(result, fewer) : undefined;
      if (!trial || bestOf([trial, best]) !== trial) continue;
      best = trial;
      parents = fewer;
    }
    const limits = limitsOf(this.draft, result);
    if (!best || !limits) return best;
    const [plain, limited] = [undefined, limits].map((own) =>
      tryFormula(this.draft, result, { ...best.settings, limits: own }),
    );
    const gain = (limited?.gain ?? 0) - (plain?.gain ?? 0);
    return limited && gain > DIGITS_COST ? { ...limited, gain: best.gain + gain } : best;
  }

  /** The formulas that round a fit. */
  protected abstract round(
    result: Field,
    parents: readonly Field[],
    coefficients: readonly number[],
  ): (Trial | undefined)[];

  #cellsOf(field: Field): Float64Array {
    return this.#cells[this.#fields.indexOf(field)];
  }

  #select(result: Field, allowed: readonly Field[]): { chosen: Field[]; unexplained: number } {
    const places = new Map(this.#fields.map((field, at) => [field, at]));
    const target = places.get(result);
    if (target === undefined || allowed.length === 0) return { chosen: [], unexplained: 1 };
    const found = this.#correlations.select(
      target,
      allowed.map((field) => places.get(field) as number),
      MOST_SELECTED,
    );
    return { chosen: found.chosen.map((at) => this.#fields[at]), unexplained: found.unexplained };
  }

  #fit(result: Field, parents: readonly Field[]): (LinearFit & { rows: number[] }) | undefined {
    const cells = [result, ...parents].map((field) => this.#cellsOf(field));
    const rows = [...cells[0].keys()].filter((row) =>
      cells.every((own) => Number.isFinite(own[row])),
    );
    const [target, ...inputs] = cells.map((own) => Float64Array.from(rows, (row) => own[row]));
    const fit = rows.length >= LEAST_ROWS ? robustFit(target, inputs) : undefined;
    return fit && { ...fit, rows };
  }

  /** Adds a small term that exceptions or empty cells hid from least squares. */
  #widen(result: Field, chosen: readonly Field[], allowed: readonly Field[]): Field[] {
    const fit = this.#fit(result, chosen);
    if (!fit) return chosen.slice(0, 3);
    const signs = standardize(
      fit.residuals.map((residual, at) => Math.sign(residual) * (1 - fit.weights[at])),
    );
    const others = allowed.filter((field) => !chosen.includes(field));
    const strengths = others.map((field) => {
      const cells = this.#cellsOf(field);
      const standard = standardize(Float64Array.from(fit.rows, (row) => cells[row]));
      return Math.abs(standard.reduce((sum, value, at) => sum + value * signs[at], 0));
    });
    const best = strengths.reduce((top, strength, at) => (strength > strengths[top] ? at : top), 0);
    return strengths[best] > 4 / Math.sqrt(fit.rows.length)
      ? [...chosen, others[best]]
      : [...chosen];
  }

  #try(result: Field, parents: readonly Field[]): Trial | undefined {
    const fit = this.#fit(result, parents);
    const best = fit && bestOf(this.round(result, parents, fit.coefficients));
    return charged(best, PARENT_COST * (best?.parents.length ?? 0));
  }
}

export class Sums extends Forms {
  constructor(draft: Draft, results: readonly Field[], parents: readonly Field[]) {
    super(draft, results, parents, (value) => value);
  }

  protected round(
    result: Field,
    parents: readonly Field[],
    coefficients: readonly number[],
  ): (Trial | undefined)[] {
    const { draft } = this;
    const { step } = gridOf(result);
    const roundings = [
      (value: number): number => (Math.abs(value) > 50 ? digits(value, 1) : Math.round(value)),
      ...[1, 3, 6].map((count) => (value: number) => digits(value, count)),
    ];
    return roundings.map((rounding, rank) => {
      const terms = parents
        .map(({ index }, at) => linearTerm(index, rounding(coefficients[at])))
        .filter(({ coefficient }) => coefficient !== 0);
      if (terms.length === 0) return undefined;
      // Whole multiples leave the constant to the rest. Others need it, as it moves their rounding.
      const middle = rank === 0 ? 0 : medianOver(draft, result, terms, (value, sum) => value - sum);
      const constant =
        Math.abs(middle) > step / 4
          ? [
              constantTerm(
                digits(
                  middle,
                  Math.min(15, Math.max(3, Math.ceil(Math.log10(Math.abs(middle) / step)))),
                ),
              ),
            ]
          : [];
      const mixed = terms.some(({ coefficient }) => coefficient < 0);
      return charged(
        tryFormula(draft, result, { centre: [...terms, ...constant] }),
        DIGITS_COST * (rank + 2 * Number(mixed)),
      );
    });
  }
}

/** A product, with its rest in steps and as a share. */
function tryProduct(draft: Draft, result: Field, centre: Expression): Trial | undefined {
  const asShare = tryFormula(draft, result, inPartsOf(draft, result, centre, centre));
  return bestOf([tryFormula(draft, result, { centre }), charged(asShare, DIGITS_COST)]);
}

export class Products extends Forms {
  constructor(draft: Draft, results: readonly Field[], parents: readonly Field[]) {
    const isAmount = (field: Field): boolean => field.measure?.kind !== "date";
    super(draft, results.filter(isAmount), parents.filter(isAmount), Math.log);
  }

  protected round(
    result: Field,
    parents: readonly Field[],
    coefficients: readonly number[],
  ): (Trial | undefined)[] {
    const nearest = (value: number): number =>
      POWERS.reduce((a, b) => (Math.abs(b - value) < Math.abs(a - value) ? b : a));
    const factors = parents
      .map(({ index }, at) => ({ field: index, power: nearest(coefficients[at]) }))
      .filter(({ power }) => power !== 0);
    const scale = medianOver(
      this.draft,
      result,
      [{ coefficient: 1, factors }],
      (value, product) => value / product,
    );
    if (factors.length === 0 || !(scale > 0)) return [];
    const awkward = factors.filter(({ power }) => power !== 1).length;
    return [1, 3, 6].map((count, rank) =>
      charged(
        tryProduct(this.draft, result, [{ coefficient: digits(scale, count), factors }]),
        DIGITS_COST * (rank + awkward / 2),
      ),
    );
  }
}

/** Whether rows with the same label but another count mostly have the same ratio. */
function sharesRatio(
  labels: Float64Array,
  amounts: Float64Array,
  counts: Float64Array,
  step: number,
): boolean {
  const latest = new Map<number, number>();
  let compared = 0;
  let alike = 0;
  for (let row = 0; row < amounts.length && compared < 300; row++) {
    if (!(labels[row] >= 0 && amounts[row] > 0 && counts[row] > 0)) continue;
    const other = latest.get(labels[row]);
    latest.set(labels[row], row);
    if (other === undefined || counts[other] === counts[row]) continue;
    compared++;
    const gap = Math.abs(amounts[row] / counts[row] - amounts[other] / counts[other]);
    if (gap <= step / 2 / counts[row] + step / 2 / counts[other]) alike++;
    if (compared === 20 && alike < 2) return false;
  }
  return compared >= LEAST_ROWS && alike >= 0.35 * compared;
}

/** An amount as a count times a factor that a label fixes, such as each product's price. */
export function proposeLookedUp(
  draft: Draft,
  result: Field,
  numbers: readonly Field[],
): Trial | undefined {
  const isCount = (field: Field): boolean =>
    field.measure?.kind !== "date" && draft.canRead(result, field);
  const isLabel = (field: Field): boolean =>
    !!field.column && (field.states ?? 0) > 2 && draft.canRead(result, field);
  const amounts = valuesOf(draft, result, draft.rows);
  if (amounts.some((amount) => amount < 0)) return undefined;
  const trials: (Trial | undefined)[] = [];
  for (const count of numbers.filter(isCount)) {
    const counts = valuesOf(draft, count, draft.rows);
    for (const label of draft.readable().filter(isLabel)) {
      const labels = draft.cellsOf(label);
      if (!sharesRatio(labels, amounts, counts, gridOf(result).step)) continue;
      const ratios = amounts.map((amount, row) => (counts[row] > 0 ? amount / counts[row] : NaN));
      const byLabel = Array.from({ length: label.states as number }, (): number[] => []);
      for (const [row, ratio] of ratios.entries()) if (ratio > 0) byLabel[labels[row]]?.push(ratio);
      const usual = quantileOf(sortedOf(ratios), 0.5);
      // The highest ratio is the list price, where the others are discounts.
      for (const level of [0.5, 0.9]) {
        const effects = byLabel.map((own) =>
          digits(own.length > 0 ? quantileOf(sortedOf(own), level) : usual, 8),
        );
        const centre = [
          {
            coefficient: 1,
            factors: [
              { field: count.index, power: 1 },
              { field: label.index, effects },
            ],
          },
        ];
        const trial = tryFormula(draft, result, inPartsOf(draft, result, centre, centre));
        // A label's first row only sets its factor.
        const tallied = tally(labels);
        const share = Math.max(singleShare(tallied), tallied.points.length / tallied.filled);
        trials.push(trial && charged(trial, share * trial.gain + 4 * DIGITS_COST));
      }
    }
  }
  return bestOf(trials);
}
