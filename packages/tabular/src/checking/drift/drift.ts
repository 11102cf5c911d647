/** How a table as a whole differs from the one that a model learned. */
import type { CategoryColumn } from "@tracta/data";
import { cellsOf } from "../../columns/cells.js";
import { namesPeriod } from "../cells/advance.js";
import type { Judge } from "../cells/judge.js";
import type { Judged } from "../with-model.js";
import { ColumnDrift, type DriftShare } from "./column-drift.js";
import { type DependencyDrift, PairDrift } from "./pair-drift.js";
import { hasChanged, percent, type Tolerance } from "./shares.js";

export interface Drifted {
  readonly reason: string;
  readonly shares?: readonly DriftShare[];
}

export interface DriftReport {
  /** By name, the columns that have drifted, gone or come. */
  readonly columns: ReadonlyMap<string, Drifted>;
  readonly dependencies: readonly DependencyDrift[];
  /** Set if too many rows repeat others. */
  readonly repeats?: string;
}

export class Drift {
  readonly #judge: Judge;
  readonly #columns: readonly ColumnDrift[];
  readonly #pairs: PairDrift;
  readonly #seen = new Set<string>();
  readonly #movingOn = new Set<string>();
  readonly #misfits = new Map<string, number>();
  #rows = 0;

  /** @param isWhole - Whether the rows should also have the columns that the model leaves out. */
  constructor(judge: Judge, isWhole: boolean) {
    const { columns } = judge.context.layout;
    this.#judge = judge;
    if (!isWhole) for (const { name } of judge.context.layout.leftOut) this.#seen.add(name);
    this.#columns = columns.map((_, at) => new ColumnDrift(judge, at));
    this.#pairs = new PairDrift(judge.baseline.census);
    for (const { name } of columns) if (namesPeriod(name)) this.#movingOn.add(name);
  }

  add({ table, encoded, advanced, tied, misfits, unreadable }: Judged): void {
    const { columns } = this.#judge.context.layout;
    this.#rows += table.rowCount;
    for (const { name } of table.columns) this.#seen.add(name);
    for (const at of [...advanced, ...tied]) this.#movingOn.add(columns[at].name);
    for (const [name, count] of misfits)
      this.#misfits.set(name, (this.#misfits.get(name) ?? 0) + count);
    const bins = columns.map(({ name }, at) => {
      if (!table.has(name)) return undefined;
      const column = encoded.table.column(name);
      const failed = unreadable.filter((finding) => finding.column === name).length;
      return this.#columns[at].add(
        cellsOf(column),
        (column as CategoryColumn).labels ?? [],
        failed,
      );
    });
    this.#pairs.add(bins);
  }

  /** @param repeats - How many rows repeat an earlier one. */
  compare({ level, change }: Tolerance, repeats: number): DriftReport {
    const { layout } = this.#judge.context;
    const columns = new Map<string, Drifted>();
    const each = { level: (0.8 * level) / layout.columns.length, change };
    for (const [at, { name }] of layout.columns.entries()) {
      const misfits = (this.#misfits.get(name) ?? 0) / this.#rows;
      const reason =
        this.#columns[at].reason(each, this.#movingOn.has(name)) ??
        (misfits > change
          ? `${percent(misfits)} of its cells do not fit the rest of their rows.`
          : undefined);
      if (reason && this.#seen.has(name))
        columns.set(name, { reason, shares: this.#columns[at].shares });
    }
    const known = new Set([...layout.columns, ...layout.leftOut].map(({ name }) => name));
    for (const name of known)
      if (!this.#seen.has(name)) columns.set(name, { reason: "It is missing." });
    for (const name of this.#seen)
      if (!known.has(name)) columns.set(name, { reason: "It is new to the model." });

    const rest = { level: 0.1 * level, change };
    const dependencies = this.#pairs.compare(
      rest,
      layout.columns.map(({ name }) => name),
      new Set([...columns.keys(), ...this.#movingOn]),
    );
    return { columns, dependencies, repeats: this.#tooManyRepeats(rest, repeats) };
  }

  #tooManyRepeats(tolerance: Tolerance, count: number): string | undefined {
    const { rows, repeats } = this.#judge.baseline.census;
    const share = repeats / rows;
    // Rows that are equal by chance grow with their number.
    const expected = { share: Math.min(1, share * Math.max(1, this.#rows / rows)), rows };
    const found = { share: count / this.#rows, rows: this.#rows };
    if (found.share <= expected.share || !hasChanged(expected, found, tolerance)) return undefined;
    return `${percent(found.share)} of the rows repeat an earlier one, against ${percent(expected.share)} expected.`;
  }
}
