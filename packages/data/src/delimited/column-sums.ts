import { surveyNumbers } from "../inference/survey.js";
import { countEntries, type RawCells } from "../raw/raw-column.js";
import { MissingTokens } from "../spelling/missing.js";
import { parseQuantity } from "../spelling/numbers.js";
import { holdsValues } from "./asides.js";
import type { Cells } from "./header.js";

/** Summing every column would double the cost of reading. */
const MOST_COLUMNS = 3;

interface Sum {
  readonly column: number;
  total: number;
  /** How many cells are not 0. */
  terms: number;
}

/** The sums of the last columns of figures, by which a row of totals is known without a label. */
export class ColumnSums {
  readonly #sums: Sum[] = [];

  constructor(
    private readonly body: readonly Cells[],
    width: number,
  ) {
    for (let column = width - 1; column >= Math.max(0, width - 20); column--) {
      if (this.#sums.length < MOST_COLUMNS && holdsValues(body, column))
        this.#sums.push({ column, total: 0, terms: 0 });
    }
  }

  add(cellsOf: (column: number) => RawCells): void {
    for (const sum of this.#sums) {
      const cells = cellsOf(sum.column);
      const survey = surveyNumbers(cells.entries, new MissingTokens());
      const { values } = survey.reading(survey.best[0]);
      const counts = countEntries(cells);
      for (let entry = 1; entry < values.length; entry++) {
        if (!values[entry]) continue;
        sum.total += values[entry] * counts[entry];
        sum.terms += counts[entry];
      }
    }
  }

  /** Whether a row lacks a cell or outdoes the first rows, so that adding up is worth its cost. */
  couldBeIn(row: Cells): boolean {
    const size = (cell = ""): number =>
      Math.abs((parseQuantity(cell, ".") ?? parseQuantity(cell, ","))?.value ?? 0);
    const outdoes = ({ column }: Sum): boolean =>
      this.body.every((cells) => size(cells[column]) <= size(row[column]));
    return row.includes("") || this.#sums.some(outdoes);
  }

  /** Whether a row holds the sums, up to the rounding of their terms. */
  areIn(row: Cells): boolean {
    const matches = this.#sums.filter(({ column, total, terms }) =>
      ([".", ","] as const).some((mark) => {
        const cell = parseQuantity(row[column] ?? "", mark);
        if (!cell?.value || terms < 3) return false;
        const rounding = cell.decimals > 0 ? 10 ** -cell.decimals * Math.sqrt(terms) : 0;
        return (
          Math.abs(cell.value - total) <=
          Math.min(rounding, 1e-3 * Math.abs(total)) + 1e-12 * Math.abs(total)
        );
      }),
    );
    // One small sum is often hit by chance.
    const telling = matches.filter(
      ({ total }) => Math.abs(total) >= 20 || !Number.isInteger(total),
    );
    return (
      telling.length >= 1 &&
      (matches.length >= 2 || row.includes("") || /^(?:all|totals?|sum)\b/i.test(row[0]))
    );
  }
}
