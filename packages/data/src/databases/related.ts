/** Several tables at once: those of a database or of a folder. */
import { existsSync } from "node:fs";
import { open as openFile, stat } from "node:fs/promises";
import { extname, join } from "node:path";
import { invalidData, invalidOption, quotePath } from "@tracta/core";
import type { ReadOptions } from "../reading/options.js";
import { readTable, typeBatches } from "../reading/read-table.js";
import type { Table } from "../table.js";
import { type WriteOptions, writeTable } from "../write-table.js";
import type { Catalog, DatabaseEngine, NamedRows } from "./catalog.js";
import { type Connection, quoteName, quoteNames } from "./connection.js";
import { engineOfBytes, engineOfName, isServer } from "./engines.js";
import { checkFolderFree, fileNameOf, listFolder, tableNameOf, writeFolder } from "./folders.js";
import { explain, open } from "./open.js";
import { batchesOf } from "./read.js";
import { definitionOf } from "./statements.js";
import { checkFree, taken, writeDatabase } from "./write.js";

export interface RelatedTables {
  readonly catalog: Catalog;
  readonly tables: ReadonlyMap<string, Table>;
}

async function engineOf(location: string): Promise<DatabaseEngine | undefined> {
  if (isServer(location)) return "postgres";
  if (!(await stat(location).catch(() => undefined))?.isFile()) return undefined;
  const file = await openFile(location).catch(() => undefined);
  const head = await file?.read(new Uint8Array(16), 0, 16, 0).finally(() => file.close());
  return head && engineOfBytes(head.buffer);
}

/** Each table gets only the kinds that are given for its own columns, as `COLUMN` or `TABLE.COLUMN`. */
function typesFor(
  table: string,
  names: readonly string[],
  { types = {} }: ReadOptions,
): ReadOptions["types"] {
  return Object.fromEntries(
    names.flatMap((name) => {
      const key = [`${table}.${name}`, name].find((own) => Object.hasOwn(types, own));
      return key === undefined ? [] : [[name, types[key]]];
    }),
  );
}

async function readWholeDatabase(
  engine: DatabaseEngine,
  location: string,
  options: ReadOptions,
): Promise<RelatedTables> {
  let connection: Connection | undefined;
  try {
    connection = await open(engine, location, true);
    const catalog = await connection.catalog();
    if (catalog.tables.length === 0)
      throw invalidData(`There is no table in ${quotePath(location)}.`);
    const tables = new Map<string, Table>();
    for (const { name, columns } of catalog.tables) {
      const names = columns.map((column) => column.name);
      const batches = batchesOf(connection, `SELECT ${quoteNames(names)} FROM ${quoteName(name)}`);
      // A database has nulls, so "NA" is a value, and its labels differ as they are spelt.
      const own = { ...options, missing: options.missing ?? [""], labelCase: "keep" as const };
      tables.set(
        name,
        await typeBatches(batches, name, { ...own, types: typesFor(name, names, options) }),
      );
    }
    return { catalog, tables };
  } catch (thrown) {
    throw explain("read", location, thrown);
  } finally {
    await connection?.close();
  }
}

/** Reads a database, a folder of files, or one file. The options `table` and `sql` pick one table of a database. */
export async function readTables(
  location: string,
  options: ReadOptions = {},
): Promise<RelatedTables> {
  const engine = await engineOf(location);
  if (engine && options.table === undefined && options.sql === undefined)
    return readWholeDatabase(engine, location, options);
  const tables = new Map<string, Table>();
  if (!(await stat(location).catch(() => undefined))?.isDirectory()) {
    const name = options.table ?? (engine ? "rows" : tableNameOf(location));
    tables.set(name, await readTable(location, options));
    return {
      tables,
      catalog: { tables: [...tables].map(([own, table]) => definitionOf(own, table)) },
    };
  }
  const files = await listFolder(location);
  for (const [name, file] of files) {
    const path = join(location, file);
    const names =
      options.types && Object.keys(options.types).length > 0
        ? (await readTable(path, { ...options, types: undefined, schema: [] })).columns.map(
            (column) => column.name,
          )
        : [];
    tables.set(name, await readTable(path, { ...options, types: typesFor(name, names, options) }));
  }
  const definitions = [...tables].map(([name, table]) => ({
    ...definitionOf(name, table),
    file: files.get(name),
  }));
  return { tables, catalog: { tables: definitions } };
}

const filesOf = ({ tables }: Catalog): Map<string, string> =>
  new Map(tables.map(({ name, file }) => [name, fileNameOf(name, file)]));

async function isFolder(location: string, { tables }: Catalog): Promise<boolean> {
  const status = await stat(location).catch(() => undefined);
  if (status?.isDirectory() || /[/\\]$/.test(location) || (!status && extname(location) === ""))
    return true;
  if (tables.length === 1) return false;
  throw invalidOption(
    `${quotePath(location)} can hold one table, and there are ${tables.length}. Name a folder, a .sqlite or .duckdb file, or a postgres:// address.`,
  );
}

/** Refuses now what `writeTables` would refuse later. */
export async function checkOutput(
  location: string,
  catalog: Catalog,
  { replace }: WriteOptions = {},
): Promise<void> {
  const engine = engineOfName(location);
  if (engine) return replace ? undefined : checkFree(engine, location, catalog);
  const toFolder = await isFolder(location, catalog);
  if (replace) return;
  if (toFolder) checkFolderFree(location, filesOf(catalog).values());
  else if (existsSync(location) && (await stat(location)).isFile())
    throw taken(`There is a file ${quotePath(location)}`);
}

/**
 * Writes tables to a database, a folder or, if there is one, a file. Nothing that exists is replaced
 * without `replace`, and a failure leaves nothing behind.
 */
export async function writeTables(
  location: string,
  catalog: Catalog,
  parts: AsyncIterable<NamedRows>,
  options: WriteOptions = {},
): Promise<void> {
  await checkOutput(location, catalog, options);
  const engine = engineOfName(location);
  if (engine) return writeDatabase(engine, location, catalog, parts, options);
  if (await isFolder(location, catalog))
    return writeFolder(location, filesOf(catalog), parts, options);
  async function* rows(): AsyncGenerator<Table<unknown>> {
    for await (const part of parts) yield part.rows;
  }
  return writeTable(rows(), location, options);
}
