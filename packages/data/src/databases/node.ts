import { basename } from "node:path";
import { invalidOption, option } from "@tracta/core";
import type { Table } from "../table.js";
import type { DatabaseEngine, DatabaseWriteOptions, NamedRows } from "./catalog.js";
import { definitionOf } from "./statements.js";
import { writeDatabase } from "./write.js";

export { readDatabase } from "./read.js";

/** Writes one table, which by default has the name of its file. */
export async function writeDatabaseTable(
  engine: DatabaseEngine,
  location: string,
  chunks: AsyncGenerator<Table<unknown>>,
  options: DatabaseWriteOptions & { readonly table?: string },
): Promise<void> {
  const name =
    options.table ?? (engine === "postgres" ? undefined : basename(location).replace(/\.\w+$/, ""));
  if (name === undefined) throw invalidOption(`Name the table to write, with ${option("table")}.`);
  const first: Table<unknown> = (await chunks.next()).value;
  async function* parts(own: string): AsyncGenerator<NamedRows> {
    yield { name: own, rows: first };
    for await (const rows of chunks) yield { name: own, rows };
  }
  await writeDatabase(
    engine,
    location,
    { tables: [definitionOf(name, first)] },
    parts(name),
    options,
  );
}
