/** A folder in which each file is a table. */
import { existsSync } from "node:fs";
import { mkdir, readdir, rename, rm } from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";
import { invalidData, quote, quotePath } from "@tracta/core";
import type { Table } from "../table.js";
import { type WriteOptions, writeTable } from "../write-table.js";
import type { NamedRows } from "./catalog.js";
import { explain } from "./open.js";
import { taken } from "./write.js";

const TABLE_FILE = /^([^.~].*?)\.(csv|tsv|jsonl?|ndjson|xlsx|parquet|arrow|feather)(\.gz)?$/is;

export const tableNameOf = (path: string): string =>
  TABLE_FILE.exec(basename(path))?.[1] ?? basename(path);

/** The files by their tables' names. */
export async function listFolder(folder: string): Promise<Map<string, string>> {
  const files = new Map<string, string>();
  for (const file of (await readdir(folder)).filter((name) => TABLE_FILE.test(name)).sort()) {
    const name = tableNameOf(file);
    if (files.has(name))
      throw invalidData(
        `Two files in ${quotePath(folder)} would be the table ${quote(name)}. Keep one there.`,
      );
    files.set(name, file);
  }
  if (files.size > 0) return files;
  throw invalidData(
    `There is no table in ${quotePath(folder)}. Put CSV, JSON, Parquet, Arrow or Excel files there.`,
  );
}

/** A table's name may hold anything, and must not lead out of the folder. Workbooks are not written. */
export function fileNameOf(table: string, read = `${table}.csv`): string {
  return read.replace(/[/\\:*?"<>|\0]|^\./g, "_").replace(/\.xlsx(\.gz)?$/i, ".csv");
}

export function checkFolderFree(folder: string, files: Iterable<string>): void {
  const file = [...files].map((name) => join(folder, name)).find((path) => existsSync(path));
  if (file) throw taken(`There is a file ${quotePath(file)}`);
}

/** The files are made elsewhere, and moved in once all are whole. A table's rows must come together. */
export async function writeFolder(
  folder: string,
  files: ReadonlyMap<string, string>,
  parts: AsyncIterable<NamedRows>,
  options: WriteOptions,
): Promise<void> {
  const home = existsSync(folder) ? folder : dirname(resolve(folder));
  const draft = join(home, `tracta-${Math.random().toString(36).slice(2, 12)}.tmp`);
  const iterator = parts[Symbol.asyncIterator]();
  try {
    await mkdir(draft);
    let step = await iterator.next();
    async function* rowsOf(name: string): AsyncGenerator<Table<unknown>> {
      for (; !step.done && step.value.name === name; step = await iterator.next())
        yield step.value.rows;
    }
    while (!step.done) {
      const { name } = step.value;
      await writeTable(rowsOf(name), join(draft, files.get(name) as string), options);
    }
    await mkdir(folder, { recursive: true });
    for (const file of await readdir(draft)) await rename(join(draft, file), join(folder, file));
  } catch (thrown) {
    throw explain("write", folder, thrown);
  } finally {
    await iterator.return?.();
    await rm(draft, { recursive: true, force: true });
  }
}
