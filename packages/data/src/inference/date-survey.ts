/** Tries to read a column as dates, with the day first and with the month first. */
import type { DateFormat } from "../columns/column.js";
import type { Entries } from "../raw/raw-column.js";
import { fullestPattern } from "../spelling/date-patterns.js";
import { parseDate } from "../spelling/dates.js";
import { type DateOrder, USUAL_FIRST_YEAR } from "../spelling/days.js";
import type { MissingTokens } from "../spelling/missing.js";
import { LANGUAGES, monthName, monthNamed } from "../spelling/months.js";
import { compare, FEW_FAILURES, memoised, type Reading, type Survey } from "./survey.js";

export type DateSurvey = Survey<DateOrder, DateFormat>;

/** What settles the parts that a cell leaves open. */
export interface DateContext {
  readonly offsetMinutes?: number;
  readonly firstYear?: number;
  /** Whether no date can lie ahead, as with births. */
  readonly arePast?: boolean;
}

/** A column's middle year is taken to lie in the hundred years from this one. */
const EARLIEST_MIDDLE = 1945;

/** The first of the hundred years that keep these two-digit years closest together. */
function firstYearFor(shortYears: ReadonlySet<number>, arePast = false): number {
  const years = [...shortYears]
    .map((year) => year + (year < 69 ? 2000 : 1900))
    .sort((a, b) => a - b);
  let first = years[0];
  let last = years[years.length - 1];
  for (let at = 1; at < years.length; at++) {
    if (years[at - 1] + 100 - years[at] >= last - first) continue;
    first = years[at] - 100;
    last = years[at - 1];
  }
  let shift = 100 * Math.ceil((EARLIEST_MIDDLE - (first + last) / 2) / 100);
  const thisYear = new Date().getUTCFullYear();
  if (arePast && last + shift > thisYear) shift -= 100;
  const centred = Math.ceil((first + last) / 2) + shift - 50;
  return arePast ? Math.min(centred, thisYear - 99) : centred;
}

function monthStyle(words: ReadonlySet<string>): Pick<DateFormat, "language" | "monthCase"> {
  if (words.size === 0) return {};
  const all = [...words];
  const known = LANGUAGES.map(
    (one) => all.filter((word) => monthNamed(word)?.languages.has(one)).length,
  );
  const language = LANGUAGES[known.indexOf(Math.max(...known))];
  const own = /^\p{Lu}/u.test(monthName(1, language, false)) ? "title" : "lower";
  const written = all.every((word) => word === word.toUpperCase())
    ? "upper"
    : /^\p{Lu}/u.test(all[0])
      ? "title"
      : "lower";
  return { ...(language !== "en" && { language }), ...(written !== own && { monthCase: written }) };
}

export function surveyDates(
  entries: Entries,
  missing: MissingTokens,
  context: DateContext,
): DateSurvey {
  let ordered = false;
  function read(order: DateOrder, givenYear: number | undefined): Reading<DateFormat> {
    const values = new Float64Array(entries.count).fill(NaN);
    const zoneless = new Uint8Array(entries.count);
    const failures: number[] = [];
    const offsets = new Map<string, number | undefined>();
    const monthWords = new Set<string>();
    const shortYears = new Set<number>();
    for (let entry = 1; entry < values.length && failures.length <= FEW_FAILURES; entry++) {
      const text = entries.text(entry).trim();
      if (missing.amongValues(text)) continue;
      const date = parseDate(text, order, givenYear);
      if (!date) {
        failures.push(entry);
        continue;
      }
      values[entry] = date.value;
      zoneless[entry] = Number(date.offsetMinutes === undefined);
      offsets.set(date.pattern, date.offsetMinutes);
      ordered ||= date.ordered;
      if (date.monthWord) monthWords.add(date.monthWord);
      if (date.shortYear !== undefined) shortYears.add(date.shortYear);
    }
    if (shortYears.size > 0 && givenYear === undefined)
      return read(order, firstYearFor(shortYears, context.arePast));

    const pattern = fullestPattern(offsets.keys());
    const offsetMinutes = offsets.get(pattern ?? "") ?? context.offsetMinutes ?? 0;
    for (let entry = 1; offsetMinutes !== 0 && entry < values.length; entry++) {
      values[entry] -= zoneless[entry] * offsetMinutes * 60_000;
    }
    const format = {
      ...(pattern && { pattern }),
      ...(offsetMinutes !== 0 && { offsetMinutes }),
      ...(shortYears.size > 0 && givenYear !== USUAL_FIRST_YEAR && { firstYear: givenYear }),
      ...monthStyle(monthWords),
    };
    return { values, failures, format };
  }
  const reading = memoised((order: DateOrder) => read(order, context.firstYear));
  const dayFirst = reading("dmy");
  if (dayFirst.failures.length === 0 && !ordered) {
    return { reading: () => dayFirst, best: ["dmy", "mdy"], indifferent: true };
  }
  return compare(["dmy", "mdy"], reading);
}
