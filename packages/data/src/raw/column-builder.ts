import { type Codes, createCodes } from "../columns/column.js";
import { tooLarge } from "../limits.js";
import { PackedText } from "./packed-text.js";
import type { RawCells } from "./raw-column.js";

/** The start of an empty cell. That of a one-byte cell is `~byte`; any other is a position. */
export const EMPTY_CELL = ~256;

/** Cells are read four bytes at a step, so this many spare bytes must follow the last. */
export const SPARE_BYTES = 4;

const MAX_COLUMN_BYTES = 2 ** 30;

const scratch = new DataView(new ArrayBuffer(SPARE_BYTES));

function viewOfByte(byte: number): DataView {
  scratch.setUint8(0, byte);
  return scratch;
}

/** Writes the entries of one-byte cells, and returns the row of the first that has none yet. */
function copyKnown(
  bytes: Uint8Array,
  first: number,
  stride: number,
  entryOfByte: Int32Array,
  codes: Codes,
  from: number,
  to: number,
): number {
  let at = first | 0;
  let row = from | 0;
  for (; row + 4 <= to; row += 4) {
    const a = entryOfByte[bytes[at]];
    const b = entryOfByte[bytes[(at + stride) | 0]];
    const c = entryOfByte[bytes[(at + 2 * stride) | 0]];
    const d = entryOfByte[bytes[(at + 3 * stride) | 0]];
    if ((a | b | c | d) < 0) break;
    codes[row] = a;
    codes[row + 1] = b;
    codes[row + 2] = c;
    codes[row + 3] = d;
    at = (at + 4 * stride) | 0;
  }
  for (; row < to && entryOfByte[bytes[at]] >= 0; row++, at += stride)
    codes[row] = entryOfByte[bytes[at]];
  return row;
}

/** Gathers the cells of one column from bytes, keeping each different text once. */
export class ColumnBuilder {
  #codes: Codes = new Int8Array(0);
  #rows = 0;
  #text: DataView = new DataView(new ArrayBuffer(64));
  /** The bytes that `#text` can take. Asking a DataView for its length is slow. */
  #room = 64 - SPARE_BYTES;
  #offsets: Int32Array = new Int32Array(16);
  #count = 1;
  /** The entry of each one-byte cell, and last of the empty one; -1 until it is seen. */
  readonly #short = new Int32Array(257).fill(-1, 0, 256);
  /** Pairs of hash and entry, by open addressing. Dropped once sharing entries stops paying. */
  #slots: Int32Array | undefined;
  readonly #expectedRows: number;

  constructor(expectedRows: number, shareEntries: boolean) {
    this.#expectedRows = expectedRows;
    this.#slots = shareEntries ? new Int32Array(32) : undefined;
  }

  /** Adds `rows` cells, which stand `stride` apart in `starts` and `ends` from `first` on. */
  add(
    bytes: DataView,
    starts: Int32Array,
    ends: Int32Array,
    first: number,
    stride: number,
    rows: number,
  ): void {
    const last = this.#reserve(rows);
    const short = this.#short;
    let codes = this.#codes;
    for (let row = this.#rows, cell = first; row < last; row++, cell += stride) {
      const start = starts[cell];
      let entry = start < 0 ? short[~start] : -1;
      if (entry < 0) {
        if (start >= 0) entry = this.#enter(bytes, start, ends[cell]);
        else entry = short[~start] = this.#append(viewOfByte(~start), 0, 1);
        codes = this.#codes;
      }
      codes[row] = entry;
    }
    this.#rows = last;
  }

