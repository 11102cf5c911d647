import { rawFromValues } from "../raw/from-values.js";
import { MissingTokens } from "../spelling/missing.js";
import type { Table } from "../table.js";
import { personalDetailOf } from "./personal-columns.js";

const MOST_ROWS = 5000;

/** The people's details that a table's column holds, such as `phone numbers`, if it holds any. */
export function detailOfColumn(table: Table<unknown>, name: string): string | undefined {
  const { kind } = table.column(name);
  const step = Math.max(1, table.rowCount / MOST_ROWS);
  const texts = Array.from({ length: Math.min(MOST_ROWS, table.rowCount) }, (_, at) =>
    table.text(name, Math.floor(at * step)),
  );
  return personalDetailOf({
    name,
    entries: rawFromValues(name, texts).entries,
    missing: new MissingTokens(),
    areMeasurements: kind === "integer" || kind === "real",
    tableHeadings: () => table.columns.map((column) => column.name),
  });
}
