import type { Codes, Column, Table } from "@tracta/data";

/** One column's cells: codes with -1 for an empty cell, or numbers with NaN. */
export type Cells = Codes | Float64Array;

export interface EncodedRows {
  readonly rows: number;
  /** By column, its points. */
  readonly columns: readonly (Cells | undefined)[];
  /** The model's columns that the rows have, read as the model reads them. */
  readonly table: Table<unknown>;
  /** By column, the rows whose label the model has not seen. They count as missing. */
  readonly unseen: ReadonlyMap<number, readonly number[]>;
}

export function cellsOf(column: Column): Cells {
  if (column.kind === "text") throw new TypeError("Text has no numeric cells.");
  return column.kind === "category" ? column.codes : column.values;
}
