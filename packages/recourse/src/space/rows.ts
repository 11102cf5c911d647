/** Between the user's rows and arrays of numbers. */

import { quoteList, TractaError } from "@tracta/core";
import {
  type AnyRow,
  type CellValue,
  type ColumnSchema,
  cellValue,
  codesOrValues,
  type Rows,
  toTable,
} from "@tracta/data";
import type { Feature } from "./features.js";

export interface Cells {
  /** The features' own, with any unseen labels after the known ones. */
  readonly schema: readonly ColumnSchema[];
  readonly rows: readonly Float64Array[];
}

/** A fraction in a column of whole numbers is no error in a row that asks for advice. */
export const readingColumn = (schema: ColumnSchema): ColumnSchema =>
  schema.kind === "integer" ? { ...schema, kind: "real" } : schema;

export const readingSchema = (features: readonly Feature[]): ColumnSchema[] =>
  features.map(({ schema }) => readingColumn(schema));

export function readCells<Row>(features: readonly Feature[], data: Rows<Row>): Cells {
  const wanted = readingSchema(features);
  const table = toTable(data as Rows, { schema: wanted });
  const columns = wanted.map(({ name }) => (table.has(name) ? table.column(name) : undefined));
  if (table.columns.length > 0 && !columns.some(Boolean)) {
    throw new TractaError(
      "unknown-column",
      `The rows have none of the model's columns, which are ${quoteList(wanted.map(({ name }) => name))}.`,
    );
  }
  const values = columns.map((column) => column && codesOrValues(column));
  return {
    schema: features.map(({ schema }, at) => {
      const column = columns[at];
      return column?.kind === "category" ? { ...schema, labels: column.labels } : schema;
    }),
    rows: Array.from({ length: table.rowCount }, (_, row) =>
      // Adding 0 turns -0 into 0, so that equal cells are the same value.
      Float64Array.from(values, (cells) =>
        cells && Number.isFinite(cells[row]) ? cells[row] + 0 : NaN,
      ),
    ),
  };
}

export const toValue = (schema: ColumnSchema, cell: number): CellValue =>
  Number.isNaN(cell) ? null : cellValue(schema, cell);

export const toObject = (schema: readonly ColumnSchema[], cells: Float64Array): AnyRow =>
  Object.fromEntries(schema.map((column, at) => [column.name, toValue(column, cells[at])]));
