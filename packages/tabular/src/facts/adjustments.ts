/** Proposes the formulas of invoices that are neither a sum nor a product, such as price × count × (1 - discount). */

import { type Expression, gridOf } from "../encodings/expression.js";
import type { Field } from "../encodings/field.js";
import type { Draft } from "./finder.js";
import { bestOf } from "./formula-forms.js";
import { commonestRest, LEAST_ROWS, type Trial, tryFormula, valuesOf } from "./formula-trial.js";

/** Every triple of columns is tried, so wider tables are passed over. */
const MOST_NUMBERS = 24;
const MOST_MISSES = 0.03;
/** In nats for each row, so that a plain sum or product wins if it does as well. */
const COST = 0.4;

/** A coefficient, and the powers of up to three numbers. */
type Monomial = readonly [coefficient: number, ...powers: number[]];
/** A sum of two. A plain product has a first one of 0. */
type Shape = readonly [Monomial, Monomial];

const RATES = [1, -1, 0.01, -0.01];
const SIGNS = [1, -1];
// biome-ignore format: one shape a line
const SHAPES: readonly Shape[] = [
  // Products and ratios with zeros or refunds, which have no logarithm
  [[0, 0, 0], [1, 1, 1]],
  ...[1, 100].map((scale): Shape => [[0, 0, 0], [scale, 1, -1]]),
  // a × (1 ± rate), and a × b × (1 ± rate)
  ...RATES.map((rate): Shape => [[1, 1, 0], [rate, 1, 1]]),
  ...RATES.map((rate): Shape => [[1, 1, 1, 0], [rate, 1, 1, 1]]),
  // a × b ± c, and a × (b ± c)
  ...SIGNS.map((sign): Shape => [[1, 1, 1, 0], [sign, 0, 0, 1]]),
  ...SIGNS.map((sign): Shape => [[1, 1, 1, 0], [sign, 1, 0, 1]]),
  // A margin and a change, as a share or in percent
  ...[1, -1, 100, -100].map((scale): Shape => [[scale, 0, 0], [-scale, 1, -1]]),
];

function valueOfMonomial(monomial: Monomial, cells: readonly Float64Array[], row: number): number {
  let value = monomial[0];
  for (let at = 1; at < monomial.length; at++) {
    if (monomial[at] > 0) value *= cells[at - 1][row];
    else if (monomial[at] < 0) value /= cells[at - 1][row];
  }
  return value;
}

/** Whether nearly all rows are within a step of the shape, with enough of them moved by its second term. */
function holds(
  [first, second]: Shape,
  cells: readonly Float64Array[],
  results: Float64Array,
  step: number,
): boolean {
  let rows = 0;
  let misses = 0;
  let telling = 0;
  for (let row = 0; row < results.length; row++) {
    const adjustment = valueOfMonomial(second, cells, row);
    const gap = Math.abs(valueOfMonomial(first, cells, row) + adjustment - results[row]);
    if (!(gap < Infinity)) continue;
    rows++;
    if (gap > 1.01 * step) misses++;
    else if (Math.abs(adjustment) > 2 * step) telling++;
    if (misses > 2 + MOST_MISSES * rows) return false;
  }
  return rows >= LEAST_ROWS && telling >= 5 + 2 * misses;
}

const expressionOf = (shape: Shape, parents: readonly Field[]): Expression =>
  shape
    .filter(([coefficient]) => coefficient !== 0)
    .map(([coefficient, ...powers]) => ({
      coefficient,
      factors: powers.flatMap((power, at) => (power ? { field: parents[at].index, power } : [])),
    }));

export function proposeAdjusted(draft: Draft, result: Field): Trial | undefined {
  // A far value, such as an order of 100, is no placeholder to a formula that holds with it.
  const amounts = draft
    .readable()
    .filter(
      (field) =>
        field.column &&
        field.measure &&
        field.measure.kind !== "date" &&
        draft.canRead(result, field),
    );
  if (amounts.length > MOST_NUMBERS) return undefined;
  const values = amounts.map((field) => valuesOf(draft, field));
  const results = valuesOf(draft, result);
  const { step } = gridOf(result);
  const trials: (Trial | undefined)[] = [];
  function extend(places: readonly number[]): void {
    const cells = places.map((at) => values[at]);
    for (const shape of SHAPES) {
      if (shape[0].length !== places.length + 1 || !holds(shape, cells, results, step)) continue;
      const parents = places.map((at) => amounts[at]);
      trials.push(tryFormula(draft, result, { centre: expressionOf(shape, parents) }));
    }
    if (places.length === 3) return;
    for (const at of amounts.keys()) if (!places.includes(at)) extend([...places, at]);
  }
  extend([]);
  const best = bestOf(trials.filter((trial) => trial && commonestRest(trial).rest === 0));
  return best && { ...best, gain: best.gain - COST };
}
