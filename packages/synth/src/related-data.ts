/** The forms in which one table or several can be given. */
import { invalidData, limitExceeded } from "@tracta/core";
import { type ReadOptions, type Rows, Table, toTable } from "@tracta/data";
import { definitionOf, type NamedRows, type RelatedTables, readTables } from "@tracta/data/related";
import { concatenate } from "./cells.js";
import { Source, type Sources } from "./schema/source.js";

/** A file, a folder or a database by its path or address; one table; or tables by their names. */
export type RelatedData = string | Rows | Readonly<Record<string, Rows>> | RelatedTables;

/** The real tables are held in memory, with their texts. */
const MOST_CELLS = 5e7;

export async function readRelated(
  data: RelatedData,
  options: ReadOptions = {},
): Promise<RelatedTables> {
  if (typeof data === "string") return readTables(data, options);
  if ("tables" in data && data.tables instanceof Map) return data as RelatedTables;
  const named = data instanceof Table || Array.isArray(data) ? { rows: data } : data;
  const tables = new Map(
    Object.entries(named).map(([name, rows]) => [name, toTable(rows as Rows)]),
  );
  if (tables.size === 0) throw invalidData("There is no table. Give at least one.");
  return {
    tables,
    catalog: { tables: Array.from(tables, ([name, table]) => definitionOf(name, table)) },
  };
}

export function sourcesOf({ catalog, tables }: RelatedTables): Sources {
  const cells = [...tables.values()].reduce(
    (total, { rowCount, columns }) => total + rowCount * columns.length,
    0,
  );
  if (cells > MOST_CELLS)
    throw limitExceeded(
      `The tables have ${cells.toLocaleString("en")} cells, and at most ${MOST_CELLS.toLocaleString("en")} are taken. Give a part of the rows, and scale the copy up.`,
    );
  return new Map(
    catalog.tables.map((definition) => [
      definition.name,
      new Source(definition, tables.get(definition.name) as Table),
    ]),
  );
}

export function joinChunks(chunks: readonly Table<unknown>[]): Table {
  const [first] = chunks;
  const columns = first.columns.map((_, at) =>
    concatenate(chunks.map((chunk) => chunk.columns[at])),
  );
  return new Table(columns, { dialect: first.dialect });
}

export async function collect(parts: AsyncIterable<NamedRows>): Promise<Map<string, Table>> {
  const chunks = new Map<string, Table<unknown>[]>();
  for await (const { name, rows } of parts)
    if (!chunks.get(name)?.push(rows)) chunks.set(name, [rows]);
  return new Map(Array.from(chunks, ([name, own]) => [name, joinChunks(own)]));
}
