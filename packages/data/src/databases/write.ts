/** Writes tables in one transaction. A file is made beside its place, and moved there once it is whole. */
import { existsSync } from "node:fs";
import { rename, rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import { createTask, option, quote, quoteList, quotePath, TractaError } from "@tracta/core";
import { isEmptyAt } from "../columns/column.js";
import { formatIsoDate } from "../spelling/date-patterns.js";
import type { Table } from "../table.js";
import type {
  Catalog,
  ColumnDefinition,
  DatabaseEngine,
  DatabaseWriteOptions,
  NamedRows,
  TableDefinition,
} from "./catalog.js";
import { type Connection, type Parameter, quoteName, quoteNames, selectAll } from "./connection.js";
import { explain, open } from "./open.js";
import { holdsBytes, portableStatements } from "./statements.js";

const MOST_PARAMETERS = 4000;

export const taken = (what: string): TractaError =>
  new TractaError(
    "file-error",
    `${what} already. Name another, or replace it with ${option("replace", true)}.`,
  );

/** @param isOwn - Whether the cells are spelt as this engine gave them. */
function readerOf(
  rows: Table<unknown>,
  definition: ColumnDefinition,
  isOwn: boolean,
): (row: number) => Parameter {
  const column = rows.column(definition.name);
  const isText = /char|text|clob/i.test(definition.type);
  const isBytes = holdsBytes(definition);
  return (row) => {
    // A required text may be empty, and is then no null.
    if (isEmptyAt(column, row)) return definition.required && isText ? "" : null;
    if (
      (column.kind === "integer" || column.kind === "real") &&
      !isText &&
      !column.format?.duration
    )
      return column.values[row];
    if (column.kind === "date" && !isText && !isOwn)
      return formatIsoDate(column.values[row])
        .replace("T", " ")
        .replace(/(\.000)?Z$/, "");
    const text = rows.text(column.name, row);
    if (isBytes)
      return text.startsWith("\\x") ? Buffer.from(text.slice(2), "hex") : Buffer.from(text);
    return column.valueType === "number" && String(Number(text)) === text && !isText
      ? Number(text)
      : text;
  };
}

async function insert(
  connection: Connection,
  { name, columns, links }: TableDefinition,
  rows: Table<unknown>,
  { engine, isOwn }: { engine: DatabaseEngine; isOwn: boolean },
): Promise<void> {
  const readers = columns.map((column) => readerOf(rows, column, isOwn));
  // DuckDB looks for a row's parent only among the rows of earlier statements.
  const isAlone = engine === "duckdb" && links.some(({ table }) => table === name);
  const most = isAlone ? 1 : Math.max(1, Math.floor(MOST_PARAMETERS / columns.length));
  const start = `INSERT INTO ${quoteName(name)} (${quoteNames(columns.map((column) => column.name))}) VALUES `;
  for (let first = 0; first < rows.rowCount; first += most) {
    const parameters: Parameter[] = [];
    const tuples: string[] = [];
    for (let row = first; row < Math.min(rows.rowCount, first + most); row++)
      tuples.push(
        `(${readers.map((read) => connection.mark(parameters.push(read(row)))).join(", ")})`,
      );
    await connection.run(start + tuples.join(", "), parameters);
  }
}

/** The names among the catalog's that a server has already. */
async function existingTables(connection: Connection, { tables }: Catalog): Promise<string[]> {
  const sql =
    "SELECT relname FROM pg_class JOIN pg_namespace n ON n.oid = relnamespace WHERE nspname = current_schema()";
  const present = new Set(
    (await selectAll<{ relname: string }>(connection, sql)).map(({ relname }) => relname),
  );
  return tables.map(({ name }) => name).filter((name) => present.has(name));
}

/** Drops the tables, and the views that the copy makes again. Anything else that needs them stops it. */
async function clearServer(
  connection: Connection,
  catalog: Catalog,
  replace: boolean,
): Promise<void> {
  const existing = await existingTables(connection, catalog);
  if (existing.length === 0) return;
  if (!replace) throw taken(`The database has ${quoteList(existing)}`);
  const views = (catalog.native?.engine === "postgres" ? catalog.native.after : []).flatMap(
    (statement) =>
      /^CREATE ((?:MATERIALIZED )?VIEW) ((?:"(?:[^"]|"")*"|\w+)) AS/
        .exec(statement)
        ?.slice(1)
        .join(" IF EXISTS ") ?? [],
  );
  for (const view of views.reverse()) await connection.run(`DROP ${view}`);
  await connection.run(`DROP TABLE ${quoteNames(existing)}`);
}

async function fill(
  connection: Connection,
  engine: DatabaseEngine,
  catalog: Catalog,
  parts: AsyncIterable<NamedRows>,
  { replace = false, signal }: DatabaseWriteOptions,
): Promise<void> {
  const task = createTask({ signal });
  const native = catalog.native?.engine === engine ? catalog.native : undefined;
  const { before, after } = native ?? portableStatements(catalog, engine);
  await connection.run("BEGIN");
  if (engine === "postgres") await clearServer(connection, catalog, replace);
  for (const statement of before) await connection.run(statement);
  for await (const { name, rows } of parts) {
    const definition = catalog.tables.find((table) => table.name === name) as TableDefinition;
    await insert(connection, definition, rows, { engine, isOwn: native !== undefined });
    await task.pause();
  }
  for (const statement of after) await connection.run(statement);
  const [dangling] =
    engine === "sqlite"
      ? await selectAll<{ table: string }>(connection, "PRAGMA foreign_key_check")
      : [];
  if (dangling) throw new Error(`a row of ${quote(dangling.table)} has no parent`);
  await connection.run("COMMIT");
}

/** Refuses an output that is there already, before the work that would fill it. */
export async function checkFree(
  engine: DatabaseEngine,
  location: string,
  catalog: Catalog,
): Promise<void> {
  if (engine !== "postgres") {
    if (existsSync(location)) throw taken(`There is a file ${quotePath(location)}`);
    return;
  }
  let connection: Connection | undefined;
  try {
    connection = await open(engine, location, true);
    await clearServer(connection, catalog, false);
  } catch (thrown) {
    throw explain("write", location, thrown);
  } finally {
    await connection?.close();
  }
}

export async function writeDatabase(
  engine: DatabaseEngine,
  location: string,
  catalog: Catalog,
  parts: AsyncIterable<NamedRows>,
  options: DatabaseWriteOptions,
): Promise<void> {
  const isFile = engine !== "postgres";
  if (isFile && !options.replace) await checkFree(engine, location, catalog);
  // SQLite would apply the journal of the earlier file to the new one.
  if (isFile && ["-wal", "-journal", ".wal"].some((end) => existsSync(location + end)))
    throw new TractaError(
      "file-error",
      `The database ${quotePath(location)} is in use. Close it, or name another.`,
    );
  const draft = isFile
    ? join(dirname(location), `tracta${Math.random().toString(36).slice(2, 12)}.tmp`)
    : location;
  try {
    const connection = await open(engine, draft, false);
    // Closing rolls back what was not committed.
    await fill(connection, engine, catalog, parts, options).finally(() => connection.close());
    if (isFile) await rename(draft, location);
  } catch (thrown) {
    if (isFile)
      await Promise.all(["", "-journal", ".wal"].map((end) => rm(draft + end, { force: true })));
    throw explain("write", location, thrown);
  }
}
