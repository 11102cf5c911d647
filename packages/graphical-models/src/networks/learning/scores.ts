import { logGamma } from "@tracta/numerics";
import { cellsOf } from "../model/factor.js";
import type { Cases } from "./cases.js";

/** No table with far more cells than there are rows is worth counting. */
const CELLS_PER_ROW = 16;
const MOST_FAMILY_CELLS = 2 ** 22;
const MOST_CACHED_SCORES = 2 ** 24;

/** For each row, its cell in a table over `scope`. With an empty cell there, a negative number. */
export function cellsOfRows({ columns, sizes, rows }: Cases, scope: readonly number[]): Int32Array {
  const cells = new Int32Array(rows);
  for (const variable of scope) {
    const column = columns[variable];
    const size = sizes[variable];
    for (let row = 0; row < rows; row++) {
      cells[row] = (cells[row] | column[row]) < 0 ? -1 : cells[row] * size + column[row];
    }
  }
  return cells;
}

/** The score of a variable with its parents, on complete rows. A graph's score is their sum. */
export class FamilyScores {
  readonly #cases: Cases;
  readonly #priorRows: number | undefined;
  readonly #countLogs: Float64Array;
  readonly #cache = new Map<string, Float64Array>();
  #counts = new Int32Array(0);

  /** @param priorRows - BDeu's equivalent sample size. Without it, the score is BIC. */
  constructor(cases: Cases, priorRows?: number) {
    this.#cases = cases;
    this.#priorRows = priorRows;
    this.#countLogs = new Float64Array(cases.rows + 1).map((_, n) => (n && n * Math.log(n)) || 0);
  }

  /**
   * The family's score with each variable added to the parents or removed from them. The child's
   * own entry is the score as it is.
   *
   * @param mayAdd - Must depend on the family alone.
   */
  toggles(
    child: number,
    parents: readonly number[],
    mayAdd: (parent: number) => boolean,
  ): Float64Array {
    const key = `${child} ${parents}`;
    const cached = this.#cache.get(key);
    if (cached) return cached;
    const { sizes, rows } = this.#cases;
    const most = Math.min(MOST_FAMILY_CELLS, CELLS_PER_ROW * rows + 1024);
    const base = cellsOfRows(this.#cases, [...parents, child]);
    const cells = cellsOf([...parents, child], sizes);
    const scores = new Float64Array(sizes.length).fill(-Infinity);
    for (let other = 0; other < sizes.length; other++) {
      if (other === child || parents.includes(other)) continue;
      if (cells * sizes[other] > most || sizes[other] === 1 || !mayAdd(other)) continue;
      scores[other] = this.#score(this.#count(base, cells, other), sizes[child]);
    }
    const own = new Int32Array(cells);
    for (let row = 0; row < rows; row++) own[base[row]]++;
    scores[child] = this.#score(own, sizes[child]);
    let span = cells;
    for (const parent of parents) {
      const stride = span / sizes[parent];
      const fewer = new Int32Array(cells / sizes[parent]);
      for (let cell = 0; cell < cells; cell++) {
        fewer[Math.floor(cell / span) * stride + (cell % stride)] += own[cell];
      }
      scores[parent] = this.#score(fewer, sizes[child]);
      span = stride;
    }
    if (this.#cache.size * sizes.length > MOST_CACHED_SCORES) this.#cache.clear();
    this.#cache.set(key, scores);
    return scores;
  }

  #count(base: Int32Array, cells: number, other: number): Int32Array {
    const column = this.#cases.columns[other];
    const length = cells * this.#cases.sizes[other];
    if (this.#counts.length < length) this.#counts = new Int32Array(2 * length);
    const counts = this.#counts.fill(0, 0, length);
    for (let row = 0; row < base.length; row++) {
      counts[(Math.imul(column[row], cells) + base[row]) | 0]++;
    }
    return counts.subarray(0, length);
  }

  #score(counts: Int32Array, size: number): number {
    const logs = this.#countLogs;
    const prior = (this.#priorRows ?? 0) / counts.length;
    const [cellStart, rowStart] = prior ? [logGamma(prior), logGamma(prior * size)] : [0, 0];
    let score = 0;
    for (let start = 0; start < counts.length; start += size) {
      let total = 0;
      for (let at = start; at < start + size; at++) {
        const count = counts[at];
        if (count === 0) continue;
        total += count;
        score += prior ? logGamma(prior + count) - cellStart : logs[count];
      }
      if (total > 0) score -= prior ? logGamma(prior * size + total) - rowStart : logs[total];
    }
    const parameters = (counts.length / size) * (size - 1);
    return prior ? score : score - (parameters * Math.log(this.#cases.rows)) / 2;
  }
}
