/** What a database says of its tables. It is plain JSON, so a model can store it. */
import type { Table } from "../table.js";

export type DatabaseEngine = "sqlite" | "duckdb" | "postgres";

export interface ColumnDefinition {
  readonly name: string;
  /** As its engine writes it. */
  readonly type: string;
  readonly required: boolean;
}

/** A foreign key. */
export interface LinkDefinition {
  readonly columns: readonly string[];
  readonly table: string;
  readonly references: readonly string[];
}

export interface TableDefinition {
  readonly name: string;
  /** Without those that the database computes. */
  readonly columns: readonly ColumnDefinition[];
  /** The primary key, or nothing. */
  readonly key: readonly string[];
  readonly unique: readonly (readonly string[])[];
  readonly links: readonly LinkDefinition[];
  /** The name of its file, if it was read from a folder. */
  readonly file?: string;
}

export interface Catalog {
  readonly tables: readonly TableDefinition[];
  /** How the engine that they were read from makes them again. */
  readonly native?: {
    readonly engine: DatabaseEngine;
    /** The statements before the rows go in, and after. */
    readonly before: readonly string[];
    readonly after: readonly string[];
  };
}

/** Some rows of a named table. */
export interface NamedRows {
  readonly name: string;
  readonly rows: Table<unknown>;
}

export interface DatabaseWriteOptions {
  /** Whether tables or a file of the same names may be replaced. */
  readonly replace?: boolean;
  readonly signal?: AbortSignal;
}

/** Parents before their children, as far as the links allow. */
export function parentsFirst(tables: readonly TableDefinition[]): TableDefinition[] {
  const ordered: TableDefinition[] = [];
  const left = [...tables];
  const waits = (table: TableDefinition, onlyRequired: boolean): boolean =>
    table.links.some(
      (link) =>
        link.table !== table.name &&
        left.some(({ name }) => name === link.table) &&
        (!onlyRequired ||
          table.columns.some(({ name, required }) => required && link.columns.includes(name))),
    );
  while (left.length > 0) {
    // A circle is cut at a link that may be empty.
    const next =
      left.find((table) => !waits(table, false)) ??
      left.find((table) => !waits(table, true)) ??
      left[0];
    ordered.push(...left.splice(left.indexOf(next), 1));
  }
  return ordered;
}
