/** Rows as a model judges them. Cells can be set aside, which says nothing of their being empty. */
import type { Table } from "@tracta/data";
import type { EncodedRows } from "../../columns/cells.js";
import { isEmpty } from "../../columns/encode.js";
import type { Layout } from "../../columns/layout.js";
import type { Case } from "../../encodings/case.js";

export class Sheet {
  private constructor(
    readonly layout: Layout,
    readonly rows: number,
    /** By column, with NaN where nothing is known. */
    readonly points: readonly Float64Array[],
    /** By column: 1 for a filled cell, 0 for an empty one, and NaN if that is unknown. */
    readonly flags: readonly Float64Array[],
    /** By column, what was taken off each date to bring it among those of the training rows. */
    readonly offsets: (Float64Array | undefined)[],
  ) {}

  static of(layout: Layout, { rows, columns, unseen }: EncodedRows): Sheet {
    const points = columns.map(() => new Float64Array(rows).fill(NaN));
    const flags = columns.map((cells) => new Float64Array(rows).fill(cells ? 0 : NaN));
    for (const [column, cells] of columns.entries()) {
      for (let row = 0; cells && row < rows; row++) {
        if (isEmpty(cells, row)) continue;
        points[column][row] = cells[row];
        flags[column][row] = 1;
      }
      for (const row of unseen.get(column) ?? []) flags[column][row] = 1;
    }
    return new Sheet(layout, rows, points, flags, []);
  }

  setAside(column: number, row: number): void {
    this.points[column][row] = NaN;
    this.flags[column][row] = NaN;
  }

  take(rows: readonly number[]): Sheet {
    const gather = (cells: Float64Array): Float64Array =>
      Float64Array.from(rows, (row) => cells[row]);
    const offsets = this.offsets.map((cells) => cells && gather(cells));
    const { layout, points, flags } = this;
    return new Sheet(layout, rows.length, points.map(gather), flags.map(gather), offsets);
  }

  /** Unlike in a score, an empty cell counts as evidence where its row has a say in that. */
  caseAt(row: number): Case {
    const { layout, points, flags } = this;
    const known = layout.newCase();
    for (let column = 0; column < points.length; column++)
      known.points[column] = points[column][row];
    for (const column of layout.flagged)
      known.points[layout.graph.flagOf(column)] = flags[column][row];
    return known;
  }
}

/** A cell's value in its column's own units, or a label's code. */
export function valueIn(table: Table<unknown>, name: string, row: number): number {
  const column = table.column(name);
  if (column.kind === "text") return NaN;
  return column.kind === "category" ? column.codes[row] : column.values[row];
}
