import { invalidData, option, type TractaError } from "@tracta/core";
import { ColumnBuilder, EMPTY_CELL } from "../raw/column-builder.js";
import { HeldColumn, HeldRows } from "../raw/held-rows.js";
import type { RawCells, RawTable } from "../raw/raw-column.js";
import { keepsEmptyRows, type ReadOptions } from "../reading/options.js";
import { AsideRows } from "./aside-rows.js";
import { isSubtotal } from "./asides.js";
import { ColumnSums } from "./column-sums.js";
import { isWord } from "./header.js";
import type { Layout } from "./layout.js";
import { countNarrowRows, narrowRowLength } from "./narrow-rows.js";
import { Scanner } from "./scanner.js";

/** The cells scanned before they are handed to their columns; few enough to stay in the cache. */
const BATCH_CELLS = 2 ** 15;
/** A whole table of so many columns gets its builders only past so many rows. */
const WIDE = 1024;
const MOST_HELD_ROWS = 256;
/** The bytes of "otal" in lower case, as one little-endian word. */
const OTAL = 0x6c61746f;

/** It is made apart from its table, so that keeping it keeps no cells alive. */
function locator(jumps: readonly number[], source: string): RawTable["locate"] {
  return (row) => {
    let jump = jumps.length - 2;
    while (jump > 0 && jumps[jump] > row) jump -= 2;
    return `line ${jumps[jump + 1] + row - jumps[jump]} of ${source}`;
  };
}

/** Collects records into raw columns. */
export class RowCollector {
  readonly scanner: Scanner;
  readonly asides: AsideRows;
  readonly #width: number;
  readonly #keepEmptyRows: boolean;
  readonly #findAsides: boolean;
  /** The bytes of the header's last cell, if a row could be told to repeat the header. */
  readonly #lastHeading?: Uint8Array;
  readonly #sums: ColumnSums;
  readonly #batchRows: number;
  readonly #createBuilders: () => ColumnBuilder[];
  #store: ColumnBuilder[] | HeldRows;
  #notices: readonly string[];
  rows = 0;
  bytes = 0;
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
    this.#keepEmptyRows = keepsEmptyRows(options);
    this.#findAsides = !options.everyRow && this.#width > 1;
    this.#sums = new ColumnSums(this.#findAsides ? layout.body : [], this.#width);
    this.asides = new AsideRows(layout, options.keepText !== false);
    if (layout.units) this.asides.add(0, layout.units, "units", layout.line - 1);
    if (this.#findAsides && layout.header?.some(isWord)) {
      this.#lastHeading = new TextEncoder().encode(layout.header[this.#width - 1] ?? "");
    }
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
    const view = new DataView(bytes.buffer);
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
        if (fields === 1 && (width > 1 || !this.#keepEmptyRows)) {
          this.#blankLines++;
          continue;
        }
        if (!this.#keepEmptyRows) {
          this.asides.add(this.rows + rows, []);
          continue;
        }
        starts.fill(EMPTY_CELL, first, first + width);
      } else if (fields < width || filled > width) throw this.#ragged(line, fields);
      else if (this.#findAsides && this.#isSuspect(bytes, view, first)) {
        if (this.#setAside(bytes, first, this.rows + rows, line)) continue;
      }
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
      for (let column = 0; column < width; column++) {
        store[column].add(view, scanner.starts, scanner.ends, column, width, rows);
      }
    }
    this.rows += rows;
    this.bytes += at - from;
    return at;
  }

  get hasNews(): boolean {
    return this.rows > 0 || this.asides.count > 0;
  }

  /** Whether a row holds the sums of all the rows so far. It can be asked only once. */
  holdsSums(row: readonly string[]): boolean {
    if (!this.#sums.couldBeIn(row)) return false;
    const store = this.#store;
    this.#sums.add(
      (column): RawCells =>
        store instanceof HeldRows ? store.cellsOf(column) : store[column].cells(),
    );
    return this.#sums.areIn(row);
  }

  finish(): RawTable {
    const { source, layout } = this;
    const store = this.#store;
    const aside = this.asides.take();
    const table: RawTable = {
      columns: layout.names.map((name, column) => {
        const isIndex = column === 0 && layout.hasIndex === true;
        return store instanceof HeldRows
          ? new HeldColumn(name, isIndex, store, column)
          : { name, isIndex, ...store[column].finish() };
      }),
      rowCount: this.rows,
      skippedRows: aside.count,
      asides: aside.rows,
      notices: [...this.#notices, ...aside.notices],
      dialect: { delimiter: layout.delimiter, titles: layout.titles },
      locate: locator(this.#jumps, source),
    };
    if (this.mostRows < Infinity) this.#sums.add((column) => table.columns[column]);
    this.#notices = [];
    this.#jumps = [];
    this.rows = this.bytes = this.#expectedLine = 0;
    return table;
  }

  /** A quick look at the bytes, for a row that ends as the header does or starts with a total. */
  #isSuspect(bytes: Uint8Array, view: DataView, first: number): boolean {
    const { starts, ends } = this.scanner;
    const isLong = starts[first] >= 0 && ends[first] - starts[first] >= 7;
    if (isLong && (view.getInt32(ends[first] - 4, true) | 0x20202020) === OTAL) return true;
    const heading = this.#lastHeading;
    if (!heading) return false;
    const last = first + this.#width - 1;
    const start = starts[last];
    if (start < 0) return heading.length <= 1 && ~start === (heading[0] ?? ~EMPTY_CELL);
    return ends[last] - start === heading.length && bytes[start] === heading[0];
  }

  /** Takes a row out of the data if it repeats the header or holds subtotals. */
  #setAside(bytes: Uint8Array, first: number, before: number, line: number): boolean {
    const cells = Array.from({ length: this.#width }, (_, at) =>
      this.scanner.text(bytes, first + at).trim(),
    );
    const isHeader =
      this.#lastHeading &&
      cells.every(
        (cell, at) =>
          cell.replaceAll('"', "") === (this.layout.header?.[at] ?? "").replaceAll('"', ""),
      );
    if (!isHeader && !isSubtotal(cells)) return false;
    this.asides.add(before, cells, isHeader ? "header" : "subtotals", line);
    return true;
  }

  #collectNarrow(bytes: Uint8Array, from: number, limit: number, most: number): number {
    const { scanner } = this;
    const store = this.#store;
    if (scanner.delimiter < 0 || store instanceof HeldRows) return from;
    // A header of single letters would pass for such a row.
    if (this.#lastHeading && this.layout.header?.every(({ length }) => length === 1)) return from;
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
    this.asides.count += this.#blankLines;
    this.#blankLines = 0;
  }

  #ragged(line: number, fields: number): TractaError {
    return invalidData(
      `Line ${line} of ${this.source} has ${fields} ${fields === 1 ? "cell" : "cells"}, but the table has ${this.#width} ${this.#width === 1 ? "column" : "columns"}. Correct the line, quote cells that hold the separator, or name it with ${option("delimiter")}.`,
    );
  }
}
