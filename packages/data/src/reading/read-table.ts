import {
  createTask,
  invalidData,
  messageOf,
  option,
  quote,
  quotePath,
  type Task,
  TractaError,
  unsupported,
} from "@tracta/core";
import { type CellValue, type ColumnSchema, schemaOf } from "../columns/column.js";
import type { DatabaseEngine } from "../databases/catalog.js";
import { engineOfBytes, isServer } from "../databases/engines.js";
import { readDelimited } from "../delimited/read.js";
import type { Dialect } from "../file-form.js";
import { detectFormat, formatOfPath } from "../formats/detect.js";
import { registryOr } from "../formats/plugin.js";
import { type FormatInput, type RecordBatch, TableFormat } from "../formats/table-format.js";
import { ColumnDigest } from "../inference/digest.js";
import { inferColumn } from "../inference/infer-kind.js";
import { Typist } from "../inference/typist.js";
import type { RawTable } from "../raw/raw-column.js";
import type { Table } from "../table.js";
import { csvFromBatches, rawFromBatches } from "./batches.js";
import { byteOrderMark, toUtf8 } from "./decode.js";
import { withModelNames } from "./model-names.js";
import {
  CHUNK_RULES,
  type ChunkOptions,
  checkOptions,
  keepsEmptyRows,
  READ_RULES,
  type ReadOptions,
} from "./options.js";
import { gunzip, pathOf, peek, piecesOf, type TableSource } from "./source.js";

type RowsPerTable = (width: number) => number;

/** Libraries and plugins fail on a damaged file in their own ways; users get one kind of error. */
async function* guardedRead(
  format: TableFormat,
  name: string,
  input: FormatInput,
  task: Task,
): AsyncGenerator<RecordBatch> {
  if (!format.read) {
    throw unsupported(`The format ${quote(name)} cannot be read. Save the table as CSV.`);
  }
  try {
    for await (const batch of format.read(input)) {
      task.report("reading");
      await task.pause();
      yield batch;
    }
  } catch (cause) {
    if (cause instanceof TractaError) throw cause;
    throw new TractaError(
      "invalid-data",
      `Cannot read ${input.source} as ${name}: ${quote(messageOf(cause))}. Copy or export the file again.`,
      { cause },
    );
  }
}

async function* readFormat(
  name: string,
  input: FormatInput,
  options: ReadOptions,
  task: Task,
  rowsPerTable: RowsPerTable,
): AsyncGenerator<RawTable> {
  const { source } = input;
  const text = toUtf8(input.pieces, { encoding: options.encoding }, source, "a table");
  if (name === "csv" || name === "tsv") {
    const delimiter = options.delimiter ?? (name === "tsv" ? "\t" : undefined);
    return yield* readDelimited(text, source, { ...options, delimiter }, task, rowsPerTable);
  }
  const format = await registryOr(options.registry).get(TableFormat, name);
  const batches = guardedRead(
    format,
    name,
    format.textual ? { ...input, pieces: text } : input,
    task,
  );
  const first = await batches.next();
  async function* all(): AsyncGenerator<RecordBatch> {
    if (!first.done) yield first.value;
    yield* batches;
  }
  if (first.done || "columns" in first.value)
    yield* rawFromBatches(all(), source, rowsPerTable, keepsEmptyRows(options));
  else
    yield* readDelimited(
      csvFromBatches(all()),
      source,
      { ...options, delimiter: "," },
      task,
      rowsPerTable,
    );
}

async function* readFromDatabase(
  engine: DatabaseEngine,
  location: string,
  options: ReadOptions,
  task: Task,
  rowsPerTable: RowsPerTable,
): AsyncGenerator<RawTable> {
  const { readDatabase } = await import("#databases");
  const source = quotePath(location);
  async function* batches(): AsyncGenerator<RecordBatch> {
    for await (const batch of readDatabase(engine, location, options)) {
      task.report("reading");
      await task.pause();
      yield batch;
    }
  }
  let rows = 0;
  for await (const table of rawFromBatches(
    batches(),
    source,
    rowsPerTable,
    keepsEmptyRows(options),
  )) {
    rows += table.rowCount;
    if (rows === 0 && !options.schema)
      throw invalidData(`That table or query of ${source} has no rows.`);
    yield options.schema ? withModelNames(table, options.schema) : table;
  }
}

