import { option, quote, TractaError } from "@tracta/core";
import type { NumberFormat } from "../columns/column.js";
import { unitOf } from "../spelling/numbers.js";
import type { ColumnSurvey } from "./column-survey.js";
import { findNone, findPlaceholder } from "./placeholders.js";
import type { Reading } from "./survey.js";

function withoutPlaceholders(
  reader: ColumnSurvey,
  reading: Reading<NumberFormat>,
): Reading<NumberFormat> {
  const { values } = reading;
  const rowsWith = (wanted: number): number =>
    values.reduce((sum, value, entry) => sum + (value === wanted ? reader.counts[entry] : 0), 0);
  const placeholder = findPlaceholder(reader.raw.name, reading, rowsWith);
  if (placeholder === undefined) return reading;
  const rows = rowsWith(placeholder);
  reader.ownTokens.push(String(placeholder));
  reader.context.notices.push(
    `Column ${quote(reader.raw.name)} has the placeholder ${placeholder} in ${rows} ${rows === 1 ? "row" : "rows"}, which is read as empty; ${option("missing", [""])} keeps it.`,
  );
  const emptied = values.map((value) => (value === placeholder ? NaN : value));
  return withoutPlaceholders(reader, { ...reading, values: emptied });
}

function settleNone(reader: ColumnSurvey, { values }: Reading<NumberFormat>): void {
  const { entries } = reader.raw;
  const none = findNone(entries, values, (token) => reader.ownTokens.includes(token));
  if (!none) return;
  const token = entries.text(none.entry).trim();
  if (none.ambiguous) {
    throw new TractaError(
      "ambiguous-data",
      `${reader.cite(none.entry)}, which could mean 0 or an empty cell. Write 0 for it, or mark it as empty with ${option("missing", [token])}.`,
    );
  }
  // A later file may lack the 0 that tells the two apart.
  reader.ownTokens.push(token);
}

function refuseOtherUnit(
  reader: ColumnSurvey,
  { values, format }: Reading<NumberFormat>,
  fitted: NumberFormat,
): void {
  const unit = unitOf(format);
  const known = unitOf(fitted);
  const entry = values.findIndex((value) => Math.abs(value) > 0);
  if (unit === known || entry < 0 || reader.raw.valueType === "number") return;
  // A bare 12 may stand for 12 kg or 12%, but a bare 0.12 could be 12% as well as 0.12%.
  const areShares = known === "%" && values.every((value) => !(Math.abs(value) >= 1));
  if (!(unit && known) && unit !== "%" && !areShares) return;
  throw new TractaError(
    "ambiguous-data",
    `${reader.cite(entry)}, but the model learned it ${known ? `in ${quote(known)}` : "as bare numbers"}. Write the column as in the training file, or fit the model again.`,
  );
}

/** Reads a column as numbers or lengths of time, or refuses where that is ambiguous. */
export function readNumbers(reader: ColumnSurvey): Reading<NumberFormat> {
  const { conventions, table, notices } = reader.context;
  const fitted = reader.fittedFormat<NumberFormat>();
  const areNumbers = reader.numbers.reading(reader.numbers.best[0]).failures.length === 0;
  const mayBeDurations = fitted?.duration || (!reader.fitted && !areNumbers);
  if (mayBeDurations && reader.durations.failures.length === 0) return reader.durations;
  if (fitted?.duration && !areNumbers)
    reader.refuseFailures(reader.durations, "a length of time like the others");
  const reading = conventions.readNumbers(reader.raw, reader.numbers, table, notices, fitted);
  reader.refuseFailures(reading, "a number like the others", "decimal");
  if (fitted) refuseOtherUnit(reader, reading, fitted);
  if (!fitted?.decimals) settleNone(reader, reading);
  return reader.fitted || !reader.missing.builtIn ? reading : withoutPlaceholders(reader, reading);
}
