/** How commands read and write tables of any length. */
import { addAbortSignal } from "node:stream";
import { quote } from "@tracta/core";
import {
  type ChunkOptions,
  type ColumnKind,
  encodeTable,
  type ReadOptions,
  readTable,
  readTableChunks,
  type Table,
  writeTable,
} from "@tracta/data";
import { escapeCharacter } from "../wording/text.js";
import { type FlagTable, grouped, usageError } from "./flags.js";
import type { Session } from "./session.js";

const KINDS: readonly ColumnKind[] = ["category", "integer", "real", "date", "text"];

export const READER_FLAGS: FlagTable = grouped("Reading a table (detected unless given):", {
  header: { help: "the first row names the columns" },
  "no-header": { help: "the first row is data; columns are c1, c2, ..." },
  "every-row": { help: "rows that look like units, totals or notes are data" },
  delimiter: { value: "CHAR", help: "one character, tab or space" },
  encoding: { value: "NAME", help: "of text that is not Unicode, such as windows-1252" },
  missing: { value: "TOKEN", repeated: true, help: "another spelling of an empty cell" },
  type: { value: "COLUMN=KIND", repeated: true, help: KINDS.join(", ") },
  "date-order": { value: "dmy|mdy", help: "whether the day or the month comes first" },
  decimal: { value: "point|comma", help: "the decimal mark" },
  "label-case": { value: "merge|keep", help: "whether labels that differ in case are one" },
  sheet: { value: "NAME", help: "a workbook's sheet, by name or from 1" },
  table: { value: "NAME", help: "a table of a SQLite or DuckDB file, or of a postgres:// address" },
  sql: { value: "QUERY", help: "a query of such a database, which cannot write" },
});

export const TURNING_FLAGS: FlagTable = {
  "samples-as-columns": { help: "each column is a sample, and each row a feature" },
  names: { value: "COLUMN", help: "then, the column that names the features (default: detected)" },
};

export const WRITER_FLAGS: FlagTable = {
  format: {
    value: "NAME",
    help: "csv, tsv, json, jsonl, parquet, arrow or xlsx (default: by -o, or as read)",
  },
  into: { value: "TABLE", help: "the table to write, if -o is a database" },
  replace: { help: "replace a database's file, or a server's table" },
  "keep-formulas": { help: "leave text such as =1+1 for a spreadsheet to run" },
};

export function readOptions({ flags, registry, signal }: Session): ReadOptions {
  if (flags.has("header") && flags.has("no-header")) {
    throw usageError("--header and --no-header contradict each other. Give one.");
  }
  const types = flags.pairs("type", "COLUMN=KIND");
  const stray = Object.values(types).find((kind) => !KINDS.includes(kind as ColumnKind));
  if (stray !== undefined) {
    throw usageError(`--type takes the kinds ${KINDS.join(", ")}, not ${quote(stray)}.`);
  }
  return {
    registry,
    signal,
    types: types as ReadOptions["types"],
    header: flags.has("header") || (flags.has("no-header") ? false : undefined),
    everyRow: flags.has("every-row"),
    delimiter: flags.text("delimiter"),
    encoding: flags.text("encoding"),
    missing: flags.has("missing") ? flags.all("missing") : undefined,
    dateOrder: flags.choice("date-order", ["dmy", "mdy"]),
    decimal: flags.choice("decimal", ["point", "comma"]),
    labelCase: flags.choice("label-case", ["merge", "keep"]),
    sheet: flags.text("sheet"),
    table: flags.text("table"),
    sql: flags.text("sql"),
  };
}

export function standardInput({ signal }: Session): AsyncIterable<Uint8Array> {
  return addAbortSignal(signal, process.stdin);
}

/** A file's rows as a model reads them, a chunk at a time. */
export async function* readChunks(
  path: string,
  model: { readonly schema: ChunkOptions["schema"] },
  session: Session,
  options?: ChunkOptions,
): AsyncGenerator<Table> {
  const source = path === "-" ? standardInput(session) : path;
  const all = { ...readOptions(session), schema: model.schema, ...options };
  try {
    for await (const chunk of readTableChunks(source, all)) {
      for (const message of chunk.notices) session.warn({ code: "reading", message });
      session.progress.show({ stage: "Working", metrics: { rows: chunk.rowOffset } });
      yield chunk;
    }
  } finally {
    if (path === "-") process.stdin.destroy();
  }
}

/** Works on each chunk in turn, while the result before it is written and the next is parsed. */
export async function* mapChunks<Result>(
  chunks: AsyncIterable<Table>,
  work: (chunk: Table) => Promise<Result>,
): AsyncGenerator<Result> {
  let pending: Promise<Result> | undefined;
  for await (const chunk of chunks) {
    const earlier = pending && [await pending];
    pending = work(chunk);
    // It is awaited in its turn; until then a failure must not count as unhandled.
    pending.catch(() => undefined);
    // Lets the work reach the other threads before this one gets busy.
    await new Promise((resume) => setImmediate(resume));
    yield* earlier ?? [];
  }
  if (pending) yield await pending;
}

export async function readWhole(
  path: string,
  session: Session,
  options?: ReadOptions,
): Promise<Table> {
  const source = path === "-" ? standardInput(session) : path;
  const table = await readTable(source, {
    ...readOptions(session),
    ...session.taskOptions,
    ...options,
  });
  for (const message of table.notices) session.warn({ code: "reading", message });
  return table;
}

// biome-ignore lint/suspicious/noControlCharactersInRegex: they are what it looks for.
export const CONTROLS = /[\u0000-\u0008\u000b-\u001f\u007f-\u009f\u202a-\u202e\u2066-\u2069]/g;

/** Writes rows to the file of `-o`, or to standard output. */
export async function writeChunks(
  chunks: AsyncIterable<Table<unknown>> | Iterable<Table<unknown>>,
  session: Session,
): Promise<void> {
  const { flags, registry, signal, output, files } = session;
  const format = flags.text("format") ?? (flags.has("json") ? "json" : undefined);
  const options = { registry, signal, format, neutraliseFormulas: !flags.has("keep-formulas") };
  const watched = files.watch(chunks);
  if (output) {
    const keepTitles = files.rewrites(output);
    const all = {
      ...options,
      keepTitles,
      table: flags.text("into"),
      replace: flags.has("replace"),
    };
    return files.replace(output, () => writeTable(watched, output, all));
  }
  const decoder = process.stdout.isTTY ? new TextDecoder() : undefined;
  for await (const piece of encodeTable(watched, options)) {
    await session.print(
      decoder?.decode(piece, { stream: true }).replace(CONTROLS, escapeCharacter) ?? piece,
    );
  }
}

/** Writes a table beside the command's result, in the format of the path's extension. */
export function writeTableFile(
  table: Table<unknown>,
  path: string,
  session: Session,
): Promise<void> {
  const options = { registry: session.registry, neutraliseFormulas: true };
  return session.files.replace(path, () => writeTable(table, path, options));
}
