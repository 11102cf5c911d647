import type { CellValue } from "./columns/column.js";
import type { Table } from "./table.js";

/** A row whose columns the compiler does not know. */
export type AnyRow = Record<string, CellValue>;

/** Objects in which any cell may be empty or absent. */
export type PartialRows<Row> = readonly { readonly [Name in keyof Row]?: Row[Name] | null }[];

/** Rows as every model takes them: a table, or an object for each row. Columns are matched by name. */
export type Rows<Row = object> = Table<Row> | Table<unknown> | PartialRows<Row>;
