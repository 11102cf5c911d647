/** Sums up a column of any length as its different cells and their counts, which settle its kind. */
import type { ValueType } from "../columns/column.js";
import { LIMITS } from "../limits.js";
import { PackedText } from "../raw/packed-text.js";
import {
  countEntries,
  type PlainSpelling,
  type RawColumn,
  type RawTable,
} from "../raw/raw-column.js";

/** Past these, a plain number is kept only if it shows something new. */
const MOST_NUMBERS = 2048;
/** Of other cells, in all columns together. */
const MOST_TEXTS = 2 ** 22;
const MOST_CHARACTERS = 2 ** 24;

export class ColumnDigest {
  readonly #entries = new Map<string, number>();
  readonly #counts: number[] = [0];
  /** For each cell, the chunk that first had it, and its row there. */
  readonly #locators: RawTable["locate"][] = [() => "the table"];
  readonly #rows: number[] = [0];
  readonly #numbers = new Set<number>();
  readonly #valueTypes = new Set<ValueType>();
  #characters = 0;
  #isIndex?: boolean;
  #lows = [Infinity, Infinity];
  #highs = [-Infinity, -Infinity];
  #hasFraction = false;
  /** How the numbers of each chunk were spelt. One that differs is kept whole. */
  readonly #spellings = new Set<string>();

  constructor(readonly name: string) {}

  add(column: RawColumn, { columns, locate }: RawTable): void {
    const { entries, codes, valueType } = column;
    this.#isIndex = column.isIndex;
    if (valueType) this.#valueTypes.add(valueType);
    const counts = countEntries({ entries, codes });
    const firstRows = new Int32Array(entries.count);
    for (let row = codes.length - 1; row >= 0; row--) firstRows[codes[row]] = row;
    this.#counts[0] += counts[0];
    const spelling: PlainSpelling = {
      fewestDecimals: Infinity,
      mostDecimals: 0,
      doubtfulPoint: false,
      certainPoint: false,
    };
    const values = entries.plainNumbers(spelling);
    const isRespelt = !this.#spellings.has(JSON.stringify(spelling)) && this.#spellings.size < 4;
    this.#spellings.add(JSON.stringify(spelling));
    const witnesses = this.#witnesses(values);
    // Twice the limit on labels leaves room for spellings that merge.
    const most = Math.min(2 * LIMITS.labels, MOST_TEXTS / columns.length);
    for (let entry = 1; entry < entries.count; entry++) {
      const value = values[entry];
      const isNumber = !Number.isNaN(value);
      const hasRoom = isNumber
        ? this.#numbers.size < MOST_NUMBERS || isRespelt || witnesses.has(value)
        : this.#entries.size < most && this.#characters < MOST_CHARACTERS;
      if (isNumber && !hasRoom && !this.#numbers.has(value)) continue;
      const text = entries.text(entry);
      const known = this.#entries.get(text);
      if (known !== undefined) this.#counts[known] += counts[entry];
      if (known !== undefined || !hasRoom) continue;
      this.#entries.set(text, this.#counts.push(counts[entry]) - 1);
      this.#locators.push(locate);
      this.#rows.push(firstRows[entry]);
      this.#characters += text.length;
      if (isNumber) this.#numbers.add(value);
    }
  }

  /** A column with one row for each different cell. */
  finish(): RawColumn {
    const types = [...this.#valueTypes];
    const skipEmpty = Number(this.#counts[0] === 0);
    return {
      name: this.name,
      isIndex: this.#isIndex,
      valueType: types.includes("json") ? "json" : types.length === 1 ? types[0] : undefined,
      entries: PackedText.from(["", ...this.#entries.keys()]),
      codes: Int32Array.from(this.#counts.keys()).subarray(skipEmpty),
      counts: Int32Array.from(this.#counts),
      locate: (row) => this.#locators[row + skipEmpty](this.#rows[row + skipEmpty]),
    };
  }

  /** The values that widen the column's range, and its first fraction. */
  #witnesses(values: Float64Array): Set<number> {
    const found = new Set<number>();
    // The second lowest and highest count too, since the first may be a placeholder.
    let [lowest, low] = this.#lows;
    let [highest, high] = this.#highs;
    for (const value of values) {
      if (value < lowest) [lowest, low] = [value, lowest];
      else if (value < low && value > lowest) low = value;
      if (value > highest) [highest, high] = [value, highest];
      else if (value > high && value < highest) high = value;
      if (this.#hasFraction || !(Math.abs(value % 1) > 0)) continue;
      this.#hasFraction = true;
      found.add(value);
    }
    this.#lows = [lowest, low];
    this.#highs = [highest, high];
    return new Set([...found, ...this.#lows, ...this.#highs]);
  }
}