  /** Adds `rows` one-byte cells, which stand `stride` apart in `bytes` from `first` on. */
  addNarrow(bytes: Uint8Array, first: number, stride: number, rows: number): void {
    const last = this.#reserve(rows);
    const base = first - this.#rows * stride;
    for (let row = this.#rows; row < last; ) {
      row = copyKnown(bytes, base + row * stride, stride, this.#short, this.#codes, row, last);
      const at = base + row * stride;
      if (row < last) this.#short[bytes[at]] = this.#append(viewOfByte(bytes[at]), 0, 1);
    }
    this.#rows = last;
  }

  /** The cells so far. */
  cells(): RawCells {
    const offsets = this.#offsets.slice(0, this.#count + 1);
    const entries = new PackedText(
      new Uint8Array(this.#text.buffer.slice(0, offsets[this.#count])),
      offsets,
    );
    const codes =
      this.#rows === this.#codes.length ? this.#codes : this.#codes.slice(0, this.#rows);
    return { entries, codes };
  }

  /** Hands over the cells, and starts afresh in the same working memory. */
  finish(): RawCells {
    const cells = this.cells();
    if (this.#expectedRows === 0) {
      // A whole table has no next chunk, and should not hold every column twice.
      this.#text = new DataView(new ArrayBuffer(SPARE_BYTES));
      this.#offsets = new Int32Array(16);
      this.#room = 0;
    }
    this.#codes = new Int8Array(0);
    this.#short.fill(-1, 0, 256);
    this.#slots?.fill(0);
    this.#rows = 0;
    this.#count = 1;
    return cells;
  }

  /** Makes room for more rows, and returns how many there will be. */
  #reserve(rows: number): number {
    const last = this.#rows + rows;
    if (last > this.#codes.length) {
      this.#moveCodes(Math.max(last, this.#expectedRows, Math.ceil(this.#codes.length * 1.5)));
    }
    return last;
  }

  #moveCodes(capacity: number): void {
    const codes = createCodes(this.#count, capacity);
    codes.set(this.#codes);
    this.#codes = codes;
  }

  #enter(bytes: DataView, start: number, end: number): number {
    const slots = this.#slots;
    if (!slots) return this.#append(bytes, start, end);
    // The last word holds one to four of the cell's bytes; shifting drops the others.
    const last = start + ((end - start - 1) & ~3);
    const spare = (last + 4 - end) << 3;
    const tail = bytes.getInt32(last, true) << spare;
    let hash = Math.imul(tail ^ (tail >>> 16), 0x2c1b3c6d);
    for (let at = start; at < last; at += 4) {
      hash = Math.imul(hash ^ (hash >>> 15) ^ bytes.getInt32(at, true), 0x297a2d39);
    }
    hash ^= hash >>> 15;
    const known = this.#text;
    const offsets = this.#offsets;
    const mask = slots.length - 2;
    let slot = hash & mask;
    for (let entry = slots[slot + 1]; entry !== 0; entry = slots[slot + 1]) {
      let other = offsets[entry];
      if (slots[slot] === hash && offsets[entry + 1] - other === end - start) {
        let at = start;
        for (; at < last && bytes.getInt32(at, true) === known.getInt32(other, true); other += 4)
          at += 4;
        if (at === last && known.getInt32(other, true) << spare === tail) return entry;
      }
      slot = (slot + 2) & mask;
    }
    slots[slot] = hash;
    slots[slot + 1] = this.#append(bytes, start, end);
    if (this.#count * 4 > slots.length) this.#rehash(slots);
    return this.#count - 1;
  }

  #rehash(old: Int32Array): void {
    // Past what 16-bit codes hold, the cells are measurements or identifiers, and seldom repeat.
    if (this.#count > 32768) {
      this.#slots = undefined;
      return;
    }
    const slots = new Int32Array(old.length * 4);
    const mask = slots.length - 2;
    for (let from = 0; from < old.length; from += 2) {
      if (old[from + 1] === 0) continue;
      let slot = old[from] & mask;
      while (slots[slot + 1] !== 0) slot = (slot + 2) & mask;
      slots[slot] = old[from];
      slots[slot + 1] = old[from + 1];
    }
    this.#slots = slots;
  }

  #append(bytes: DataView, start: number, end: number): number {
    const entry = this.#count++;
    let to = this.#offsets[entry];
    const needed = to + end - start;
    if (needed > this.#room || entry + 2 > this.#offsets.length) this.#grow(needed);
    const text = this.#text;
    for (let at = start; at < end; at += 4, to += 4)
      text.setInt32(to, bytes.getInt32(at, true), true);
    this.#offsets[entry + 1] = needed;
    if (entry === 128 || entry === 32768) this.#moveCodes(this.#codes.length);
    return entry;
  }

  #grow(textBytes: number): void {
    if (textBytes > MAX_COLUMN_BYTES) throw tooLarge("a column", MAX_COLUMN_BYTES, "Leave it out.");
    if (textBytes > this.#room) {
      this.#room = Math.ceil(textBytes * (textBytes < 2 ** 20 ? 4 : 1.5));
      const larger = new Uint8Array(this.#room + SPARE_BYTES);
      larger.set(new Uint8Array(this.#text.buffer));
      this.#text = new DataView(larger.buffer);
    }
    if (this.#count >= this.#offsets.length) {
      const larger = new Int32Array(this.#count * 2);
      larger.set(this.#offsets);
      this.#offsets = larger;
    }
  }
}
