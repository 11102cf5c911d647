/** The Bayesian Dirichlet equivalent uniform score (Buntine, 1991). */
import { logGamma } from "@tracta/numerics";
import type { FamilyScores, LocalScore, ScoredColumn } from "../contracts.js";

const SETTINGS = {
  priorRows: { type: "number", min: 1e-6, description: "The prior's weight in rows (1)." },
} as const;

/** The distinct rows, each in one of `count` groups. Only groups that occur have a number. */
interface Grouping {
  readonly groups: Int32Array;
  count: number;
}

/** Splits groups of rows by one more column. */
class Splitter {
  #numbers = new Int32Array(0);

  split(from: Grouping, codes: Int32Array, states: number, to: Grouping): Grouping {
    const cells = from.count * states;
    if (cells > this.#numbers.length) this.#numbers = new Int32Array(cells);
    const [numbers, before, after] = [this.#numbers.fill(-1, 0, cells), from.groups, to.groups];
    let count = 0;
    for (let row = 0; row < codes.length; row++) {
      const cell = before[row] * states + codes[row];
      if (numbers[cell] < 0) numbers[cell] = count++;
      after[row] = numbers[cell];
    }
    to.count = count;
    return to;
  }
}

const oneGroup = (rows: number): Grouping => ({ groups: new Int32Array(rows), count: 1 });

class DirichletScores implements FamilyScores {
  readonly cost: number;
  readonly #priorRows: number;
  readonly #states: readonly number[];
  /** The distinct rows by column, and how often each occurs. */
  readonly #codes: readonly Int32Array[];
  readonly #repeats: Int32Array;
  readonly #splitter = new Splitter();
  /** Working space, by the number of parents. */
  readonly #groupings: Grouping[] = [];
  #counts = new Int32Array(0);

  constructor(columns: readonly ScoredColumn[], priorRows: number) {
    this.#priorRows = priorRows;
    this.#states = columns.map(({ states }) => states as number);
    const all = columns.map(({ values }) => Int32Array.from(values));
    const alike = oneGroup(all[0].length);
    for (const [at, codes] of all.entries())
      this.#splitter.split(alike, codes, this.#states[at], alike);
    const examples = new Int32Array(alike.count);
    this.#repeats = new Int32Array(alike.count);
    for (const [row, group] of alike.groups.entries()) {
      examples[group] = row;
      this.#repeats[group]++;
    }
    this.#codes = all.map((codes) => examples.map((row) => codes[row]));
    this.cost = 1000 + 4 * alike.count;
  }

  logLikelihood(child: number, parents: readonly number[]): number {
    return this.subsets(child, parents, [], Infinity)[0];
  }

  subsets(
    child: number,
    fixed: readonly number[],
    free: readonly number[],
    most: number,
  ): Float64Array {
    const scores = new Float64Array(2 ** free.length).fill(-Infinity);
    const walk = (mask: number, parents: number, open: number, combinations: number): void => {
      scores[mask] = this.#score(child, this.#grouping(parents), combinations);
      for (let bit = 0; bit < open && parents < most; bit++) {
        walk(mask | (1 << bit), parents + 1, bit, combinations * this.#add(parents, free[bit]));
      }
    };
    const combinations = fixed.reduce((product, parent, at) => product * this.#add(at, parent), 1);
    if (fixed.length <= most) walk(0, fixed.length, free.length, combinations);
    return scores;
  }

  #grouping(parents: number): Grouping {
    this.#groupings[parents] ??= oneGroup(this.#repeats.length);
    return this.#groupings[parents];
  }

  /** Groups the rows by one more parent, and returns its number of states. */
  #add(parents: number, parent: number): number {
    const states = this.#states[parent];
    const [from, to] = [this.#grouping(parents), this.#grouping(parents + 1)];
    this.#splitter.split(from, this.#codes[parent], states, to);
    return states;
  }

  #score(child: number, { groups, count }: Grouping, combinations: number): number {
    const [codes, states, repeats] = [this.#codes[child], this.#states[child], this.#repeats];
    if (count * states > this.#counts.length) this.#counts = new Int32Array(count * states);
    const counts = this.#counts.fill(0, 0, count * states);
    for (let row = 0; row < codes.length; row++) {
      counts[groups[row] * states + codes[row]] += repeats[row];
    }
    const groupTerm = logRising(this.#priorRows / combinations);
    const cellTerm = logRising(this.#priorRows / combinations / states);
    let score = 0;
    for (let group = 0, cell = 0; group < count; group++) {
      let rows = 0;
      for (let state = 0; state < states; state++, cell++) {
        if (counts[cell] > 0) score += cellTerm(counts[cell]);
        rows += counts[cell];
      }
      score -= groupTerm(rows);
    }
    return score;
  }
}

/** The log of a (a + 1) ... (a + n - 1) as a function of n, which is mostly small. */
function logRising(a: number): (n: number) => number {
  const small = [0];
  const base = logGamma(a);
  return (n) => {
    if (n > 24) return logGamma(a + n) - base;
    for (let k = small.length - 1; k < n; k++) small.push(small[k] + Math.log(a + k));
    return small[n];
  };
}

export const bdeu: LocalScore<typeof SETTINGS> = {
  takes: "categories",
  settings: SETTINGS,
  prepare: (columns, { priorRows = 1 }) => new DirichletScores(columns, priorRows),
};
