import { quote } from "@tracta/core";
import type { DateFormat } from "../columns/column.js";
import { SERIAL, timeOfSerial } from "../spelling/date-patterns.js";
import { USUAL_FIRST_YEAR } from "../spelling/days.js";
import type { ColumnSurvey } from "./column-survey.js";
import type { Reading } from "./survey.js";

/** The cells, if all are a spreadsheet's numbers for days from 1927 to 2173. */
function asDayNumbers(reader: ColumnSurvey): Float64Array | undefined {
  const { values, failures } = reader.numbers.reading(reader.numbers.best[0]);
  const fit = failures.length === 0 && values.every((value) => !(value < 1e4 || value >= 1e5));
  return fit && !values.every(Number.isNaN) ? values : undefined;
}

function noticeCentury(reader: ColumnSurvey, times: Float64Array): void {
  const years = times
    .filter((time) => !Number.isNaN(time))
    .map((time) => new Date(time).getUTCFullYear());
  const first = years.reduce((a, b) => Math.min(a, b));
  const last = years.reduce((a, b) => Math.max(a, b));
  if (first >= USUAL_FIRST_YEAR && last < USUAL_FIRST_YEAR + 100) return;
  reader.context.notices.push(
    `Column ${quote(reader.raw.name)} reads its two-digit years as ${first} to ${last}. If that is wrong, write them with four digits.`,
  );
}

/** Reads a column as dates, or refuses where that is ambiguous. */
export function readDates(reader: ColumnSurvey): Reading<DateFormat> {
  const { conventions, notices } = reader.context;
  const days = asDayNumbers(reader);
  if (days) return { values: days.map(timeOfSerial), failures: [], format: { pattern: SERIAL } };
  const fitted = reader.fittedFormat<DateFormat>();
  const reading = conventions.readDates(reader.raw, reader.dates, notices, fitted);
  reader.refuseFailures(reading, "a date like the others", "dateOrder");
  if (reading.format.firstYear !== undefined && !fitted) noticeCentury(reader, reading.values);
  return reading;
}
