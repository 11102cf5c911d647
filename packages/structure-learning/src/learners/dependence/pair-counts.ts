import type { Levels } from "../rows/levels.js";

interface Bits {
  readonly ones: Int32Array;
  /** Absent if no cell is missing. */
  readonly present: Int32Array | undefined;
  readonly total: number;
}

function countShared(a: Int32Array, b: Int32Array): number {
  let count = 0;
  for (let at = 0; at < a.length; at++) {
    let word = a[at] & b[at];
    word -= (word >>> 1) & 0x55555555;
    word = (word & 0x33333333) + ((word >>> 2) & 0x33333333);
    count += Math.imul((word + (word >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
  }
  return count;
}

function toBits({ levels }: Levels): Bits {
  const ones = new Int32Array(Math.ceil(levels.length / 32));
  const present = new Int32Array(ones.length);
  for (let row = 0; row < levels.length; row++) {
    ones[row >>> 5] |= (levels[row] & 1) << row;
    present[row >>> 5] |= (~(levels[row] >>> 1) & 1) << row;
  }
  return {
    ones,
    present: levels.includes(2) ? present : undefined,
    total: countShared(ones, ones),
  };
}

/** Counts pairs of columns on the rows where both are present. */
export class PairCounts {
  readonly columns: readonly Levels[];
  /** After `information`: the degrees of freedom of that pair's table, and its number of rows. */
  degrees = 0;
  rows = 0;
  readonly #bits: (Bits | undefined)[];
  readonly #table: Int32Array;
  readonly #margin: Int32Array;
  /** n log n, for every count that can occur. */
  readonly #entropies: Float64Array;

  constructor(columns: readonly Levels[]) {
    this.columns = columns;
    this.#bits = columns.map((column) => (column.count === 2 ? toBits(column) : undefined));
    const widest = columns.reduce((most, { count }) => Math.max(most, count), 0) + 1;
    this.#table = new Int32Array(widest * widest);
    this.#margin = new Int32Array(widest);
    this.#entropies = new Float64Array(columns[0].levels.length + 1).map(
      (_, n) => n * Math.log(n || 1),
    );
  }

  /** The counts of levels i and j at `i * (count of b + 1) + j`. Valid until the next call. */
  table(a: number, b: number): Int32Array {
    const first = this.#bits[a];
    const second = this.#bits[b];
    const table = this.#table;
    const left = this.columns[a].levels;
    const right = this.columns[b].levels;
    if (first && second) {
      const both = countShared(first.ones, second.ones);
      const inFirst = second.present ? countShared(first.ones, second.present) : first.total;
      const inSecond = first.present ? countShared(second.ones, first.present) : second.total;
      const mask = first.present ?? second.present;
      const rows = mask ? countShared(mask, second.present ?? mask) : left.length;
      table[0] = rows - inFirst - inSecond + both;
      table[1] = inSecond - both;
      table[3] = inFirst - both;
      table[4] = both;
      return table;
    }
    const width = this.columns[b].count + 1;
    table.fill(0, 0, (this.columns[a].count + 1) * width);
    for (let row = 0; row < left.length; row++) table[left[row] * width + right[row]]++;
    return table;
  }

  /** The pair's empirical mutual information in nats; 0 if no row has both. */
  information(a: number, b: number): number {
    const table = this.table(a, b);
    const margin = this.#margin;
    const entropies = this.#entropies;
    const height = this.columns[a].count;
    const width = this.columns[b].count;
    let total = 0;
    let rows = 0;
    let filledRows = 0;
    let filledColumns = 0;
    for (let j = 0; j < width; j++) margin[j] = 0;
    for (let i = 0; i < height; i++) {
      let inRow = 0;
      for (let j = 0; j < width; j++) {
        const count = table[i * (width + 1) + j];
        total += entropies[count];
        inRow += count;
        margin[j] += count;
      }
      total -= entropies[inRow];
      rows += inRow;
      if (inRow > 0) filledRows++;
    }
    for (let j = 0; j < width; j++) {
      total -= entropies[margin[j]];
      if (margin[j] > 0) filledColumns++;
    }
    this.rows = rows;
    this.degrees = Math.max(0, filledRows - 1) * Math.max(0, filledColumns - 1);
    return rows > 0 ? Math.max(0, (total + entropies[rows]) / rows) : 0;
  }

  /** Information less what chance alone gives a table of that size, so many labels win no edge. */
  strength(a: number, b: number): number {
    const information = this.information(a, b);
    return this.degrees > 0 ? information - (this.degrees - 1) / (2 * this.rows) : 0;
  }
}

/** The strength of dependence of each column b, from `from` up to `to`, with each a before it. */
export function pairStrengths(columns: readonly Levels[], from: number, to: number): Float64Array {
  const pairs = new PairCounts(columns);
  const strengths = new Float64Array((to * (to - 1) - from * (from - 1)) / 2);
  for (let b = from, at = 0; b < to; b++)
    for (let a = 0; a < b; a++) strengths[at++] = pairs.strength(a, b);
  return strengths;
}
