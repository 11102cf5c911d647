/** What the functions on undirected models share: their common options, and how they refuse. */
import { invalidOption, limitExceeded, quote } from "@tracta/core";

export function checkDraws(count: number, columns: number): void {
  if (!(Number.isInteger(count) && count >= 0))
    throw invalidOption(
      `The number of rows to draw must be a whole number, not ${quote(String(count))}.`,
    );
  if (count * columns > 2 ** 27)
    throw limitExceeded(
      `${count} rows of ${columns} columns are more than 134 million cells. Draw fewer at a time.`,
    );
}
