import { invalidData, type TractaError } from "@tracta/core";
import { checkColumnCount, LIMITS, tooLarge } from "../limits.js";
import { EMPTY_CELL } from "../raw/column-builder.js";
import { decodeText } from "../raw/packed-text.js";
import { isNeutralised } from "./formulas.js";

/** Any run of spaces or tabs separates cells. */
export const SPACES = " ";
/** Runs of two or more do, so that a cell can hold single spaces. */
export const WIDE_SPACES = "  ";
/** Each line is one cell. */
export const NO_DELIMITER = "";

const TAB = 9;
const LF = 10;
const CR = 13;
const SPACE = 32;
const QUOTE = 34;
const APOSTROPHE = 39;

const ORDINARY = 0;
const OPENS_QUOTE = 1;
const BLANK = 2;
const ENDS_CELL = 3;

/**
 * Finds the cells of delimited UTF-8 text, without making strings. It rewrites cells with escapes
 * in place, so the bytes must be its own.
 */
export class Scanner {
  /** For each cell, where it starts; see `EMPTY_CELL` for the short ones, which have no end. */
  starts: Int32Array = new Int32Array(1024);
  ends: Int32Array = new Int32Array(1024);
  /** The number of cells in the last record. */
  fields = 0;
  /** The line on which the next record starts. */
  line = 1;
  readonly #classes = new Uint8Array(256);
  /** The separating byte, or -1 if there is no single one. */
  readonly delimiter: number;
  /** How many blanks in a row separate cells; 0 if blanks do not. */
  readonly #gap: number;
  readonly #escaped: number[] = [];
  /** Line breaks inside the quotes of the current record. */
  #breaks = 0;

  constructor(
    delimiter: string,
    readonly source: string,
  ) {
    this.#gap = delimiter === SPACES || delimiter === WIDE_SPACES ? delimiter.length : 0;
    this.delimiter = this.#gap > 0 || delimiter === NO_DELIMITER ? -1 : delimiter.charCodeAt(0);
    const classes = this.#classes;
    classes[SPACE] = classes[TAB] = BLANK;
    classes[QUOTE] = OPENS_QUOTE;
    classes[LF] = classes[CR] = ENDS_CELL;
    if (this.delimiter >= 0) classes[this.delimiter] = ENDS_CELL;
  }

