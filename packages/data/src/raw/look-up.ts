/** The one pass over the rows that turns entries into a column's cells. */
import { type Codes, createCodes } from "../columns/column.js";

const fours = { key: 0, table: new Int32Array(256) };

/** The codes of every four entries. Neighbouring columns mostly need the same, so the last is kept. */
function tableOfFours(codeOfEntry: Int32Array): Int32Array {
  const key = codeOfEntry.reduce(
    (packed, code, entry) => packed | ((code & 255) << (8 * entry)),
    0,
  );
  const code = (entry: number): number => (key >>> (8 * (entry & 3))) & 255;
  for (let at = 0; at < 256 && key !== fours.key; at++) {
    fours.table[at] =
      code(at >> 6) | (code(at >> 4) << 8) | (code(at >> 2) << 16) | (code(at) << 24);
  }
  fours.key = key;
  return fours.table;
}

/** With up to four entries, four rows make one byte, and one look-up translates them all. */
function lookUpFours(entries: Int8Array, codeOfEntry: Int32Array, codes: Int8Array): number {
  const table = tableOfFours(codeOfEntry);
  const count = entries.length >> 2;
  const from = new Int32Array(entries.buffer, entries.byteOffset, count);
  const to = new Int32Array(codes.buffer, 0, count);
  // The product gathers the two low bits of each byte in the top byte.
  for (let at = 0; at < count; at++) to[at] = table[Math.imul(from[at], 0x40100401) >>> 24];
  return count * 4;
}

export function lookUpCodes(entries: Codes, codeOfEntry: Int32Array, labelCount: number): Codes {
  const codes = createCodes(labelCount, entries.length);
  const few = codeOfEntry.length <= 4 && entries.length >= 512 && entries.byteOffset % 4 === 0;
  const inBytes = few && entries instanceof Int8Array && codes instanceof Int8Array;
  const done = inBytes ? lookUpFours(entries, codeOfEntry, codes) : 0;
  for (let row = done; row < codes.length; row++) codes[row] = codeOfEntry[entries[row]];
  return codes;
}

export function lookUpValues(entries: Codes, valueOfEntry: Float64Array): Float64Array {
  const values = new Float64Array(entries.length);
  for (let row = 0; row < values.length; row++) values[row] = valueOfEntry[entries[row]];
  return values;
}
