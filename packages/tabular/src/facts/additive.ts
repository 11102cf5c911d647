/** Additive models: an effect for each label, and a broken line for each number, fitted by ridge regression. */

import type { Factor } from "../encodings/expression.js";
import type { Field } from "../encodings/field.js";
import type { Draft } from "./finder.js";
import { valuesOf } from "./formula-trial.js";
import { solveSymmetric } from "./regression.js";
import { countBelow, quantileOf, sortedOf } from "./statistics.js";

const KNOT_LEVELS = [0, 0.01, 0.1, 0.25, 0.4, 0.55, 0.7, 0.85, 0.95, 0.99, 1];
/** In rows: how hard a label's effect is pulled to 0, and a line's neighbouring slopes together. */
const LABEL_PRIOR = 3;
const BEND_PRIOR = 4;

/** One column's coefficients. A row has `1 - share` of one, and `share` of the next. */
export class Basis {
  readonly field: Field;
  readonly size: number;
  /** By row; -1 where the cell is empty. */
  readonly places: Int32Array;
  readonly shares: Float64Array;
  readonly #knots?: readonly number[];

  constructor(draft: Draft, field: Field, rows: number) {
    this.field = field;
    this.shares = new Float64Array(rows);
    if (field.states !== undefined) {
      this.size = field.states;
      this.places = Int32Array.from(draft.cellsOf(field).subarray(0, rows), (code) =>
        Number.isNaN(code) ? -1 : code,
      );
      return;
    }
    const values = valuesOf(draft, field, rows);
    const sorted = sortedOf(values);
    const knots = [...new Set(KNOT_LEVELS.map((level) => quantileOf(sorted, level)))];
    this.#knots = knots;
    this.size = knots.length;
    this.places = Int32Array.from(values, (value, row) => {
      if (Number.isNaN(value) || knots.length < 2) return -1;
      const place = Math.max(0, countBelow(knots, value) - 1);
      this.shares[row] = (value - knots[place]) / (knots[place + 1] - knots[place]);
      return place;
    });
  }

  effectAt(effects: ArrayLike<number>, row: number): number {
    const place = this.places[row];
    if (place < 0) return 0;
    const share = this.shares[row];
    return share === 0
      ? effects[place]
      : effects[place] + share * (effects[place + 1] - effects[place]);
  }

  /** Adds the prior to this column's block, which starts at `start`, of a matrix `width` wide. */
  addPrior(gram: Float64Array, start: number, width: number): void {
    const knots = this.#knots;
    for (let at = start; at < start + this.size; at++)
      gram[at * width + at] += knots ? 1e-3 : LABEL_PRIOR;
    for (let middle = 1; knots && middle < knots.length - 1; middle++) {
      const before = knots[middle] - knots[middle - 1];
      const after = knots[middle + 1] - knots[middle];
      const bend = [after / (before + after), -1, before / (before + after)];
      for (const [a, first] of bend.entries())
        for (const [b, second] of bend.entries())
          gram[(start + middle - 1 + a) * width + start + middle - 1 + b] +=
            BEND_PRIOR * first * second;
    }
  }

  /** @param exponential - Whether the effects are logarithms of factors. */
  toFactor(effects: ArrayLike<number>, exponential: boolean): Factor {
    const field = this.field.index;
    const rounded = (transform: (effect: number) => number): number[] =>
      Array.from(effects, (effect) => Number(transform(effect).toPrecision(7)));
    if (!this.#knots) return { field, effects: rounded(exponential ? Math.exp : Number) };
    return {
      field,
      effects: rounded(Number),
      knots: this.#knots,
      ...(exponential && { exponential }),
    };
  }
}

export interface AdditiveFit {
  readonly bases: readonly Basis[];
  readonly intercept: number;
  readonly effects: readonly Float64Array[];
}

export function predictAt({ bases, intercept, effects }: AdditiveFit, row: number): number {
  let total = intercept;
  for (let at = 0; at < bases.length; at++) total += bases[at].effectAt(effects[at], row);
  return total;
}

/** Fits the rows from `from` on. Those whose target is NaN do not count. */
export function fitAdditive(
  bases: readonly Basis[],
  target: Float64Array,
  from: number,
): AdditiveFit | undefined {
  const starts = [1];
  for (const { size } of bases) starts.push(starts[starts.length - 1] + size);
  const width = starts[bases.length];
  const gram = new Float64Array(width * width);
  const sums = new Float64Array(width);
  const places = new Int32Array(2 * bases.length + 1);
  const weights = new Float64Array(places.length).fill(1);
  for (let row = from; row < target.length; row++) {
    if (Number.isNaN(target[row])) continue;
    let count = 1;
    for (let at = 0; at < bases.length; at++) {
      const place = bases[at].places[row];
      const share = bases[at].shares[row];
      if (place < 0) continue;
      places[count] = starts[at] + place;
      weights[count++] = 1 - share;
      if (share === 0) continue;
      places[count] = starts[at] + place + 1;
      weights[count++] = share;
    }
    for (let a = 0; a < count; a++) {
      sums[places[a]] += weights[a] * target[row];
      for (let b = 0; b <= a; b++) gram[places[a] * width + places[b]] += weights[a] * weights[b];
    }
  }
  for (let a = 0; a < width; a++)
    for (let b = 0; b < a; b++) gram[b * width + a] = gram[a * width + b];
  for (const [at, basis] of bases.entries()) basis.addPrior(gram, starts[at], width);
  if (!solveSymmetric(gram, sums) || !sums.every(Number.isFinite)) return undefined;
  return {
    bases,
    intercept: sums[0],
    effects: bases.map((_, at) => sums.subarray(starts[at], starts[at + 1])),
  };
}
