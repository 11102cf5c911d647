/** Tables, keys and links in SQL that each engine takes, for rows that come from elsewhere. */
import type { Column } from "../columns/column.js";
import type { Table } from "../table.js";
import {
  type Catalog,
  type ColumnDefinition,
  type DatabaseEngine,
  type LinkDefinition,
  parentsFirst,
  type TableDefinition,
} from "./catalog.js";
import { quoteName, quoteNames } from "./connection.js";

function typeOf(column: Column): string {
  if (column.kind === "integer") return "BIGINT";
  if (column.kind === "real") return "DOUBLE PRECISION";
  if (column.kind === "date")
    return column.values.some((time) => time % 86_400_000) ? "TIMESTAMP" : "DATE";
  return column.valueType === "boolean" ? "BOOLEAN" : "TEXT";
}

/** A table without keys, whose types are those of its columns. */
export function definitionOf(name: string, { columns }: Table<unknown>): TableDefinition {
  const defined = columns.map((column) => ({
    name: column.name,
    type: typeOf(column),
    required: false,
  }));
  return { name, columns: defined, key: [], unique: [], links: [] };
}

export const holdsBytes = ({ type }: ColumnDefinition): boolean => /blob|bytea|binary/i.test(type);

function portableType(column: ColumnDefinition, engine: DatabaseEngine): string {
  const { type } = column;
  if (holdsBytes(column)) return engine === "postgres" ? "BYTEA" : "BLOB";
  if (/\[|interval|point/i.test(type)) return "TEXT";
  if (/int/i.test(type)) return engine === "sqlite" ? "INTEGER" : "BIGINT";
  if (/real|floa|doub|num|dec/i.test(type)) return "DOUBLE PRECISION";
  if (/timestamp|datetime/i.test(type)) return "TIMESTAMP";
  return /^(date|bool|boolean)$/i.test(type) ? type.toUpperCase() : "TEXT";
}

export const linkClause = ({ columns, table, references }: LinkDefinition): string =>
  `FOREIGN KEY (${quoteNames(columns)}) REFERENCES ${quoteName(table)} (${quoteNames(references)})`;

export function portableStatements(
  { tables }: Catalog,
  engine: DatabaseEngine,
): Record<"before" | "after", string[]> {
  const before: string[] = [];
  const after: string[] = [];
  for (const { name, columns, key, unique, links } of parentsFirst(tables)) {
    const references = links.map(linkClause);
    const parts = [
      ...columns.map(
        (column) =>
          `${quoteName(column.name)} ${portableType(column, engine)}${column.required ? " NOT NULL" : ""}`,
      ),
      ...(key.length > 0 ? [`PRIMARY KEY (${quoteNames(key)})`] : []),
      ...unique.map((names) => `UNIQUE (${quoteNames(names)})`),
      ...(engine === "postgres" ? [] : references),
    ];
    before.push(`CREATE TABLE ${quoteName(name)} (${parts.join(", ")})`);
    if (engine === "postgres")
      after.push(...references.map((link) => `ALTER TABLE ${quoteName(name)} ADD ${link}`));
  }
  return { before, after };
}