async function* readRaw(
  from: TableSource,
  options: ReadOptions,
  task: Task,
  rowsPerTable: RowsPerTable,
): AsyncGenerator<RawTable> {
  await task.pause();
  const path = pathOf(from);
  const source = path === undefined ? "the input" : quotePath(path);
  if (typeof from === "string" && isServer(from))
    return yield* readFromDatabase("postgres", from, options, task, rowsPerTable);
  const opened = piecesOf(from, source);
  try {
    let [head, pieces] = await peek(opened, 1024);
    const engine = engineOfBytes(head);
    if (engine && typeof from === "string")
      return yield* readFromDatabase(engine, from, options, task, rowsPerTable);
    if (head[0] === 0x1f && head[1] === 0x8b)
      [head, pieces] = await peek(gunzip(pieces, source), 1024);
    const name =
      options.format ?? (await detectFormat(head, path, source, registryOr(options.registry)));
    const notices: string[] = [];
    const input = {
      pieces,
      source,
      sheet: options.sheet,
      notify: (notice: string) => void notices.push(notice),
    };
    const marks = {
      byteOrderMark: byteOrderMark(head) !== undefined,
      crlf: head[head.indexOf(10) - 1] === 13,
      isTsv: (options.format ?? formatOfPath(path)) === "tsv",
    };
    let rows = 0;
    for await (const table of readFormat(name, input, options, task, rowsPerTable)) {
      rows += table.rowCount;
      if (rows === 0 && !options.schema) {
        const remedy =
          table.dialect === undefined
            ? "Give at least one."
            : `If its only line is data, use ${option("header", false)}.`;
        throw invalidData(`There are no rows in ${source}. ${remedy}`);
      }
      const isDelimited = name === "csv" || name === "tsv";
      const found: RawTable = {
        ...table,
        notices: [...notices.splice(0), ...table.notices],
        dialect:
          table.dialect && (isDelimited ? { ...table.dialect, ...marks } : { delimiter: "," }),
      };
      yield options.schema ? withModelNames(found, options.schema) : found;
    }
  } finally {
    // Not awaited: a stream that is waiting for input would hold up the error.
    opened.return(undefined).catch(() => undefined);
  }
}

async function runSteps<Result>(steps: Generator<void, Result>, task: Task): Promise<Result> {
  for (let step = steps.next(); ; step = steps.next()) {
    if (step.done) return step.value;
    await task.pause();
  }
}

/** One table of all the rows of some batches, which may be none. */
export async function typeBatches(
  batches: AsyncIterable<RecordBatch>,
  source: string,
  options: ReadOptions,
): Promise<Table> {
  const tables: RawTable[] = [];
  for await (const raw of rawFromBatches(batches, quote(source), () => Infinity, true))
    tables.push(raw);
  return runSteps(new Typist(options, inferColumn).steps(tables[0]), createTask(options));
}

function chunkSize({ chunkRows }: ChunkOptions): RowsPerTable {
  return (width) => chunkRows ?? Math.max(64, Math.min(8192, Math.floor(2 ** 21 / width)));
}

/**
 * Reads a whole table. Compression, format, layout and types are detected from the
 * content; what was decided is in the table's `notices`.
 *
 * @throws TractaError `ambiguous-data` where the file can be read in two ways. The message names
 * the option that settles it.
 *
 * @example
 * ```ts
 * const penguins = await readTable("penguins.csv");
 * ```
 */
export async function readTable<Row = Record<string, CellValue>>(
  source: TableSource,
  options: ReadOptions = {},
): Promise<Table<Row>> {
  checkOptions("readTable", options, READ_RULES);
  const task = createTask(options);
  const tables: RawTable[] = [];
  for await (const raw of readRaw(source, options, task, () => Infinity)) tables.push(raw);
  const table = await runSteps(new Typist(options, inferColumn).steps<Row>(tables[0]), task);
  task.report("reading", 1, { rows: table.rowCount });
  return table;
}

/**
 * Settles the kinds of a table's columns from all its rows, without holding them. Given to
 * `readTableChunks`, the schema makes the chunks agree with what `readTable` would find.
 */
export async function readSchema(
  source: TableSource,
  options: ChunkOptions = {},
): Promise<{ schema: ColumnSchema[]; notices: string[] }> {
  checkOptions("readSchema", options, CHUNK_RULES);
  const task = createTask(options);
  const digests = new Map<string, ColumnDigest>();
  const notices = new Set<string>();
  let dialect: Dialect | undefined;
  for await (const raw of readRaw(
    source,
    { ...options, keepText: false },
    task,
    chunkSize(options),
  )) {
    for (const notice of raw.notices) notices.add(notice);
    dialect = raw.dialect;
    for (const column of raw.columns) {
      const digest = digests.get(column.name) ?? new ColumnDigest(column.name);
      digests.set(column.name, digest);
      digest.add(column, raw);
    }
    await task.pause();
  }
  const whole: RawTable = {
    columns: Array.from(digests.values(), (digest) => digest.finish()),
    rowCount: 0,
    skippedRows: 0,
    notices: [...notices],
    dialect,
    locate: () => "the table",
  };
  const { columns, context } = await runSteps(
    new Typist(options, inferColumn).columns(whole),
    task,
  );
  return { schema: columns.map(schemaOf), notices: context.notices };
}

/**
 * Reads a table of any length as chunks of rows; there is always at least one. Without a
 * `schema`, the first chunk settles the kinds; `readSchema` lets all rows have a say. Unseen labels are numbered anew in each chunk, and
 * a notice is given only by the first chunk that it applies to.
 */
export async function* readTableChunks<Row = Record<string, CellValue>>(
  source: TableSource,
  options: ChunkOptions = {},
): AsyncGenerator<Table<Row>, void> {
  checkOptions("readTableChunks", options, CHUNK_RULES);
  const typist = new Typist(options, inferColumn);
  const task = createTask(options);
  for await (const raw of readRaw(source, options, task, chunkSize(options))) {
    await task.pause();
    yield typist.type<Row>(raw);
  }
}
