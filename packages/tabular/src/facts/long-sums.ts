/** Proposes a total of more columns than forward selection takes, such as that of twelve months. */

import { linearTerm } from "../encodings/expression.js";
import type { Field } from "../encodings/field.js";
import type { Draft } from "./finder.js";
import { type Trial, tryFormula, valuesOf } from "./formula-trial.js";
import { robustFit } from "./regression.js";

const LEAST_TERMS = 8;
const MOST_NUMBERS = 32;
const ROWS_PER_NUMBER = 8;

export function proposeLongSum(
  draft: Draft,
  result: Field,
  numbers: readonly Field[],
): Trial | undefined {
  const amounts = numbers.filter(
    (field) => field.measure?.kind !== "date" && draft.canRead(result, field),
  );
  if (amounts.length < LEAST_TERMS || amounts.length > MOST_NUMBERS) return undefined;
  const values = [result, ...amounts].map((field) => valuesOf(draft, field));
  const rows = [...values[0].keys()]
    .filter((row) => values.every((own) => !Number.isNaN(own[row])))
    .slice(0, ROWS_PER_NUMBER * amounts.length);
  const [target, ...inputs] = values.map((own) => Float64Array.from(rows, (row) => own[row]));
  const fit = rows.length >= 3 * amounts.length ? robustFit(target, inputs) : undefined;
  const terms = amounts.filter((_, at) => fit && Math.abs(fit.coefficients[at] - 1) < 0.1);
  if (terms.length < LEAST_TERMS) return undefined;
  return tryFormula(draft, result, { centre: terms.map(({ index }) => linearTerm(index)) });
}
