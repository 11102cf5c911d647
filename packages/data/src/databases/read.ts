import { invalidOption, option, quote, quoteList, quotePath, TractaError } from "@tracta/core";
import { spellBytes } from "../formats/stored-values.js";
import type { RecordBatch } from "../formats/table-format.js";
import type { DatabaseEngine } from "./catalog.js";
import { type Connection, quoteName, selectAll } from "./connection.js";
import { explain, open } from "./open.js";

const LISTS = {
  sqlite:
    "SELECT name FROM sqlite_schema WHERE type IN ('table', 'view') AND name NOT LIKE 'sqlite!_%' ESCAPE '!'",
  others: `SELECT CASE WHEN table_schema <> current_schema() THEN table_schema END AS schema, table_name AS name
    FROM information_schema.tables WHERE table_schema NOT IN ('pg_catalog', 'information_schema') ORDER BY 1 NULLS FIRST, 2`,
};

/** The SQL name of a table or a view. That of another schema is asked for as `schema.table`. */
async function findTable(
  connection: Connection,
  engine: DatabaseEngine,
  location: string,
  wanted?: string,
): Promise<string> {
  const listed = await selectAll<{ schema?: string; name: string }>(
    connection,
    LISTS[engine === "sqlite" ? engine : "others"],
  );
  const paths = listed.map(({ schema, name }) => (schema ? [schema, name] : [name]));
  const names = paths.map((path) => path.join("."));
  const alike = names.filter(
    (name) => wanted === undefined || name.toLowerCase() === wanted.toLowerCase(),
  );
  const name = alike.length === 1 ? alike[0] : wanted;
  const path = name === undefined ? undefined : paths[names.indexOf(name)];
  if (path) return path.map(quoteName).join(".");
  const held = names.length > 0 ? `It has ${quoteList(names, 40)}.` : "It has none.";
  if (wanted !== undefined)
    throw new TractaError(
      "unknown-name",
      `There is no table ${quote(wanted)} in ${quotePath(location)}. ${held}`,
    );
  throw invalidOption(
    `Say which table of ${quotePath(location)} to read, with ${option("table")} or ${option("sql")}. ${held}`,
  );
}

export async function* batchesOf(connection: Connection, sql: string): AsyncGenerator<RecordBatch> {
  const plain = (cell: unknown): unknown => (cell instanceof Uint8Array ? spellBytes(cell) : cell);
  for await (const { names, rows } of connection.query(sql))
    yield { names, columns: names.map((_, at) => rows.map((row) => plain(row[at]))) };
}

/** The rows of one table or query, through a connection that cannot write. */
export async function* readDatabase(
  engine: DatabaseEngine,
  location: string,
  { table, sql }: { table?: string; sql?: string },
): AsyncGenerator<RecordBatch> {
  if (table !== undefined && sql !== undefined)
    throw invalidOption(`Give ${option("table")} or ${option("sql")}, and not both.`);
  let connection: Connection | undefined;
  try {
    connection = await open(engine, location, true);
    yield* batchesOf(
      connection,
      sql ?? `SELECT * FROM ${await findTable(connection, engine, location, table)}`,
    );
  } catch (thrown) {
    throw explain("read", location, thrown);
  } finally {
    await connection?.close();
  }
}
