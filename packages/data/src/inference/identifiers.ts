/** Tells columns that name rows from columns that describe them. */

import { LIMITS } from "../limits.js";
import type { RawColumn } from "../raw/raw-column.js";

/** Past this many labels, a category has to show more clearly that they repeat. */
const MANY_LABELS = 1000;

/** A column's name as lower-case words with single spaces between them. */
export const wordsOf = (name: string): string =>
  name
    .replace(/([a-z])([A-Z])/g, "$1 $2")
    .toLowerCase()
    .replace(/[^\p{L}\d#]+/gu, " ")
    .trim();

const IDENTIFIER =
  /^id\b|\b(?:id|uid|key)$|^(?:row ?(?:id|names?|num|number)|unnamed 0|index level 0)$/;
const COUNTER = /^(?:c1|index|idx|row|obs|no|nr|#|serial|record|case)$|\w(?:id| no| nr| number|#)$/;

/**
 * Whether whole numbers only number the rows. The name must say so: years, days and sorted
 * measurements run upwards too.
 */
export function isRowNumber({ name, isIndex }: RawColumn, values: Float64Array): boolean {
  if (values.length < 3) return false;
  const words = wordsOf(name);
  const areYears = values.every((value) => value >= 1800 && value <= 2100);
  if (IDENTIFIER.test(words) || (isIndex && !areYears)) {
    const sorted = values.slice().sort();
    return sorted.every((value, row) => row === 0 || value > sorted[row - 1]);
  }
  if (!COUNTER.test(words) || values.length < 5) return false;
  // The digest of a long column skips numbers after its first thousand.
  const runsOn = (value: number, row: number): boolean =>
    row < 1000 ? value === values[0] + row : value > values[row - 1];
  const fromStart = values[0] === 0 || values[0] === 1;
  return (fromStart || words !== "c1") && values.every(runsOn);
}

/** Whether labels repeat too seldom for a model to learn anything from them. */
export function isFreeText(tally: ReadonlyMap<string, number>, digitCodes: boolean): boolean {
  if (tally.size > LIMITS.labels) return true;
  let cells = 0;
  let letters = 0;
  let singletons = 0;
  for (const [label, count] of tally) {
    cells += count;
    letters += label.length;
    if (count === 1) singletons++;
  }
  if (tally.size > MANY_LABELS) {
    // Orders of two lines each, or remarks that are all different apart from a few stock phrases.
    return tally.size > 0.45 * cells || singletons > 0.8 * tally.size;
  }
  const sentences = letters > 40 * tally.size && tally.size >= 5;
  return (tally.size >= 20 || sentences) && tally.size > cells * (digitCodes ? 0.9 : 0.5);
}

/** Whether the name says that numbers such as 20260331 or 202603 are dates. */
export function namesDate(name: string): boolean {
  return /\b(?:date|day|datum|dob|dt|month|monat|mois|period|ym|ymd|yyyymm(?:dd)?)\b|(?:date|month)$/.test(
    wordsOf(name),
  );
}

/** Whether the name says that numbers such as 45292 are dates, as `steps per day` does not. */
export function namesDayNumbers(name: string): boolean {
  return /^date\b|^(?:day|dob|month|week|timestamp)$|(?<!to )\bdate(?: ?time)?$|(?:order|ship|start|end|birth|due|hire)date$|datum$|ed (?:at|on)$/.test(
    wordsOf(name),
  );
}

export const namesBirth = (name: string): boolean =>
  /birth|\bborn\b|\bdob\b|geburt/.test(wordsOf(name));

/** Whether the name says that digits are a code, however much they look like dates. */
export function namesCode(name: string): boolean {
  return /\b(?:id|no|nr|number|code|zip|pin|pincode|postcode|sku)$/.test(wordsOf(name));
}

/** Whether the name says that 8:30 is a length of time, and not a time of day. */
export function namesDuration(name: string): boolean {
  return /duration|elapsed|runtime|worked|\bhours\b|\bwait|\bspent\b|\blength\b|dauer/.test(
    wordsOf(name),
  );
}

/** Whether cells such as 1.9 and 1.10 count versions or sections, so that 1.10 is not 1.1. */
export function areVersions({ name, entries }: RawColumn, counts: Int32Array): boolean {
  if (entries.count > 2000) return false;
  const rows = new Map<string, number>();
  for (let entry = 1; entry < entries.count; entry++) {
    const text = entries.text(entry);
    if (!/\d/.test(text)) continue;
    if (!/^\d+(?:\.(?:0|[1-9]\d{0,2}))?$/.test(text)) return false;
    rows.set(text, counts[entry]);
  }
  const texts = [...rows.keys()];
  const tens = texts.filter((text) => /\.[1-9]0$/.test(text));
  const hasShort = texts.some((text) => /\.\d$/.test(text));
  if (/\b(?:version|ver|v|release|firmware|build|section|clause|chapter)$/.test(wordsOf(name))) {
    return hasShort && texts.some((text) => /\.\d\d/.test(text));
  }
  // Prices that were typed both ways would also show the likes of 1.50 and 1.75.
  const repeatedBothWays = (text: string): boolean =>
    (rows.get(text) ?? 0) > 1 && (rows.get(text.slice(0, -1)) ?? 0) > 1;
  return tens.some(repeatedBothWays) && texts.every((text) => Number(text.split(".")[1] ?? 0) < 25);
}
