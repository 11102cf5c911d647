import { createTask, messageOf, quote, type Task, TractaError } from "@tracta/core";
import type { CellValue } from "../columns/column.js";
import { readDelimited } from "../delimited/read.js";
import { detectFormat } from "../formats/detect.js";
import { registryOr } from "../formats/plugin.js";
import { type FormatInput, type RecordBatch, TableFormat } from "../formats/table-format.js";
import { Typist } from "../inference/typist.js";
import type { RawTable } from "../raw/raw-column.js";
import type { Table } from "../table.js";
import { csvFromBatches, rawFromBatches } from "./batches.js";
import { toUtf8 } from "./encoding.js";
import {
  CHUNK_RULES,
  type ChunkOptions,
  checkOptions,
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
    throw new TractaError(
      "unsupported",
      `The format ${quote(name)} cannot be read. Save the table as CSV.`,
    );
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
  const { source, notify } = input;
  const text = toUtf8(input.pieces, options.encoding, source, notify);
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
  if (first.done || "columns" in first.value) yield* rawFromBatches(all(), source, rowsPerTable);
  else
    yield* readDelimited(
      csvFromBatches(all()),
      source,
      { ...options, delimiter: "," },
      task,
      rowsPerTable,
    );
}

async function* readRaw(
  from: TableSource,
  options: ReadOptions,
  task: Task,
  rowsPerTable: RowsPerTable,
): AsyncGenerator<RawTable> {
  await task.pause();
  const path = pathOf(from);
  const source = path === undefined ? "the input" : JSON.stringify(path);
  const opened = piecesOf(from, source);
  try {
    let [head, pieces] = await peek(opened, 1024);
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
    let rows = 0;
    for await (const table of readFormat(name, input, options, task, rowsPerTable)) {
      rows += table.rowCount;
      if (rows === 0 && !options.schema) {
        const remedy =
          table.delimiter === undefined
            ? "Give at least one."
            : "If its only line is data, use --no-header (option header).";
        throw new TractaError("invalid-data", `There are no rows in ${source}. ${remedy}`);
      }
      yield { ...table, notices: [...notices.splice(0), ...table.notices] };
    }
  } finally {
    // Not awaited: a stream that is waiting for input would hold up the error.
    opened.return(undefined).catch(() => undefined);
  }
}

/** A row of totals is kept, as it could be data, but would pass for a far outlier. */
function noticeTotals({ columns, rowCount, locate }: RawTable): string[] {
  const last = rowCount - 1;
  const isTotal = columns.slice(0, 3).some(({ entries, codes }) => {
    if (last < 2 || !/^(?:(?:grand )?totals?|sum|summe|gesamt):?$/i.test(entries.text(codes[last])))
      return false;
    return codes.indexOf(codes[last]) === last;
  });
  return isTotal
    ? [
        `The last row, ${locate(last)}, looks like totals but is read as data. Remove it if it is not.`,
      ]
    : [];
}

/**
 * Reads a whole table. Compression, format, encoding, layout and types are detected from the
 * content; what was decided is in the table's `notices`.
 *
 * @throws TractaError `ambiguous-data` where the file can be read in two ways. The message names
 * the option that settles it.
 */
export async function readTable<Row = Record<string, CellValue>>(
  source: TableSource,
  options: ReadOptions = {},
): Promise<Table<Row>> {
  checkOptions("readTable", options, READ_RULES);
  const task = createTask(options);
  const tables: RawTable[] = [];
  for await (const raw of readRaw(source, options, task, () => Infinity)) tables.push(raw);
  const [raw] = tables;
  const steps = new Typist(options).steps<Row>({
    ...raw,
    notices: [...raw.notices, ...noticeTotals(raw)],
  });
  for (let step = steps.next(); ; step = steps.next()) {
    if (step.done) {
      task.report("reading", 1, { rows: step.value.rowCount });
      return step.value;
    }
    await task.pause();
  }
}

/**
 * Reads a table of any length as chunks of rows; there is always at least one. Without a
 * `schema`, the first chunk settles the kinds. Unseen labels are numbered anew in each chunk, and
 * a notice is given only by the first chunk that it applies to.
 */
export async function* readTableChunks<Row = Record<string, CellValue>>(
  source: TableSource,
  options: ChunkOptions = {},
): AsyncGenerator<Table<Row>, void> {
  checkOptions("readTableChunks", options, CHUNK_RULES);
  const typist = new Typist(options);
  const task = createTask(options);
  const rowsPerTable: RowsPerTable = (width) =>
    options.chunkRows ?? Math.max(64, Math.min(8192, Math.floor(2 ** 21 / width)));
  for await (const raw of readRaw(source, options, task, rowsPerTable)) {
    await task.pause();
    yield typist.type<Row>(raw);
  }
}
