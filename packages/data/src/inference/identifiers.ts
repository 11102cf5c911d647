/** Tells columns that name rows from columns that describe them. */

import { LIMITS } from "../limits.js";
import type { RawColumn } from "../raw/raw-column.js";

/** Past this many labels, a category has to show more clearly that they repeat. */
const MANY_LABELS = 1000;

const wordsOf = (name: string): string =>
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
  const fromStart = values[0] === 0 || values[0] === 1;
  return (fromStart || words !== "c1") && values.every((value, row) => value === values[0] + row);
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

/** Whether the name says that numbers such as 20260331 are dates. */
export function namesDate(name: string): boolean {
  return /\b(?:date|day|datum|dob)\b|date$/.test(wordsOf(name));
}
