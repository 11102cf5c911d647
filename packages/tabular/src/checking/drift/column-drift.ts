/** Counts one column's cells, chunk by chunk, and compares them with what a model expects. */
import { quote } from "@tracta/core";
import { formatCell } from "@tracta/data";
import type { Cells } from "../../columns/cells.js";
import type { MeasuredColumn, ModelColumn } from "../../columns/model-column.js";
import type { Judge } from "../cells/judge.js";
import { binsOf, type ColumnCensus } from "./census.js";
import { hasChanged, isBeyondChance, percent, type Share, type Tolerance } from "./shares.js";

const MOST_SHOWN = 21;

/** Part of a column, with its share of the cells as the model expects it and as it is. */
export interface DriftShare {
  readonly label: string;
  readonly expected: number;
  readonly found: number;
}

function labelsOf(column: ModelColumn, { cuts = [], ordered }: ColumnCensus): string[] {
  if (column.kind === "category")
    return [...column.labels.map((label) => quote(label)), "new labels"];
  const spelt = cuts.map((cut) => (column.kind === "date" ? `${cut}:59` : formatCell(column, cut)));
  return [
    ...spelt.map((cut) => (ordered ? `up to ${cut}` : cut)),
    spelt.length > 0 ? `above ${spelt.at(-1)}` : "filled",
  ];
}

export class ColumnDrift {
  readonly #census: ColumnCensus;
  /** By bin. */
  readonly #labels: readonly string[];
  readonly #expected: readonly number[];
  readonly #column: ModelColumn;
  readonly #trainingRows: number;
  /** How many rows the expected shares are worth. */
  readonly #worth: number;
  readonly #counts: Float64Array;
  readonly #newLabels = new Map<string, number>();
  #rows = 0;
  #filled = 0;
  #below = 0;
  #above = 0;

