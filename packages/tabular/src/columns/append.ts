import { quote } from "@tracta/core";
import { type Column, Table } from "@tracta/data";
import type { Warn } from "../warnings.js";

/** Adds columns of results. A user's column of the same name stays, and the new one is renamed. */
export function appendColumns<Row>(
  table: Table<unknown>,
  columns: readonly Column[],
  warn: Warn,
): Table<Row> {
  if (!columns.some(({ name }) => table.has(name)))
    return new Table([...table.columns, ...columns], table);
  const taken = new Set([...table.columns, ...columns].map(({ name }) => name));
  const renamed = columns.map((column) => {
    if (!table.has(column.name)) return column;
    let copy = 2;
    while (taken.has(`${column.name}_${copy}`)) copy++;
    const name = `${column.name}_${copy}`;
    taken.add(name);
    const message = `The data already has a column ${quote(column.name)}, so the new one is ${quote(name)}.`;
    warn({ code: "name-taken", column: column.name, message });
    return { ...column, name };
  });
  return table.withColumns<Row>(renamed);
}
