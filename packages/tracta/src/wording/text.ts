import { formatCell } from "@tracta/data";
import type { ModelColumn } from "@tracta/tabular";

// Control characters move the cursor, and the marks of direction reorder a line.
// biome-ignore lint/suspicious/noControlCharactersInRegex: they are what it looks for.
const UNSAFE = /[\u0000-\u001f\u007f-\u009f\u2028-\u202e\u2066-\u2069]/g;

export const escapeCharacter = (character: string): string =>
  `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;

/** One line that a terminal shows as it is. Inside JSON the escapes read back as the original. */
export const printable = (text: string): string => text.replace(UNSAFE, escapeCharacter);

export function shorten(text: string, most = 40): string {
  const characters = [...printable(text.slice(0, 4 * most))];
  return characters.length > most
    ? `${characters.slice(0, most - 1).join("")}…`
    : characters.join("");
}

export const withCommas = (number: number): string =>
  String(number).replace(/\B(?=(\d{3})+$)/g, ",");

export const count = (number: number, noun: string): string =>
  `${withCommas(number)} ${noun}${number === 1 ? "" : "s"}`;

export const significant = (value: number, digits = 4): string =>
  String(Number(value.toPrecision(digits)));

export function percent(share: number): string {
  if (share > 0 && share < 0.0005) return "<0.1%";
  return share < 1 && share >= 0.9995 ? ">99.9%" : `${(100 * share).toFixed(1)}%`;
}

/** A value as its column writes it, but never at the full length of a double. */
export function spell(column: ModelColumn, value: number): string {
  const text = formatCell(column, value);
  return column.kind === "real" && text.length > 12 ? significant(value, 7) : text;
}
