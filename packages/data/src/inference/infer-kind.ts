import { option, quote, TractaError } from "@tracta/core";
import type { Column, DateFormat, NumberFormat, ValueType } from "../columns/column.js";
import { LIMITS } from "../limits.js";
import { personalDetailOf } from "../privacy/personal-columns.js";
import { lookUpValues } from "../raw/look-up.js";
import type { RawColumn } from "../raw/raw-column.js";
import { isDate } from "../spelling/dates.js";
import { isNumber, parseQuantity } from "../spelling/numbers.js";
import { labelFreely, tallyLabels } from "./categories.js";
import type { ColumnReader } from "./column-reader.js";
import {
  areVersions,
  isFreeText,
  isRowNumber,
  namesCode,
  namesDate,
  namesDayNumbers,
  namesDuration,
} from "./identifiers.js";
import { readNumbers } from "./number-reading.js";
import { FEW_FAILURES, type Reading, type Survey } from "./survey.js";

function bestReading<Convention extends string, Format>(
  survey: Survey<Convention, Format>,
): Reading<Format> {
  return survey.reading(survey.best[0]);
}

const isComplete = ({ failures, values }: Reading<unknown>): boolean =>
  failures.length === 0 && values.some((value) => !Number.isNaN(value));

function leaveOut(reader: ColumnReader, reason: string, kind?: string, type?: ValueType): Column {
  const name = reader.raw.name;
  const remedy = kind ? `; ${option("types", { [name]: kind })} overrules that` : "";
  reader.context.notices.push(`Column ${quote(name)} ${reason}, so models leave it out${remedy}.`);
  return reader.asText(type);
}

/** Whether whole numbers are dates such as 20260331 or 202603. */
function areCompactDates(
  reader: ColumnReader,
  all: (test: (value: number) => boolean) => boolean,
): boolean {
  const { name } = reader.raw;
  const named = namesDate(name);
  const areDays = all(
    (value) => (value > 19_000_000 && value < 21_000_000) || (named && value > 1e7 && value < 1e8),
  );
  if (!areDays && !all((value) => value > 190_000 && value < 210_000)) return false;
  const reading = bestReading(reader.dates);
  if (!isComplete(reading)) return false;
  // One number in eight ends like a month, and one in 27 like a day of the year.
  return named || (!namesCode(name) && new Set(reading.values).size > (areDays ? 5 : 8));
}

/** Whether cells such as Jan-22 are days without a year, as their numbers fill a month. */
function lackYears({ values, format }: Reading<DateFormat>): boolean {
  if (!/^MMMM?\WYY$/.test(format.pattern ?? "")) return false;
  const dates = [...values].filter((value) => !Number.isNaN(value)).map((value) => new Date(value));
  const numbers = new Set(dates.map((date) => date.getUTCFullYear() % 100));
  const months = new Set(dates.map((date) => date.getUTCMonth()));
  const couldBeDays = [...numbers].every((number) => number >= 1 && number <= 31);
  return (
    couldBeDays && (numbers.has(30) || numbers.has(31)) && numbers.size > Math.max(months.size, 20)
  );
}

/** Cells of one number and a letter, such as 1980s or 3d, are labels unless some have two. */
function couldBeDurations(
  { entries }: RawColumn,
  { values, failures, format }: Reading<NumberFormat>,
): boolean {
  // Months and years have no length in seconds.
  if (failures.some((entry) => /^P-?\d/.test(entries.text(entry)))) return false;
  if (format.duration !== "1h 30m") return true;
  return values.some(
    (value, entry) => !Number.isNaN(value) && /[a-z] ?\d/.test(entries.text(entry)),
  );
}

function inferFromNumbers(reader: ColumnReader): Column {
  const { raw, context } = reader;
  const reading = readNumbers(reader);
  const { values, format } = reading;
  const all = (test: (value: number) => boolean): boolean =>
    values.every((value) => Number.isNaN(value) || test(value));

  const isBare = !format.prefix && !format.suffix;
  if (isBare && all((value) => value === 0 || value === 1)) {
    // Both labels, even if one is absent: a sparse column may show its first 1 in a later file.
    const codeOfEntry = Int32Array.from(values, (value) => (Number.isNaN(value) ? -1 : value));
    const spelling = format.padded ? format : undefined;
    return reader.asCategory({ labels: ["0", "1"], codeOfEntry }, "number", spelling);
  }
  if (
    isBare &&
    !format.group &&
    namesDayNumbers(raw.name) &&
    all((value) => value > 10_000 && value < 73_051)
  ) {
    context.notices.push(
      `Column ${quote(raw.name)} is read as a spreadsheet's day numbers; ${option("types", { [raw.name]: "real" })} keeps them numbers.`,
    );
    return reader.asDates();
  }
  // Prices stay real even where all of them happen to be round.
  const cents = format.padded && (format.decimals ?? 0) >= 2;
  if (cents || !all(Number.isSafeInteger)) return reader.asNumbers("real", reading);
  if (areCompactDates(reader, all)) return reader.asDates();
  const repeats = raw.counts?.some((count) => count > 1);
  if (
    context.table.columns.length > 1 &&
    !repeats &&
    isRowNumber(raw, lookUpValues(raw.codes, values))
  ) {
    return leaveOut(reader, "numbers the rows", "integer", "number");
  }
  return reader.asNumbers("integer", reading);
}

