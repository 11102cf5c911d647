import { quote } from "@tracta/core";
import type { ColumnSchema } from "../columns/column.js";
import { matchNames } from "../raw/names.js";
import type { RawTable } from "../raw/raw-column.js";

/** Gives columns such as `Unit Price` the names that a model knows them by, such as `unit_price`. */
export function withModelNames(table: RawTable, schema: readonly ColumnSchema[]): RawTable {
  const matches = matchNames(
    table.columns.map(({ name }) => name),
    new Set(schema.map(({ name }) => name)),
  );
  if (matches.size === 0) return table;
  const rename = (name: string): string => matches.get(name) ?? name;
  const [[written, known]] = matches;
  const others = matches.size > 1 ? `, and ${matches.size - 1} more likewise` : "";
  const headings = new Map(Array.from(matches, ([heading, name]) => [name, heading]));
  return {
    ...table,
    columns: table.columns.map((column) => {
      if (!matches.has(column.name)) return column;
      const { name, valueType, isIndex, entries, codes } = column;
      return { name: rename(name), valueType, isIndex, entries, codes };
    }),
    notices: [
      ...table.notices,
      `Column ${quote(written)} is read as the model's ${quote(known)}${others}.`,
    ],
    dialect: table.dialect && { ...table.dialect, headings },
    asides: table.asides?.map(({ before, cells }) => ({
      before,
      cells: new Map(Array.from(cells, ([name, text]) => [rename(name), text])),
    })),
  };
}
