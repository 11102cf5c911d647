import { quote, TractaError } from "@tracta/core";
import type { Column, ValueType } from "../columns/column.js";
import { LIMITS } from "../limits.js";
import { lookUpValues } from "../raw/look-up.js";
import { isDate } from "../spelling/dates.js";
import { isNumber } from "../spelling/numbers.js";
import { labelFreely, tallyLabels } from "./categories.js";
import type { ColumnReader } from "./column-reader.js";
import { isFreeText, isRowNumber, namesDate } from "./identifiers.js";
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
  const remedy = kind ? `; --type ${quote(`${name}=${kind}`)} overrules that` : "";
  reader.context.notices.push(`Column ${quote(name)} ${reason}, so models leave it out${remedy}.`);
  return reader.asText(type);
}

function inferFromNumbers(reader: ColumnReader): Column {
  const { raw, context } = reader;
  const reading = reader.readNumbers();
  const { values, format } = reading;
  const all = (test: (value: number) => boolean): boolean =>
    values.every((value) => Number.isNaN(value) || test(value));

  if (!format.prefix && !format.suffix && all((value) => value === 0 || value === 1)) {
    // Both labels, even if one is absent: a sparse column may show its first 1 in a later file.
    const codeOfEntry = Int32Array.from(values, (value) => (Number.isNaN(value) ? -1 : value));
    const spelling = format.padded ? format : undefined;
    return reader.asCategory({ labels: ["0", "1"], codeOfEntry }, "number", spelling);
  }
  // Prices stay real even where all of them happen to be round.
  const cents = format.padded && (format.decimals ?? 0) >= 2;
  if (cents || !all(Number.isSafeInteger)) return reader.asNumbers("real", reading);
  const dateLike = namesDate(raw.name) && all((value) => value > 1e7 && value < 3e7);
  if (dateLike && isComplete(bestReading(reader.dates))) return reader.asDates();
  if (context.table.columns.length > 1 && isRowNumber(raw, lookUpValues(raw.codes, values))) {
    return leaveOut(reader, "numbers the rows", "integer", "number");
  }
  if (namesDate(raw.name) && all((value) => value > 20_000 && value < 60_000)) {
    context.notices.push(
      `Column ${quote(raw.name)} is read as numbers. If they are a spreadsheet's day numbers, format them as dates and export again.`,
    );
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
    `${reader.cite(failures[0])}, among ${noun}. Correct it, mark it as empty with --missing ${quote(entries.text(failures[0]))}, or read the column as labels with --type ${quote(`${name}=category`)}.`,
  );
}

/** Each cell is a number, or each a date, yet no one convention reads them all. */
function refuseMixedSpellings(reader: ColumnReader, labels: readonly string[]): void {
  const areNumbers = labels.every(isNumber);
  if (!areNumbers && !labels.every(isDate)) return;
  const [entry] = (areNumbers ? bestReading(reader.numbers) : bestReading(reader.dates)).failures;
  if (entry === undefined) return;
  throw new TractaError(
    "ambiguous-data",
    `${reader.cite(entry)}, which is spelt unlike its other ${areNumbers ? "numbers" : "dates"}. Spell them alike, or pass the column through with --type ${quote(`${reader.raw.name}=text`)}.`,
  );
}

/** Chooses a column's kind from its cells, and reads it as that. */
export function inferColumn(reader: ColumnReader): Column {
  const { raw, context, missing } = reader;
  if (raw.valueType === "json") return leaveOut(reader, "holds nested values");
  const numbers = bestReading(reader.numbers);
  const codes = reader.numbers.codeLike;
  if (isComplete(numbers) && !codes) return inferFromNumbers(reader);
  if (!codes) {
    const dates = bestReading(reader.dates);
    if (isComplete(dates)) return reader.asDates();
    refuseStrays(reader, numbers, "numbers");
    refuseStrays(reader, dates, "dates");
  }

  const tally = tallyLabels(raw, reader.counts, missing, LIMITS.labels);
  if (tally.size === 0) return leaveOut(reader, "is empty");
  if (!codes && tally.size > 3) refuseMixedSpellings(reader, [...tally.keys()]);
  if (isFreeText(tally, codes))
    return leaveOut(reader, "holds identifiers or free text", "category");
  const words = [...tally.keys()].filter((label) => !isNumber(label) && !isDate(label));
  if (!codes && words.length > 0 && words.length * 2 < tally.size) {
    context.notices.push(
      `Column ${quote(raw.name)} is read as labels, as it has ${quote(words[0])} among its values; --missing marks that as empty.`,
    );
  }
  return reader.asCategory(labelFreely(raw, tally, context.options.labelCase, context.notices));
}