  /**
   * Scans one record into the cells from `first` on. A line break must stand before `limit`.
   *
   * @returns Where the next record starts, or -1 if a quote is still open at `limit`.
   */
  record(bytes: Uint8Array, from: number, limit: number, first: number): number {
    const classes = this.#classes;
    const delimiter = this.delimiter;
    const gap = this.#gap;
    // A bundler turns module constants into variables, which the innermost loop would reload.
    const endsCell = ENDS_CELL | 0;
    const { starts, ends } = this;
    let at = from;
    let cell = first;
    this.#breaks = 0;
    if (this.#escaped.length > 0) this.#escaped.length = 0;

    for (;;) {
      let byte = bytes[at];
      // Binary and coded tables consist of one-character cells.
      while (classes[byte] === ORDINARY && bytes[at + 1] === delimiter) {
        starts[cell++] = ~byte;
        at += 2;
        byte = bytes[at];
      }
      while (classes[byte] === BLANK) byte = bytes[++at];
      let start = at;
      let end = byte === QUOTE ? this.#closingQuote(bytes, at, limit, cell) : 0;
      if (end < 0) return -1;
      if (end > 0) {
        start++;
        at = end + 1;
      } else if (gap > 0) {
        end = at = this.#endOfWords(bytes, at);
      } else {
        while (classes[byte] !== endsCell) {
          at = (at + 1) | 0;
          byte = bytes[at];
        }
        end = at;
        while (end > start && classes[bytes[end - 1]] === BLANK) end--;
      }
      if (end - start > 1) {
        if (end - start > LIMITS.cellBytes) throw this.#longCell();
        if (bytes[start] === APOSTROPHE && this.#escaped.at(-2) !== cell)
          this.#escaped.push(cell, 0);
        starts[cell] = start;
        ends[cell] = end;
      } else starts[cell] = end === start ? EMPTY_CELL : ~bytes[start];
      cell++;

      byte = bytes[at];
      while (classes[byte] === BLANK) byte = bytes[++at];
      if (byte === delimiter) at++;
      else if (byte === LF || byte === CR) break;
    }

    this.fields = cell - first;
    if (cell > starts.length) {
      // Writes past the end of a typed array are dropped, so the record is scanned again.
      checkColumnCount(this.fields - 1, this.source);
      this.reserve(cell * 2);
      return this.record(bytes, from, limit, first);
    }
    if (this.#escaped.length > 0) this.#unescape(bytes);
    this.line += this.#breaks + 1;
    return at + (bytes[at] === CR && at + 1 < limit && bytes[at + 1] === LF ? 2 : 1);
  }

  reserve(cells: number): void {
    if (cells <= this.starts.length) return;
    const { starts, ends } = this;
    this.starts = new Int32Array(cells);
    this.ends = new Int32Array(cells);
    this.starts.set(starts);
    this.ends.set(ends);
  }

  text(bytes: Uint8Array, cell: number): string {
    const start = this.starts[cell];
    if (start >= 0) return decodeText(bytes, start, this.ends[cell]);
    return start === EMPTY_CELL ? "" : String.fromCharCode(~start);
  }

  openQuote(): TractaError {
    return invalidData(
      `A quote opens on line ${this.line + this.#breaks} of ${this.source} and is not closed. Close it, and write a quote inside a cell as "".`,
    );
  }

  #longCell(): TractaError {
    const place = `a cell on line ${this.line} of ${this.source}`;
    return tooLarge(place, LIMITS.cellBytes, "Look for an open quote, or shorten the cell.");
  }

  /** The position of the closing quote; -1 if there is none yet; 0 if the quotes are plain text. */
  #closingQuote(bytes: Uint8Array, open: number, limit: number, cell: number): number {
    let breaks = 0;
    let doubled = false;
    let at = open + 1;
    for (; at < limit; at++) {
      const byte = bytes[at];
      if (byte > QUOTE) continue;
      if (byte === QUOTE) {
        if (bytes[at + 1] !== QUOTE) break;
        doubled = true;
        at++;
      } else if (byte === LF || (byte === CR && bytes[at + 1] !== LF)) breaks++;
    }
    if (at - open > LIMITS.cellBytes + 1) throw this.#longCell();
    if (at >= limit) return -1;
    let next = at + 1;
    while (this.#classes[bytes[next]] === BLANK) next++;
    if (
      this.#classes[bytes[next]] !== ENDS_CELL &&
      !(this.#gap > 0 && (next > at + this.#gap || bytes[at + 1] === TAB))
    ) {
      // `"Tiny" Tim` is harmless, but a quote that swallowed a separator was left open.
      if (breaks > 0 || bytes.subarray(open, at).includes(this.delimiter)) throw this.openQuote();
      return 0;
    }
    this.#breaks += breaks;
    if (doubled) this.#escaped.push(cell, 1);
    return at;
  }

  #endOfWords(bytes: Uint8Array, from: number): number {
    const classes = this.#classes;
    for (let at = from; ; at++) {
      if (classes[bytes[at]] < BLANK) continue;
      if (this.#gap === 1 || bytes[at] !== SPACE || classes[bytes[at + 1]] >= BLANK) return at;
    }
  }

  #unescape(bytes: Uint8Array): void {
    for (let index = 0; index < this.#escaped.length; index += 2) {
      const cell = this.#escaped[index];
      const start = this.starts[cell];
      if (this.#escaped[index + 1]) {
        let to = start;
        for (let at = start, end = this.ends[cell]; at < end; at++) {
          bytes[to++] = bytes[at];
          if (bytes[at] === QUOTE) at++;
        }
        this.ends[cell] = to;
      }
      if (bytes[start] === APOSTROPHE && isNeutralised(this.text(bytes, cell))) this.starts[cell]++;
    }
  }
}
