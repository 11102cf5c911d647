/** Tells titles, the header and data apart in the first records of a file. */
import type { ColumnSchema } from "../columns/column.js";
import { looseName } from "../raw/names.js";
import { isDate } from "../spelling/dates.js";
import { parseDuration } from "../spelling/durations.js";
import { LabelIndex } from "../spelling/labels.js";
import { MissingTokens } from "../spelling/missing.js";
import { isNumber } from "../spelling/numbers.js";

export type Cells = readonly string[];

const missing = new MissingTokens();
const ROWS_COMPARED = 50;
const COLUMNS_COMPARED = 200;

export const isValue = (cell: string): boolean =>
  /\d/.test(cell) &&
  (isNumber(cell) || isDate(cell) || (cell.includes(":") && parseDuration(cell) !== undefined));
export const isWord = (cell: string): boolean => !missing.amongValues(cell) && !isValue(cell);
export const filledCount = (cells: Cells): number => cells.filter((cell) => cell !== "").length;

/** Counts the columns in which a record stands out from those below, and in which it fits in. */
function contrast(
  first: Cells,
  body: readonly Cells[],
): Record<"wordOverValues" | "valueOverValues" | "recurring" | "words" | "strangers", number> {
  const votes = { wordOverValues: 0, valueOverValues: 0, recurring: 0, words: 0, strangers: 0 };
  // A header repeated further down, as in joined files, says nothing.
  const others = body.filter(
    (cells) => first.length === 1 || cells.some((cell, at) => cell !== first[at]),
  );
  for (const [position, cell] of first.slice(0, COLUMNS_COMPARED).entries()) {
    if (missing.amongValues(cell)) continue;
    const below = others
      .map((cells) => cells[position] ?? "")
      .filter((other) => !missing.amongValues(other));
    const near = below.slice(0, ROWS_COMPARED);
    const overValues = near.length > 0 && near.filter(isValue).length >= 0.8 * near.length;
    if (isValue(cell)) votes.valueOverValues += overValues || near.length === 0 ? 1 : 0;
    else if (below.includes(cell)) votes.recurring++;
    else if (overValues) votes.wordOverValues++;
    else {
      votes.words++;
      // Over a few labels that all repeat, a new word is hardly one more of them.
      if (below.length >= 6 && new Set(below).size * 3 <= below.length) votes.strangers++;
    }
  }
  return votes;
}

/** Whether numbers name the columns: years, or the 0, 1, 2 of an unnamed data frame. */
function countsUp(cells: Cells): boolean {
  const numbers = cells.filter(isValue).map(Number);
  const step = numbers[1] - numbers[0];
  if (!numbers.every((value, at) => Number.isInteger(value) && value === numbers[0] + at * step))
    return false;
  const years = numbers[0] >= 1800 && numbers[0] <= 2100 && step >= 1 && step <= 10;
  if (years) return numbers.length >= 2;
  return step === 1 && numbers.length >= (numbers[0] === 0 ? 3 : 5);
}

export function isHeader(
  first: Cells,
  body: readonly Cells[],
  schema?: readonly ColumnSchema[],
): boolean {
  if (schema) {
    const names = new Set(schema.map(({ name }) => looseName(name)));
    const fits = (cell: string, position: number): boolean => {
      const column = schema[position];
      if (column.kind !== "category") return column.kind === "text" || !isWord(cell);
      return missing.amongLabels(cell) || LabelIndex.of(column.labels).similar(cell) >= 0;
    };
    const named = first.filter((cell) => names.has(looseName(cell))).length;
    const fitting = first.length === schema.length ? first.filter(fits).length : 0;
    if (named > 0 && (named >= fitting || named * 2 >= first.length)) return true;
    if (fitting * 2 > first.length) return false;
  }
  const { wordOverValues, valueOverValues, recurring, words, strangers } = contrast(first, body);
  if (wordOverValues > 0) return recurring === 0 || wordOverValues >= valueOverValues;
  if (valueOverValues === 0) return recurring === 0 || recurring < words || recurring <= strangers;
  if (recurring > 0 || body.length === 0) return false;
  const near = body.slice(0, ROWS_COMPARED);
  const overIndex = near.length > 2 && near.every((cells, row) => cells[0] === String(row));
  if (first[0] === "" && overIndex) return true;
  const overFractions =
    near.length > 2 && near.every((cells) => cells.every((cell) => /\.\d/.test(cell)));
  if (overFractions && first.every((cell, position) => cell === String(position))) return true;
  if (countsUp(first)) {
    const recurs = (cell: string, position: number): boolean =>
      body.some((cells) => cells[position] === cell);
    return !near.some(countsUp) && !first.every(recurs);
  }
  // Dates as names, over columns of numbers.
  const dateOverNumbers = (cell: string, position: number): boolean =>
    !isNumber(cell) && isDate(cell) && isNumber(body[0][position] ?? "");
  return first.some(dateOverNumbers);
}

/** How many records at the top are titles or comments, given the usual number of fields. */
export function countTitles(records: readonly Cells[], width: number): number {
  let titles = 0;
  for (let at = 0; at < Math.min(records.length - 1, 200); at++) {
    const cells = records[at];
    const filled = filledCount(cells);
    const comment = cells[0].startsWith("#") && cells.length !== width;
    const wordless = !cells.some(isWord);
    if (!comment && (filled >= width || (wordless && (filled > 1 || cells[0] === "")))) break;
    const next = records[at + 1];
    const padded = cells.length >= width;
    // A header may lack a name or two, but a title padded with separators fills few cells.
    if (padded && !comment && filled > Math.max(cells[0] ? 2 : 1, width / 2)) break;
    const beforeHeader = (): boolean => {
      if (filledCount(next) <= filled || filledCount(next) < width - 1) return false;
      const votes = contrast(next, records.slice(at + 2));
      const allWords =
        votes.valueOverValues + votes.recurring === 0 && filled === 1 && cells[0] !== "";
      return votes.wordOverValues > 0 || (allWords && !wordless && (width > 2 || at === 0));
    };
    // A header may be one name short, and a row may be nearly empty: those need a header below.
    const tooShort =
      !padded && !wordless && titles === at && (filled === 1 || cells.length < width / 2);
    if (comment || tooShort || beforeHeader()) titles = at + 1;
    else if (at - titles > 10) break;
  }
  return titles;
}

/**
 * How many records stand above an empty row that has a header below it. Such a preamble can be as
 * wide as the table, as in `Exported,2026-03-01` over two columns.
 *
 * @param afterGaps - The records that follow an empty row.
 */
export function countPreamble(records: readonly Cells[], afterGaps: readonly number[]): number {
  const isPreambleEnd = (at: number): boolean => {
    if (at > 8 || !records.slice(0, at).every((cells) => cells.some(isWord))) return false;
    const repeated = records.slice(0, at).some((cells) => cells[0] === records[at][0]);
    const votes = contrast(records[at], records.slice(at + 1));
    return !repeated && votes.wordOverValues > 0 && votes.valueOverValues + votes.recurring === 0;
  };
  return afterGaps.find(isPreambleEnd) ?? 0;
}
