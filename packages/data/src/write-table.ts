import {
  createTask,
  invalidData,
  quote,
  quoteList,
  type Registry,
  type TaskOptions,
  unsupported,
  writeAtomically,
} from "@tracta/core";
import { engineOfName } from "./databases/engines.js";
import type { Dialect } from "./file-form.js";
import { formatOfPath } from "./formats/detect.js";
import { registryOr } from "./formats/plugin.js";
import { TableFormat } from "./formats/table-format.js";
import { BOOLEAN, checkOptions, READ_RULES, type Rule } from "./reading/options.js";
import { transform } from "./reading/source.js";
import { Table } from "./table.js";

/** A table, or its rows in chunks that have the same columns. */
export type TableChunks = Table<unknown> | Iterable<Table<unknown>> | AsyncIterable<Table<unknown>>;

export interface WriteOptions extends TaskOptions {
  /** `csv`, `tsv`, `json`, `jsonl`, `parquet`, `arrow`, `xlsx` or a plugin's. By default the path's extension, else text with the separator of the table's own file. */
  format?: string;
  /** By default, only if the path ends in `.gz`. */
  gzip?: boolean;
  /** With `false`, CSV and TSV leave text such as `=1+1` for a spreadsheet to run. */
  neutraliseFormulas?: boolean;
  /** Whether a table that was read gets the titles above it and its line ends again, as when it replaces its file. */
  keepTitles?: boolean;
  /** The name of the table in a database. By default, that of its file. */
  table?: string;
  /** Whether a database's file, or a server's table, may be replaced. */
  replace?: boolean;
  /** Where formats come from; the built-in ones by default. */
  registry?: Registry;
}

const RULES: Record<keyof WriteOptions, Rule> = {
  format: READ_RULES.format,
  registry: READ_RULES.registry,
  onProgress: READ_RULES.onProgress,
  signal: READ_RULES.signal,
  table: READ_RULES.table,
  replace: BOOLEAN,
  gzip: BOOLEAN,
  keepTitles: BOOLEAN,
  neutraliseFormulas: BOOLEAN,
};

async function* checkedChunks(
  chunks: TableChunks,
  options: TaskOptions,
): AsyncGenerator<Table<unknown>> {
  const task = createTask(options);
  let names: string[] | undefined;
  let rows = 0;
  for await (const chunk of chunks instanceof Table ? [chunks] : chunks) {
    if (!(chunk instanceof Table)) {
      throw invalidData("Only tables can be written. Make one from objects with toTable.");
    }
    const own = chunk.columns.map(({ name }) => name);
    names ??= own;
    if (own.length !== names.length || !names.every((name) => chunk.has(name))) {
      throw invalidData(
        `From row ${rows + 1} on, the columns are ${quoteList(own)} instead of ${quoteList(names)}. Give the first rows every column, with null where it is empty.`,
      );
    }
    await task.pause();
    const isInOrder = names.every((name, at) => name === own[at]);
    yield isInOrder
      ? chunk
      : new Table(
          names.map((name) => chunk.column(name)),
          chunk,
        );
    rows += chunk.rowCount;
    task.report("writing", undefined, { rows });
  }
  if (!names) yield new Table([]);
}

/**
 * How delimited text is spelt: like the table's own file, unless a format was asked for.
 *
 * @param path - Of the file that is written, if one is.
 */
function dialectFor(
  own: Dialect | undefined,
  name: string,
  options: WriteOptions,
  path?: string,
): Partial<Dialect> {
  if (!own) return {};
  const convertsTsv = own.isTsv && formatOfPath(path) === "csv";
  const isKept =
    name === "tsv"
      ? own.delimiter === "\t"
      : own.delimiter === "," || (options.format === undefined && !convertsTsv);
  // Aligned columns are not written, and neither is a separator that a cell may hold unquoted.
  const isWritable = /^[,;|\t]$/.test(own.delimiter);
  return {
    ...(isKept && isWritable && { delimiter: own.delimiter, decimal: own.decimal }),
    headings: own.headings,
    byteOrderMark: path !== undefined && own.byteOrderMark,
    crlf: options.keepTitles && own.crlf,
    titles: options.keepTitles
      ? own.titles?.replace(isWritable ? /^$/ : /^"?sep=.*\s*/i, "")
      : undefined,
  };
}

async function* encode(
  chunks: TableChunks,
  name: string,
  options: WriteOptions,
  path?: string,
): AsyncGenerator<Uint8Array, void> {
  const chosen = await registryOr(options.registry).get(TableFormat, name);
  if (!chosen.write) {
    throw unsupported(
      `The format ${quote(name)} can be read but not written. Write csv, tsv, json, jsonl, parquet, arrow or xlsx.`,
    );
  }
  const task = createTask({ signal: options.signal });
  const checked = checkedChunks(chunks, options);
  try {
    const first: Table<unknown> = (await checked.next()).value;
    async function* all(): AsyncGenerator<Table<unknown>> {
      yield first;
      yield* checked;
    }
    const pieces = chosen.write(all(), {
      neutraliseFormulas: options.neutraliseFormulas ?? true,
      dialect: dialectFor(first.dialect, name, options, path),
    });
    const gzip = options.gzip ?? /\.gz$/i.test(path ?? "");
    for await (const piece of gzip ? transform(pieces, new CompressionStream("gzip")) : pieces) {
      await task.pause();
      yield piece;
    }
  } finally {
    await checked.return(undefined);
  }
}

/** The bytes of a table's file, piece by piece, for standard output or a download. */
export async function* encodeTable(
  chunks: TableChunks,
  options: WriteOptions = {},
): AsyncGenerator<Uint8Array, void> {
  checkOptions("encodeTable", options, RULES);
  yield* encode(chunks, options.format ?? "csv", options);
}

/**
 * Writes a table to a file or a database, in Node. If that fails, an earlier file at the path stays whole.
 *
 * @example
 * ```ts
 * await writeTable(penguins, "penguins.parquet");
 * ```
 */
export async function writeTable(
  chunks: TableChunks,
  path: string,
  options: WriteOptions = {},
): Promise<void> {
  checkOptions("writeTable", options, RULES);
  const engine = options.format === undefined && engineOfName(path);
  if (engine) {
    const { writeDatabaseTable } = await import("#databases");
    return writeDatabaseTable(engine, path, checkedChunks(chunks, options), options);
  }
  const named = formatOfPath(path);
  const known = named !== undefined && registryOr(options.registry).pluginOf(TableFormat, named);
  await writeAtomically(
    path,
    encode(chunks, options.format ?? (known ? named : "csv"), options, path),
  );
}
