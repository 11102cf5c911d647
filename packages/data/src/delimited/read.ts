import { type Task, TractaError } from "@tracta/core";
import { LIMITS, tooLarge } from "../limits.js";
import { ColumnBuilder, EMPTY_CELL, SPARE_BYTES } from "../raw/column-builder.js";
import { HeldColumn, HeldRows } from "../raw/held-rows.js";
import type { RawTable } from "../raw/raw-column.js";
import type { ReadOptions } from "../reading/options.js";
import { concatenate } from "../reading/source.js";
import { detectLayout, type Layout } from "./layout.js";
import { countNarrowRows, narrowRowLength } from "./narrow-rows.js";
import { Scanner } from "./scanner.js";

const LF = 10;
const CR = 13;
const HEAD_BYTES = 2 ** 18;
/** The cells scanned before they are handed to their columns; few enough to stay in the cache. */
const BATCH_CELLS = 2 ** 15;
/** A chunk of long rows ends early. */
const CHUNK_BYTES = 2 ** 24;
/** A whole table of so many columns gets its builders only past so many rows. */
const [WIDE, MOST_HELD_ROWS] = [1024, 256];

/** Collects records into raw columns. */
class RowCollector {
  readonly scanner: Scanner;
  readonly #width: number;
  readonly #batchRows: number;
  readonly #createBuilders: () => ColumnBuilder[];
  #store: ColumnBuilder[] | HeldRows;
  #notices: readonly string[];
  rows = 0;
  bytes = 0;
  #skipped = 0;
  /** Blank lines count as skipped rows only once a row follows them. */
  #blankLines = 0;
  /** Pairs of a row and its line, wherever lines do not simply follow each other. */
  #jumps: number[] = [];
  #expectedLine = 0;

