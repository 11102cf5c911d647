/** Cells that look like values and stand for none, and cells that look empty and are not. */
import type { NumberFormat } from "../columns/column.js";
import type { Entries, RawColumn } from "../raw/raw-column.js";
import { wordsOf } from "./identifiers.js";
import type { Reading } from "./survey.js";

/** Nines, the neighbouring codes of surveys, and the lowest 16-bit number. */
const CODE = /^-?(?:9{2,9}(?:\.9+)?|9{1,8}[78]|7{2,6}|8{2,6})$|^-32768$/;
const isCode = (value: number): boolean => Math.abs(value) >= 77 && CODE.test(String(value));
/** Here 999 is an amount that someone chose. */
const MONEY =
  /\b(?:price|cost|amount|fee|total|sales|revenue|income|salary|wage|gain|limit|preis|prix)/;

/** The lowest or highest value, if it is a code such as -999 and lies far from the others. */
export function findPlaceholder(
  name: string,
  { values, format }: Reading<NumberFormat>,
  rowsWith: (value: number) => number,
): number | undefined {
  let lowest = Infinity;
  let highest = -Infinity;
  for (let entry = 1; entry < values.length; entry++) {
    const value = values[entry];
    if (value < lowest) lowest = value;
    if (value > highest) highest = value;
  }
  const candidates = [lowest, highest].filter(
    (value) => isCode(value) || value === -1 || value === -9,
  );
  if (candidates.length === 0 || format.duration) return undefined;
  const rest = values.filter(
    (value) =>
      !Number.isNaN(value) && !candidates.includes(value) && !(value % 1 === 0 && isCode(value)),
  );
  if (!rest.some((value) => value !== rest[0])) return undefined;
  const least = rest.reduce((a, b) => Math.min(a, b));
  const size = rest.reduce((a, b) => Math.max(a, Math.abs(b)), 0);
  const isMoney = format.prefix !== undefined || MONEY.test(wordsOf(name));
  return candidates.find((value) => {
    const repeats = rowsWith(value) > 1;
    // Beside a 0, these could be one more step on the scale.
    if (value === -1 || value === -9) return repeats && least >= 5 && !isMoney;
    // A refund of 99 is ordinary, and a lone 99 may just be large.
    if (Math.abs(value) < 777 && (isMoney || (value > 0 && !repeats))) return false;
    if (!repeats && !/^-?[9.]+$/.test(String(value))) return false;
    if (value < 0)
      return (
        least > value / 5 &&
        (repeats || -value > 5 * size || (least >= 0 && !isMoney && value <= -999))
      );
    // A top code, such as 99999 for all larger gains, continues the values below it.
    return !isMoney && value > size * (value >= 99_999 ? 20 : 8);
  });
}

/** The entry `None` in a count. If the count has no 0, it may mean 0 as well as unknown. */
export function findNone(
  entries: Entries,
  values: Float64Array,
  isSettled: (token: string) => boolean,
): { entry: number; ambiguous: boolean } | undefined {
  const entry = values.findIndex((value, at) => {
    if (at === 0 || !Number.isNaN(value)) return false;
    const text = entries.text(at).trim();
    return /^(?:none|nil)$/i.test(text) && !isSettled(text);
  });
  if (entry < 0) return undefined;
  const filled = values.filter((value) => !Number.isNaN(value));
  if (!filled.every((value) => Number.isInteger(value) && value >= 0)) return undefined;
  if (!filled.some((value) => value <= 3)) return undefined;
  return { entry, ambiguous: !filled.includes(0) };
}

const isTwoLetters = (text: string): boolean => /^[A-Z]{2}$/.test(text);

/** A column's other labels, if `NA` stands among two-letter codes. */
export function codesBesideNa(
  entries: Entries,
  isEmpty: (text: string) => boolean,
): string[] | undefined {
  const codes = new Set<string>();
  let hasNa = false;
  for (let entry = 1; entry < entries.count; entry++) {
    const text = entries.text(entry).trim();
    if (text === "NA") hasNa = true;
    else if (isTwoLetters(text)) codes.add(text);
    else if (!isEmpty(text)) return undefined;
  }
  return hasNa ? [...codes] : undefined;
}

/** Whether some column has `NA` where it can only mean an empty cell. */
export function writesNaForEmpty(columns: readonly RawColumn[]): boolean {
  return columns.some(({ entries }) => {
    const texts = Array.from({ length: Math.min(entries.count, 5000) }, (_, entry) =>
      entries.text(entry),
    );
    return texts.includes("NA") && texts.some((text) => text !== "" && !isTwoLetters(text));
  });
}

/** Whether `NA` beside these codes is Namibia, North America or the like. */
export function isNaACode(codes: readonly string[], fileWritesNaForEmpty: () => boolean): boolean {
  const areGenotypes = codes.every((code) => /^(?:[ACGT]{2}|[AB]{2})$/.test(code));
  if (areGenotypes || !codes.every(isTwoLetters)) return false;
  const regions = new Intl.DisplayNames("en", { type: "region", fallback: "none" });
  const places = codes.filter((code) => code === "OC" || regions.of(code) !== undefined);
  return places.length >= 0.9 * codes.length || !fileWritesNaForEmpty();
}
