/** Finds whole numbers that repeat the year, the quarter or the month of a date. */
import { offsetOf } from "../columns/calendar.js";
import type { MeasuredColumn } from "../columns/model-column.js";
import type { Expression } from "../encodings/expression.js";
import type { Field } from "../encodings/field.js";
import type { Draft } from "./finder.js";
import { adopt, numbersOf, resultsOf, tryFormula, valuesOf } from "./formula-trial.js";
import { errorsAmong, straysAmong, tally } from "./statistics.js";
import { nameOf } from "./wording.js";

/** Each part, from a count of months since January 1970. */
const PARTS: Readonly<Record<string, (month: number) => number>> = {
  year: (month) => new Date(Date.UTC(1970, month)).getUTCFullYear(),
  quarter: (month) => Math.floor(new Date(Date.UTC(1970, month)).getUTCMonth() / 3) + 1,
  month: (month) => new Date(Date.UTC(1970, month)).getUTCMonth() + 1,
};
/** The formula reaches this far beyond the dates of training, for the rows that come later. */
const MARGIN_MONTHS = 120;
const MOST_MONTHS = 2400;

function monthOf(column: MeasuredColumn, time: number): number {
  const date = new Date(time + offsetOf(column));
  return 12 * (date.getUTCFullYear() - 1970) + date.getUTCMonth();
}

/** A broken line that jumps in the last millisecond of a month. */
function staircase(date: Field, partOf: (month: number) => number): Expression | undefined {
  const column = date.measure as MeasuredColumn;
  const [first, last] = (column.range as readonly number[]).map((end) => monthOf(column, end));
  if (!(last - first <= MOST_MONTHS)) return undefined;
  const knots: number[] = [];
  const effects: number[] = [];
  for (let month = first - MARGIN_MONTHS; month <= last + MARGIN_MONTHS; month++) {
    if (partOf(month) === partOf(month - 1)) continue;
    const start = Date.UTC(1970, month) - offsetOf(column);
    knots.push(start - 1, start);
    effects.push(partOf(month - 1), partOf(month));
  }
  return [{ coefficient: 1, factors: [{ field: date.index, effects, knots }] }];
}

/** How many rows have another value than the part, if they are few and chance does not explain that. */
function countDiffering(
  values: Float64Array,
  months: Float64Array,
  partOf: (month: number) => number,
  varying: number,
): number | undefined {
  let rows = 0;
  let differing = 0;
  for (let row = 0; row < values.length; row++) {
    if (Number.isNaN(values[row] + months[row])) continue;
    rows++;
    if (values[row] !== partOf(months[row]) && ++differing > 3 + errorsAmong(rows))
      return undefined;
  }
  return differing <= errorsAmong(rows) && varying >= 5 + 5 * differing ? differing : undefined;
}

export async function findDateParts(draft: Draft): Promise<void> {
  const wholes = resultsOf(draft).filter(({ column }) => column?.kind === "integer");
  const dates = numbersOf(draft).filter(({ measure }) => measure?.kind === "date");
  const months = dates.map((date) =>
    valuesOf(draft, date, draft.rows).map((time) => monthOf(date.measure as MeasuredColumn, time)),
  );
  for (const result of dates.length > 0 ? wholes : []) {
    const values = valuesOf(draft, result, draft.rows);
    const { counts, filled } = tally(draft.cellsOf(result));
    const varying = filled - counts.reduce((top, count) => Math.max(top, count));
    const matches = Object.entries(PARTS).flatMap(([part, partOf]) =>
      dates.flatMap((date, at) => {
        const exceptions = countDiffering(values, months[at], partOf, varying);
        return exceptions === undefined ? [] : { date, part, exceptions };
      }),
    );
    if (matches.length === 0) continue;
    const { date, part, exceptions } = matches.reduce((a, b) =>
      b.exceptions < a.exceptions ? b : a,
    );
    const centre = staircase(date, PARTS[part]);
    const trial = centre && tryFormula(draft, result, { centre });
    const text = `${nameOf(draft, result)} is the ${part} of ${nameOf(draft, date)}.`;
    const usual = exceptions <= straysAmong(filled) ? ([0, 0] as const) : undefined;
    if (trial) await adopt(draft, "formula", trial, { text, usual, exceptions });
  }
}
