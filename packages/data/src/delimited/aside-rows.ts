import { option } from "@tracta/core";
import type { AsideRow } from "../file-form.js";
import type { Cells } from "./header.js";
import type { Layout } from "./layout.js";

const DEEDS = {
  units: "gives units",
  header: "repeats the header",
  subtotals: "holds subtotals",
  footer: "begins the totals or notes below the table",
};

const NO_CELLS: AsideRow["cells"] = new Map();

/** Counts the rows that are no data, tells of each sort once, and keeps them for writing. */
export class AsideRows {
  count = 0;
  #rows: AsideRow[] = [];
  #notices: string[] = [];
  readonly #told = new Set<string>();

  constructor(
    private readonly layout: Layout,
    private readonly keep: boolean,
  ) {}

  add(before: number, cells: Cells, sort?: keyof typeof DEEDS, line?: number): void {
    this.count++;
    if (this.keep)
      this.#rows.push({ before, cells: cells.length > 0 ? this.#byName(cells) : NO_CELLS });
    if (sort === undefined || this.#told.has(sort)) return;
    this.#told.add(sort);
    this.#notices.push(
      `Line ${line} ${DEEDS[sort]}. Models leave such lines out, and output passes them through; ${option("everyRow", true)} reads them as data.`,
    );
  }

  /** Hands over what has come since the last call. */
  take(): { count: number; rows: AsideRow[]; notices: string[] } {
    const taken = { count: this.count, rows: this.#rows, notices: this.#notices };
    this.count = 0;
    this.#rows = [];
    this.#notices = [];
    return taken;
  }

  #byName(cells: Cells): AsideRow["cells"] {
    const { names, delimiter } = this.layout;
    // A note may hold more separators than the table has.
    const overflows = cells.findLastIndex(Boolean) >= names.length;
    const fitted = overflows ? [cells.filter(Boolean).join(`${delimiter} `)] : cells;
    return new Map(names.flatMap((name, at) => (fitted[at] ? [[name, fitted[at]] as const] : [])));
  }
}