/** Measurements with a stray word among them must not turn into labels unnoticed. */
function refuseStrays(
  reader: ColumnReader,
  { failures, values }: Reading<unknown>,
  noun: string,
): void {
  if (failures.length === 0 || failures.length > FEW_FAILURES) return;
  const different = new Set<number>();
  let readable = 0;
  for (const [entry, value] of values.entries()) {
    if (Number.isNaN(value)) continue;
    readable += reader.counts[entry];
    if (different.size <= 12) different.add(value);
  }
  const strays = failures.reduce((sum, entry) => sum + reader.counts[entry], 0);
  // A few whole numbers and a word, as in 1, 2, 3 and "more", are labels.
  const measured =
    different.size > 12 || (different.size > 3 && ![...different].every(Number.isInteger));
  if (!measured || strays > readable) return;
  const { name, entries } = reader.raw;
  throw new TractaError(
    "ambiguous-data",
    `${reader.cite(failures[0])}, among ${noun}. Correct it, mark it as empty with ${option("missing", [entries.text(failures[0]).slice(0, 80)])}, or read the column as labels with ${option("types", { [name]: "category" })}.`,
  );
}

/** Each cell is a number, or each a date, yet no one convention reads them all. */
function refuseMixedSpellings(reader: ColumnReader, labels: readonly string[]): void {
  // A few sizes in different units, such as 500 g and 1 kg, are labels.
  const isQuantity = (label: string): boolean =>
    isNumber(label) ||
    (labels.length > 12 && (parseQuantity(label, ".") ?? parseQuantity(label, ",")) !== undefined);
  const areNumbers = labels.every(isQuantity);
  if (!areNumbers && !labels.every(isDate)) return;
  const [entry] = (areNumbers ? bestReading(reader.numbers) : bestReading(reader.dates)).failures;
  if (entry === undefined) return;
  throw new TractaError(
    "ambiguous-data",
    `${reader.cite(entry)}, which is spelt unlike its other ${areNumbers ? "numbers" : "dates"}. Spell them alike, or pass the column through with ${option("types", { [reader.raw.name]: "text" })}.`,
  );
}

/** Chooses a column's kind from its cells, and reads it as that. */
export function inferColumn(reader: ColumnReader): Column {
  const { raw, context, missing } = reader;
  if (raw.valueType === "json") return leaveOut(reader, "holds nested values");
  const numbers = bestReading(reader.numbers);
  const detail = personalDetailOf({
    name: raw.name,
    entries: raw.entries,
    missing,
    areMeasurements:
      isComplete(numbers) && !numbers.values.subarray(0, 1000).some((value) => value >= 1e9),
    tableHeadings: () => context.table.columns.slice(0, 200).map(({ name }) => name),
  });
  if (detail) return leaveOut(reader, `holds ${detail}`, "category");
  const codes =
    reader.numbers.codeLike ||
    (isComplete(numbers) && Boolean(numbers.format.decimals) && areVersions(raw, reader.counts));
  if (isComplete(numbers) && !codes) return inferFromNumbers(reader);
  if (!codes) {
    const dates = bestReading(reader.dates);
    const { durations } = reader;
    const areDurations = couldBeDurations(raw, durations);
    if (areDurations && isComplete(durations) && (!isComplete(dates) || namesDuration(raw.name))) {
      return reader.asNumbers(durations.format.decimals ? "real" : "integer", durations);
    }
    if (isComplete(dates) && !lackYears(dates)) return reader.asDates();
    refuseStrays(reader, numbers, "numbers");
    if (areDurations) refuseStrays(reader, durations, "lengths of time");
    refuseStrays(reader, dates, "dates");
  }

  const tally = tallyLabels(raw, reader.counts, reader.labelTokens(), LIMITS.labels);
  if (tally.size === 0) return leaveOut(reader, "is empty");
  if (!codes && tally.size > 3) refuseMixedSpellings(reader, [...tally.keys()]);
  if (isFreeText(tally, codes))
    return leaveOut(reader, "holds identifiers or free text", "category");
  const labelling = reader.withoutDetails(
    labelFreely(raw, tally, context.options.labelCase, context.notices),
  );
  const words = labelling.labels.filter((label) => !isNumber(label) && !isDate(label));
  if (!codes && words.length > 0 && words.length * 2 < labelling.labels.length) {
    context.notices.push(
      `Column ${quote(raw.name)} is read as labels, as it has ${quote(words[0])} among its values; ${option("missing")} marks that as empty.`,
    );
  }
  return reader.asCategory(labelling);
}
