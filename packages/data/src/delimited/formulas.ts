/**
 * Spreadsheets run a cell that starts with = + - or @. An apostrophe before it makes it text.
 * Text that already has such apostrophes gets one more, so taking one off always restores it.
 */
import { isNumber } from "../spelling/numbers.js";

const FORMULA = /^'*(?:[\t\r]|\s*[-=+@])/;
/** A phone number names no function, cell or program, so there is nothing in it to run. */
const PHONE = /^\+(?=(?:\D*\d){7})[\d \u00a0()./-]+(?:(?:x|ext\.? ?)\d+)?$/;

export function neutralise(text: string): string {
  if (text.length < 2 || !FORMULA.test(text)) return text;
  return text === "-Infinity" || isNumber(text) || PHONE.test(text) ? text : `'${text}`;
}

/** Whether a cell's first character is such an apostrophe. */
export function isNeutralised(text: string): boolean {
  return text.startsWith("'") && FORMULA.test(text);
}
