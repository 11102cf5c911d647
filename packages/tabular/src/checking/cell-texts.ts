/** The texts of a table's cells, and tables in which some are replaced. */
import { type Column, Table } from "@tracta/data";

/** Trimmed, with "" for an empty cell however that is spelt. */
export function textAt(table: Table<unknown>, name: string, row: number): string {
  return table.value(name, row) === null ? "" : table.text(name, row).trim();
}

export const textsOf = (table: Table<unknown>, names: readonly string[]): string[][] =>
  names.map((name) =>
    Array.from({ length: table.rowCount }, (_, row) =>
      table.has(name) ? textAt(table, name, row) : "",
    ),
  );

export interface Replacement {
  readonly row: number;
  readonly column: string;
  readonly text: string;
}

/** All other cells keep their text, and the table its dialect. */
export function withTexts(
  table: Table<unknown>,
  replacements: readonly Replacement[],
): Table<unknown> {
  const changed = new Map<string, (string | null)[]>();
  for (const { row, column, text } of replacements) {
    const cells =
      changed.get(column) ??
      Array.from({ length: table.rowCount }, (_, at) => table.text(column, at) || null);
    changed.set(column, cells);
    cells[row] = text || null;
  }
  const columns = Array.from(changed, ([name, cells]): Column => {
    const { kind, valueType } = table.column(name);
    const type = valueType ?? (kind === "integer" || kind === "real" ? "number" : undefined);
    return { name, kind: "text", cells, ...(type && { valueType: type }) };
  });
  return columns.length > 0 ? table.withColumns(columns) : table;
}

export const textTable = (
  names: readonly string[],
  cells: readonly (readonly string[])[],
): Table<unknown> => new Table(names.map((name, at) => ({ name, kind: "text", cells: cells[at] })));
