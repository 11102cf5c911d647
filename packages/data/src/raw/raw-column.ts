import type { Codes, Column, ValueType } from "../columns/column.js";
import type { AsideRow, Dialect } from "../file-form.js";

/** What the plain numbers of a column show of their spelling. */
export interface PlainSpelling {
  fewestDecimals: number;
  mostDecimals: number;
  /** Some cell has a point that could separate thousands, as in 1.234. */
  doubtfulPoint: boolean;
  /** Some cell has a point that can only be a decimal mark. */
  certainPoint: boolean;
}

/**
 * The different texts in a column; entry 0 is the empty one. Types are settled on these, so the
 * work per row is a look-up. In a column of mostly different cells, an entry may be repeated.
 */
export interface Entries {
  readonly count: number;
  text(entry: number): string;
  /** The value of each entry that is spelt like `-12.5e3`, and NaN for the rest. */
  plainNumbers(spelling: PlainSpelling): Float64Array;
}

/** Cells as they were written: each row's entry. */
export interface RawCells {
  readonly entries: Entries;
  readonly codes: Codes;
}

/** A column before its type is known. */
export interface RawColumn extends RawCells {
  readonly name: string;
  readonly valueType?: ValueType;
  /** Whether it comes first and the header leaves it unnamed, as data frames do their index. */
  readonly isIndex?: boolean;
  /** The tokens of an earlier reading. */
  readonly missing?: readonly string[];
  /** If the column sums up a longer one, with a row for each entry: how many rows hold each. */
  readonly counts?: Int32Array;
  /** Then, where each first stood. */
  readonly locate?: (row: number) => string;
}

/** Rows as a reader found them. */
export interface RawTable {
  readonly columns: readonly RawColumn[];
  readonly rowCount: number;
  readonly skippedRows: number;
  readonly notices: readonly string[];
  /** Of a delimited file. Its separator hints at its decimal mark. */
  readonly dialect?: Dialect;
  readonly asides?: readonly AsideRow[];
  /** Where a row stands in its source, such as `line 12 of "a.csv"`. */
  locate(row: number): string;
}

/**
 * The original text of columns that were read. It is keyed by identity, so a column that was
 * copied with other values cannot keep a stale text.
 */
export const originals: WeakMap<Column, RawCells> = new WeakMap();

/** The number of rows that hold each entry. */
export function countEntries({ entries, codes }: RawCells): Int32Array {
  const counts = new Int32Array(entries.count);
  for (let row = 0; row < codes.length; row++) counts[codes[row]]++;
  return counts;
}