  constructor(
    readonly layout: Layout,
    readonly source: string,
    options: ReadOptions,
    readonly mostRows: number,
  ) {
    this.scanner = new Scanner(layout.delimiter, source);
    this.scanner.line = layout.line;
    this.#width = layout.names.length;
    this.#batchRows = Math.max(16, Math.floor(BATCH_CELLS / this.#width));
    this.scanner.reserve((this.#batchRows + 1) * this.#width);
    this.#notices = layout.notices;
    const expectedRows = mostRows <= 2 ** 16 ? mostRows : 0;
    // Parsing a measurement again costs less than looking it up.
    const reals = new Set(
      options.schema?.filter(({ kind }) => kind === "real").map(({ name }) => name),
    );
    this.#createBuilders = () =>
      layout.names.map((name) => new ColumnBuilder(expectedRows, !reals.has(name)));
    this.#store =
      mostRows === Infinity && this.#width >= WIDE
        ? new HeldRows(this.#width)
        : this.#createBuilders();
  }

  /** Takes in a batch of records, and returns where it stopped: at `from` if a quote is open. */
  collect(bytes: Uint8Array, from: number, limit: number): number {
    const { scanner } = this;
    const width = this.#width;
    const most = Math.min(this.#batchRows, this.mostRows - this.rows);
    let at = this.#collectNarrow(bytes, from, limit, most);
    if (at > from) return at;
    let rows = 0;
    while (rows < most && at < limit) {
      const { line } = scanner;
      const first = rows * width;
      const next = scanner.record(bytes, at, limit, first);
      if (next < 0) break;
      at = next;
      const { starts, fields } = scanner;
      let filled = fields;
      while (filled > 0 && starts[first + filled - 1] === EMPTY_CELL) filled--;
      if (filled === 0) {
        if (fields === 1) this.#blankLines++;
        else this.#skipped++;
        continue;
      }
      if (fields < width || filled > width) throw this.#ragged(line, fields);
      if (line !== this.#expectedLine) this.#jump(this.rows + rows, line);
      this.#expectedLine = line + 1;
      rows++;
    }
    const store = this.#store;
    if (store instanceof HeldRows) {
      store.add(bytes, from, at, scanner, rows);
      if (store.rows > MOST_HELD_ROWS)
        this.#store = this.#createBuilders().map((builder, column) => store.feed(builder, column));
    } else {
      const view = new DataView(bytes.buffer);
      for (let column = 0; column < width; column++) {
        store[column].add(view, scanner.starts, scanner.ends, column, width, rows);
      }
    }
    this.rows += rows;
    this.bytes += at - from;
    return at;
  }

  get hasNews(): boolean {
    return this.rows > 0 || this.#skipped > 0;
  }

  finish(): RawTable {
    const { source, layout } = this;
    const jumps = this.#jumps;
    const store = this.#store;
    const table: RawTable = {
      columns: layout.names.map((name, column) => {
        const isIndex = column === 0 && layout.hasIndex === true;
        return store instanceof HeldRows
          ? new HeldColumn(name, isIndex, store, column)
          : { name, isIndex, ...store[column].finish() };
      }),
      rowCount: this.rows,
      skippedRows: this.#skipped,
      notices: this.#notices,
      delimiter: layout.delimiter,
      locate(row) {
        let jump = jumps.length - 2;
        while (jump > 0 && jumps[jump] > row) jump -= 2;
        return `line ${jumps[jump + 1] + row - jumps[jump]} of ${source}`;
      },
    };
    this.#notices = [];
    this.#jumps = [];
    this.rows = this.bytes = this.#skipped = this.#expectedLine = 0;
    return table;
  }

  #collectNarrow(bytes: Uint8Array, from: number, limit: number, most: number): number {
    const { scanner } = this;
    const store = this.#store;
    if (scanner.delimiter < 0 || store instanceof HeldRows) return from;
    const width = this.#width;
    const length = narrowRowLength(bytes, from, limit, width);
    const room = Math.min(most, Math.floor((limit - from) / length));
    const rows = countNarrowRows(bytes, from, room, width, length, scanner.delimiter);
    // Short runs would cost a call per column for a few cells each.
    if (rows === 0 || rows < Math.min(room, 16)) return from;
    for (let column = 0; column < width; column++) {
      store[column].addNarrow(bytes, from + 2 * column, length, rows);
    }
    if (scanner.line !== this.#expectedLine) this.#jump(this.rows, scanner.line);
    scanner.line += rows;
    this.#expectedLine = scanner.line;
    this.rows += rows;
    this.bytes += rows * length;
    return from + rows * length;
  }

  #jump(row: number, line: number): void {
    this.#jumps.push(row, line);
    this.#skipped += this.#blankLines;
    this.#blankLines = 0;
  }

  #ragged(line: number, fields: number): TractaError {
    return new TractaError(
      "invalid-data",
      `Line ${line} of ${this.source} has ${fields} ${fields === 1 ? "cell" : "cells"}, but the table has ${this.#width} ${this.#width === 1 ? "column" : "columns"}. Correct the line, quote cells that hold the separator, or name it with --delimiter.`,
    );
  }
}

/** The end of the last whole line. A final CR may be half of a CRLF, so it does not count. */
function endOfLines(bytes: Uint8Array): number {
  let end = bytes.at(-1) === CR ? bytes.length - 1 : bytes.length;
  while (end > 0 && bytes[end - 1] !== LF && bytes[end - 1] !== CR) end--;
  return end;
}

/** Enough whole lines to judge a file by, or 0 if more bytes are needed for that. */
function endOfHead(bytes: Uint8Array, limit: number, final: boolean): number {
  let lines = 0;
  for (let at = 0; at < limit; at++) {
    if (bytes[at] !== LF && (bytes[at] !== CR || bytes[at + 1] === LF)) continue;
    if (++lines >= 1000 || (at >= HEAD_BYTES && (lines >= 30 || at >= 2 ** 23))) return at + 1;
  }
  return final ? limit : 0;
}

/**
 * Reads delimited UTF-8 text as raw tables. There is always at least one.
 *
 * @param rowsPerTable - The most rows in one, given the number of columns.
 */
export async function* readDelimited(
  pieces: AsyncIterable<Uint8Array>,
  source: string,
  options: ReadOptions,
  task: Task,
  rowsPerTable: (width: number) => number,
): AsyncGenerator<RawTable> {
  let collector: RowCollector | undefined;
  let buffer = new Uint8Array(0);
  let pending: Uint8Array[] = [];
  let [pendingBytes, wanted, rows, tables] = [0, 0, 0, 0];

  function* drain(final: boolean): Generator<RawTable> {
    if (final) pending.push(Uint8Array.of(LF));
    // One buffer serves all pieces. What was left over lies in it, and is moved to its front.
    const length = pendingBytes + 1 + SPARE_BYTES;
    if (buffer.length < length) buffer = new Uint8Array(length + (length >> 3));
    const bytes = concatenate(pending, buffer);
    const limit = final ? bytes.length : endOfLines(bytes);
    let at = 0;
    const head = collector ? 0 : endOfHead(bytes, limit, final);
    if (head > 0) {
      const layout = detectLayout(bytes.subarray(0, head), source, options);
      collector = new RowCollector(layout, source, options, rowsPerTable(layout.names.length));
      at = layout.start;
    }
    while (collector && at < limit) {
      const next = collector.collect(bytes, at, limit);
      if (next === at && final) throw collector.scanner.openQuote();
      if (next === at) break;
      at = next;
      const chunked = collector.mostRows < Infinity;
      if (!chunked && collector.bytes > LIMITS.tableBytes) {
        throw tooLarge(source, LIMITS.tableBytes, "Read it in chunks, or use a part of its rows.");
      }
      if (
        collector.rows === collector.mostRows ||
        (chunked && collector.rows > 0 && collector.bytes > CHUNK_BYTES)
      ) {
        rows += collector.rows;
        tables++;
        yield collector.finish();
      }
    }
    pending = [bytes.subarray(at)];
    pendingBytes = bytes.length - at;
    if (pendingBytes > LIMITS.rowBytes) {
      throw tooLarge(`a row of ${source}`, LIMITS.rowBytes, "Check that the file is a table.");
    }
    // Waiting for as much again keeps the rescanning of a long record linear.
    wanted = Math.min(2 * pendingBytes, LIMITS.rowBytes + 1);
  }

  for await (const piece of pieces) {
    pending.push(piece);
    pendingBytes += piece.length;
    if (pendingBytes < wanted) continue;
    yield* drain(false);
    task.report("reading", undefined, { rows: rows + (collector?.rows ?? 0) });
    await task.pause();
  }
  yield* drain(true);
  if (collector && (collector.hasNews || tables === 0)) yield collector.finish();
}