  constructor(judge: Judge, index: number) {
    const { layout, rows } = judge.context;
    this.#column = layout.columns[index];
    this.#trainingRows = rows || Infinity;
    this.#census = judge.baseline.census.columns[index];
    const { counts } = this.#census;
    const total = counts.reduce((sum, count) => sum + count);
    const novelty = this.#column.kind === "category" ? judge.noveltyOf(index) : 0;
    this.#worth = Math.min(total, this.#trainingRows);
    this.#labels = labelsOf(this.#column, this.#census);
    this.#expected = counts.map(
      (count, bin) => (count / total) * (1 - novelty) + (bin === counts.length - 1 ? novelty : 0),
    );
    this.#counts = new Float64Array(counts.length);
  }

  /**
   * @param unreadable - How many of the cells that look empty are not.
   * @returns The cells' bins.
   */
  add(cells: Cells, labels: readonly string[], unreadable: number): Int32Array {
    const bins = binsOf(this.#column, this.#census, cells);
    const isLabelled = !(cells instanceof Float64Array);
    const [low, high] = (this.#column as MeasuredColumn).range ?? [-Infinity, Infinity];
    const last = this.#counts.length - 1;
    this.#rows += cells.length - unreadable;
    for (let row = 0; row < cells.length; row++) {
      const cell = cells[row];
      const bin = bins[row];
      if (bin < 0) continue;
      this.#counts[bin]++;
      this.#filled++;
      if (cell < low) this.#below++;
      if (cell > high) this.#above++;
      if (
        isLabelled &&
        bin === last &&
        (this.#newLabels.size < 1000 || this.#newLabels.has(labels[cell]))
      )
        this.#newLabels.set(labels[cell], (this.#newLabels.get(labels[cell]) ?? 0) + 1);
    }
    return bins;
  }

  /** The bins that differ most, in their order, and the empty cells. */
  get shares(): DriftShare[] {
    const labels = this.#labels;
    const expected = this.#expected;
    const empty = {
      label: "empty",
      expected: this.#expectedEmpty.share,
      found: 1 - this.#filled / this.#rows || 0,
    };
    const all = labels.map((label, bin) => ({
      label,
      expected: expected[bin] * (1 - empty.expected),
      found: this.#counts[bin] / this.#rows || 0,
    }));
    const gapOf = (own: DriftShare): number => Math.abs(own.found - own.expected);
    const shown = new Set(all.toSorted((a, b) => gapOf(b) - gapOf(a)).slice(0, MOST_SHOWN));
    return [...all.filter((own) => shown.has(own)), empty].filter(
      (own) => own.found + own.expected >= 5e-4,
    );
  }

  /**
   * Why the column has drifted, if it has.
   *
   * @param movesOn - Whether it tells the time or counts the rows, so that its values must change.
   */
  reason(tolerance: Tolerance, movesOn: boolean): string | undefined {
    const each = { ...tolerance, level: tolerance.level / 4 };
    const emptiness = { share: 1 - this.#filled / this.#rows, rows: this.#rows };
    if (this.#column.empty !== undefined && hasChanged(this.#expectedEmpty, emptiness, each))
      return `${percent(emptiness.share)} of its cells are empty, against ${percent(this.#expectedEmpty.share)} before.`;
    const isDate = this.#column.kind === "date";
    if (this.#filled === 0 || (movesOn && !isDate)) return undefined;
    const { ordered } = this.#census;
    return (
      this.#leftRange(each, isDate) ?? (ordered ? this.#shifted(each) : this.#changedShare(each))
    );
  }

  get #expectedEmpty(): Share {
    return { share: (this.#column.empty ?? 0) / this.#trainingRows, rows: this.#trainingRows };
  }

  #found(count: number): Share {
    return { share: count / this.#filled, rows: this.#filled };
  }

  #leftRange(tolerance: Tolerance, isDate: boolean): string | undefined {
    const column = this.#column;
    if (column.kind === "category" || !column.range) return undefined;
    const outside = this.#found(this.#below + (isDate ? 0 : this.#above));
    const expected = {
      share: Math.min(outside.share, 2 / (this.#trainingRows + 1)),
      rows: this.#trainingRows,
    };
    if (!hasChanged(expected, outside, tolerance)) return undefined;
    const [low, high] = column.range.map((end) => formatCell(column, end));
    const where = isDate
      ? `before ${low}, the earliest so far`
      : `outside the former range of ${low} to ${high}`;
    return `${percent(outside.share)} of its values lie ${where}.`;
  }

  /** The largest gap between the cumulative shares, as in the test of Kolmogorov and Smirnov. */
  #shifted({ level, change }: Tolerance): string | undefined {
    const labels = this.#labels;
    const expected = this.#expected;
    let worst = { bin: 0, expected: 0, found: 0 };
    const sums = { expected: 0, found: 0 };
    for (const [bin, share] of expected.entries()) {
      sums.expected = Math.min(1, sums.expected + share);
      sums.found = Math.min(1, sums.found + this.#counts[bin] / this.#filled);
      if (Math.abs(sums.found - sums.expected) > Math.abs(worst.found - worst.expected))
        worst = { bin, ...sums };
    }
    const usual = { share: worst.expected, rows: this.#worth };
    const found = { share: worst.found, rows: this.#filled };
    if (
      Math.abs(found.share - usual.share) <= change ||
      !isBeyondChance(usual, found, level / expected.length)
    )
      return undefined;
    const what = this.#column.kind === "date" ? "times of day" : "values";
    return `${percent(found.share)} of its ${what} are ${labels[worst.bin]}, against ${percent(usual.share)} before.`;
  }

  #changedShare(tolerance: Tolerance): string | undefined {
    const labels = this.#labels;
    const expected = this.#expected;
    const each = { ...tolerance, level: tolerance.level / expected.length };
    const gapAt = (bin: number): number => this.#counts[bin] / this.#filled - expected[bin];
    const isNew = (bin: number): boolean =>
      this.#column.kind === "category" && bin === expected.length - 1;
    const changed = [...expected.keys()]
      // Fewer new labels than expected are no fault: these may be the training rows.
      .filter((bin) => !isNew(bin) || gapAt(bin) > 0)
      .filter((bin) =>
        hasChanged(
          { share: expected[bin], rows: this.#worth },
          this.#found(this.#counts[bin]),
          each,
        ),
      );
    if (changed.length === 0) return undefined;
    const bin = changed.reduce((a, b) => (gapAt(b) > gapAt(a) ? b : a));
    const shares = `${percent(this.#counts[bin] / this.#filled)} of its cells, against ${percent(expected[bin])}`;
    if (!isNew(bin)) return `${labels[bin]} is in ${shares} before.`;
    const [[commonest]] = [...this.#newLabels].sort((a, b) => b[1] - a[1]);
    return `New labels, such as ${quote(commonest)}, are in ${shares} expected.`;
  }
}
