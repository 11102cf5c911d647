/** Counts the rows that repeat an earlier one, in bounded memory. */
import type { Table } from "@tracta/data";
import { cellsOf } from "../columns/cells.js";

/** Beyond this many different rows, only those with small hashes are followed, and stand for all. */
const MOST_FOLLOWED = 2 ** 17;

const stir = (hash: number, word: number): number => {
  const mixed = Math.imul(hash ^ word, 0x9e3779b1);
  return mixed ^ (mixed >>> 15);
};

function stirText(start: number, text: string): number {
  let hash = start;
  for (let at = 0; at < text.length; at++) hash = stir(hash, text.charCodeAt(at));
  return stir(hash, -1);
}

export const hashTexts = (texts: readonly string[]): number => texts.reduce(stirText, 1) >>> 0;

/** 53 bits for each row. Labels count by their text, since chunks number new ones anew. */
function hashRows(table: Table<unknown>): Float64Array {
  const rows = table.rowCount;
  const first = new Int32Array(rows);
  const second = new Int32Array(rows).fill(1);
  function add(row: number, one: number, other: number): void {
    first[row] = stir(stir(first[row], one), other);
    second[row] = stir(stir(second[row], other), ~one);
  }
  for (const column of table.columns) {
    if (column.kind === "text") {
      for (let row = 0; row < rows; row++) {
        const text = column.cells.at(row) ?? "";
        add(row, stirText(1, text), stirText(2, text));
      }
    } else if (column.kind === "category") {
      const hashes = Int32Array.from(["", ...column.labels], (label) => stirText(1, label));
      for (let row = 0; row < rows; row++) add(row, hashes[column.codes[row] + 1], 0);
    } else {
      const values = cellsOf(column);
      const words = new Int32Array(values.buffer, values.byteOffset, 2 * rows);
      for (let row = 0; row < rows; row++) {
        if (Number.isNaN(values[row])) add(row, -1, -1);
        else add(row, words[2 * row], words[2 * row + 1]);
      }
    }
  }
  return Float64Array.from(first, (high, row) => (high >>> 0) * 2 ** 21 + (second[row] >>> 11));
}

export class Repeats {
  #rows = 0;
  #limit = 2 ** 53;
  readonly #counts = new Map<number, number>();

  add(table: Table<unknown>): this {
    this.#rows += table.rowCount;
    for (const hash of hashRows(table)) {
      if (hash >= this.#limit) continue;
      this.#counts.set(hash, (this.#counts.get(hash) ?? 0) + 1);
      if (this.#counts.size <= MOST_FOLLOWED) continue;
      this.#limit /= 2;
      for (const own of this.#counts.keys()) if (own >= this.#limit) this.#counts.delete(own);
    }
    return this;
  }

  /** Exact up to 131,072 different rows, and estimated beyond. */
  get count(): number {
    let repeats = 0;
    for (const count of this.#counts.values()) repeats += count - 1;
    return Math.min(this.#rows, Math.round((repeats * 2 ** 53) / this.#limit));
  }
}
