/** One pass over rows of any number, and a random sample of them that fits in memory. */
import { option, quote, quoteList, type Random, type Task, TractaError } from "@tracta/core";
import type { ColumnSchema, Table } from "@tracta/data";
import type { Cells } from "../columns/cells.js";
import { conform } from "../columns/encode.js";
import { type LeftOutColumn, unknownColumn } from "../columns/left-out.js";
import type { Warn } from "../warnings.js";
import { MEBIBYTE, type Page, type Pages } from "./pages.js";
import { codesFor, Tally } from "./tally.js";

const MOST_COLUMNS = 20_000;
const PAGE_BYTES = 8 * MEBIBYTE;
const LEAST_SAMPLE_ROWS = 1000;

export interface TrainingRows {
  readonly count: number;
  /** One for each column of a page. */
  readonly tallies: readonly Tally[];
  readonly pages: Pages;
  readonly leftOut: readonly LeftOutColumn[];
}

const bytesPerRow = (schema: readonly ColumnSchema[]): number =>
  schema.reduce(
    (total, column) =>
      total +
      (column.kind === "category" ? codesFor(column.labels.length, 0).BYTES_PER_ELEMENT : 8),
    0,
  );

export function chooseColumns(
  table: Table<unknown>,
  ignore: readonly string[],
): { schema: ColumnSchema[]; leftOut: LeftOutColumn[] } {
  const ignored = new Set(ignore.map((name) => table.column(name).name));
  const leftOut: LeftOutColumn[] = [];
  const schema = table.schema.filter(({ name, kind }) => {
    const reason = ignored.has(name) ? "ignored" : kind === "text" ? "text" : undefined;
    if (reason) leftOut.push({ name, reason });
    return !reason;
  });
  if (schema.length > MOST_COLUMNS) {
    throw new TractaError(
      "limit-exceeded",
      `The table has ${schema.length} columns, but a model takes at most ${MOST_COLUMNS}. Keep fewer, or swap rows and columns.`,
    );
  }
  return { schema, leftOut };
}

export function noColumns(leftOut: readonly LeftOutColumn[]): TractaError {
  const names = quoteList(
    leftOut.map(({ name }) => name),
    6,
  );
  return new TractaError(
    "invalid-data",
    `There is no column to fit, as all are empty, ignored, identifiers or free text: ${names}. Use one with ${option("types", { COLUMN: "category" })}.`,
  );
}

/** @param named - Columns that options name, so that a slip is found before all rows are read. */
export async function gatherRows(
  chunks: Iterable<Table<unknown>> | AsyncIterable<Table<unknown>>,
  pages: Pages,
  { ignore, named }: { ignore: readonly string[]; named: readonly string[] },
  { task, warn }: { task: Task; warn: Warn },
): Promise<TrainingRows> {
  let chosen: ReturnType<typeof chooseColumns> | undefined;
  let tallies: Tally[] = [];
  let count = 0;
  for await (const chunk of chunks) {
    for (const message of chunk.notices) warn({ code: "reading", message });
    if (chunk.rowCount === 0) continue;
    if (!chosen) {
      chosen = chooseColumns(chunk, ignore);
      if (chosen.schema.length === 0) throw noColumns(chosen.leftOut);
      const known = chosen.schema.map(({ name }) => name);
      const stray = named.find((name) => !known.includes(String(name).trim().normalize()));
      if (stray !== undefined) throw unknownColumn(String(stray), known, chosen.leftOut);
      tallies = chosen.schema.map((column) => new Tally(column));
    }
    const table = conform(chunk, chosen.schema);
    const columns: Cells[] = [];
    for (const tally of tallies) {
      const { name } = tally.schema;
      if (!table.has(name)) {
        throw new TractaError(
          "invalid-data",
          `From row ${count + 1} on, column ${quote(name)} is absent. Give every chunk the same columns.`,
        );
      }
      columns.push(tally.add(table.column(name)));
      await task.pause();
    }
    const size = Math.max(1024, Math.floor(PAGE_BYTES / bytesPerRow(chosen.schema)));
    for (let start = 0; start < table.rowCount; start += size) {
      await pages.add(columns.map((cells) => cells.subarray(start, start + size)));
    }
    count += table.rowCount;
    task.report("Reading rows", undefined, { rows: count });
  }
  if (!chosen)
    throw new TractaError("invalid-data", "There are no rows to fit. Give at least one.");
  return { count, tallies, pages, leftOut: chosen.leftOut };
}

/** How many rows the learner gets. It refuses a table too wide for even a small sample. */
export function sampleSize(rows: TrainingRows, most: number, memoryMebibytes: number): number {
  const rowBytes = bytesPerRow(rows.tallies.map(({ schema }) => schema));
  const room = Math.floor((memoryMebibytes * MEBIBYTE) / 2 / rowBytes);
  const least = Math.min(rows.count, most, LEAST_SAMPLE_ROWS);
  if (room >= least) return Math.min(rows.count, most, room);
  throw new TractaError(
    "limit-exceeded",
    `Even ${least} rows of these ${rows.tallies.length} columns need ${Math.ceil((2 * least * rowBytes) / MEBIBYTE)} MiB, but the budget is ${memoryMebibytes} MiB. Raise ${option("memory")}, or leave columns out with ${option("ignore")}.`,
  );
}

/** `size` of the rows, each equally likely, in random order. */
export async function sampleRows(
  { count, tallies, pages }: TrainingRows,
  size: number,
  random: Random,
  task: Task,
): Promise<Page> {
  const places = random.permutation(size);
  const sample = tallies.map(({ schema, labels }) =>
    schema.kind === "category" ? codesFor(labels.length, size) : new Float64Array(size),
  );
  let [taken, left] = [0, count];
  for (let index = 0; index < pages.count; index++) {
    const page = await pages.load(index);
    const chosen: number[] = [];
    for (let row = 0; row < page[0].length; row++, left--) {
      const needed = size - taken - chosen.length;
      if (needed === left || random.integer(left) < needed) chosen.push(row);
    }
    for (const [column, cells] of page.entries()) {
      const into = sample[column];
      for (let at = 0; at < chosen.length; at++) into[places[taken + at]] = cells[chosen[at]];
    }
    taken += chosen.length;
    await task.pause();
  }
  return sample;
}
