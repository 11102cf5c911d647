import { basename } from "node:path";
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

/** What a page calls the file that it is about. */
export const titleOf = (path: string): string => (path === "-" ? "the input" : basename(path));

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

const EIGHTHS = ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"];

export function bar(share: number, width = 30): string {
  const eighths = Math.round(8 * width * Math.min(1, Math.max(0, share || 0)));
  return "█".repeat(eighths >> 3) + EIGHTHS[eighths & 7];
}

const WIDE = /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Hangul}\p{Emoji_Presentation}]/gu;
const widthOf = (text: string): number => [...text].length + (text.match(WIDE)?.length ?? 0);

/** Lines up cells in columns; those at `right` are aligned to the right. */
export function tabulate(rows: readonly (readonly string[])[], right: number[] = []): string[] {
  const cells = rows.map((row) => row.map(printable));
  const widths: number[] = [];
  for (const row of cells) {
    for (const [at, cell] of row.entries()) widths[at] = Math.max(widths[at] ?? 0, widthOf(cell));
  }
  return cells.map((row) =>
    row
      .map((cell, at) => {
        const padding = " ".repeat(widths[at] - widthOf(cell));
        return right.includes(at) ? padding + cell : cell + padding;
      })
      .join("  ")
      .trimEnd(),
  );
}
