/** Proposes that a number is the time between two dates, which is too small beside their spread for least squares. */

import { constantTerm, type Expression, gridOf, linearTerm } from "../encodings/expression.js";
import type { Field } from "../encodings/field.js";
import type { Draft } from "./finder.js";
import { type Trial, tryFormula, valuesOf } from "./formula-trial.js";
import { TIME_UNITS } from "./wording.js";

const MOST_TRIPLES = 5000;
const PROBE_ROWS = 200;
/** In steps of the number, which may be rounded to the nearest, down or up. */
const SHIFTS = [0, -0.4999, 0.4999];

/** The milliseconds in one unit of `amount`, if in most rows it is about the time from `start` to `end`. */
function unitBetween(draft: Draft, start: Field, end: Field, amount: Field): number | undefined {
  const [starts, ends, amounts] = [start, end, amount].map((field) =>
    valuesOf(draft, field, PROBE_ROWS),
  );
  const { step } = gridOf(amount);
  const rows = [...amounts.keys()].filter(
    (row) => Math.abs(amounts[row]) > 2 * step && !Number.isNaN(starts[row] + ends[row]),
  );
  const agrees = (unit: number, row: number): boolean =>
    Math.abs((ends[row] - starts[row]) / unit - amounts[row]) <= 1.01 * step;
  return Object.values(TIME_UNITS).find(
    (unit) => rows.filter((row) => agrees(unit, row)).length > Math.max(5, 0.8 * rows.length),
  );
}

/** The result is the number, or else the later date. */
export function proposeDurations(
  draft: Draft,
  result: Field,
  numbers: readonly Field[],
): (Trial | undefined)[] {
  const parents = numbers.filter((field) => draft.canRead(result, field));
  const dates = parents.filter(({ measure }) => measure?.kind === "date");
  const amounts = parents.filter((field) => !dates.includes(field));
  if (dates.length ** 2 * amounts.length > MOST_TRIPLES) return [];
  const isEnd = result.measure?.kind === "date";
  function centresFor(start: Field, other: Field): Expression[] {
    const unit = isEnd
      ? unitBetween(draft, start, result, other)
      : unitBetween(draft, start, other, result);
    if (unit === undefined) return [];
    if (isEnd) return [[linearTerm(start.index), linearTerm(other.index, unit)]];
    const between = [linearTerm(other.index, 1 / unit), linearTerm(start.index, -1 / unit)];
    return SHIFTS.map((shift) =>
      shift === 0 ? between : [...between, constantTerm(shift * gridOf(result).step)],
    );
  }
  return dates
    .flatMap((start) => (isEnd ? amounts : dates).flatMap((other) => centresFor(start, other)))
    .map((centre) => tryFormula(draft, result, { centre }));
}
