import { createRequire } from "node:module";
import { basename } from "node:path";
import { printable } from "../../wording/text.js";

/** What a page calls the file that it is about. */
export const titleOf = (path: string): string => (path === "-" ? "the input" : basename(path));

const EIGHTHS = ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"];

export function bar(share: number, width = 30): string {
  const eighths = Math.round(8 * width * Math.min(1, Math.max(0, share || 0)));
  return "█".repeat(eighths >> 3) + EIGHTHS[eighths & 7];
}

/** The library takes 16 ms to load, which a command that prints only ASCII need not pay. */
function widthOf(text: string): number {
  if (/^[ -~]*$/.test(text)) return text.length;
  const library: typeof import("string-width") = createRequire(import.meta.url)("string-width");
  return library.default(text);
}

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
