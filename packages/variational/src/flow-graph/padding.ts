/**
 * Widens a section. Its first half, on which the first coupling block conditions, holds the cells and then
 * ramps between each number's quantiles, which let a small network follow skewed columns and fine detail.
 * The second half is zeros. All but the cells is dropped on the way down, so the edge stays invertible.
 */
import type { Layout, Rows } from "../data/layout.js";
import { upTo } from "../data/source.js";

const RAMPS = 16;
const MOST_ROWS = 10_000;

/** For each column of numbers, the ends of its ramps. */
export function fitKnots(layout: Layout, rows: Rows): number[][] {
  const count = Math.min(rows.count, MOST_ROWS);
  const values = rows.take(upTo(count).map((at) => Math.floor((at * rows.count) / count)));
  return Array.from({ length: layout.numbers }, (_, place) => {
    const sorted = Float32Array.from(upTo(count), (row) => values[row * layout.width + place])
      .filter((value) => !Number.isNaN(value))
      .sort();
    const quantile = (at: number): number => sorted[Math.round((at * (sorted.length - 1)) / RAMPS)];
    return [...new Set(Array.from(upTo(RAMPS + 1), (at) => quantile(at) ?? 0))];
  });
}

export class Padding {
  readonly width: number;
  /** Where the cells start. Siblings differ in it, so that their cells do not mix in a sum. */
  readonly start: number;
  readonly #room: number;
  readonly #knots: readonly (readonly number[])[];

  /**
   * @param places - Those of the section's cells in a scaled row.
   * @param room - For the cells of all siblings.
   */
  constructor(places: readonly number[], knots: readonly (readonly number[])[], room: number) {
    this.#knots = places.map((place) => knots[place] ?? []);
    this.#room = Math.max(room, places.length);
    this.start = Math.min(places[0] % room, this.#room - places.length);
    const numbers = this.#knots.filter(({ length }) => length > 0).length;
    this.width = 2 * (this.#room + RAMPS * Math.max(1, numbers));
  }

  /** @param cells - Without NaN. */
  apply(cells: Float32Array): Float32Array {
    const count = this.#knots.length;
    const out = new Float32Array((cells.length / count) * this.width);
    for (let from = 0, first = 0; from < cells.length; first += this.width) {
      for (let cell = 0, to = first + this.#room; cell < count; cell++) {
        const value = cells[from++];
        const knots = this.#knots[cell];
        out[first + this.start + cell] = value;
        for (let at = 1; at < knots.length; at++) {
          const share = (value - knots[at - 1]) / (knots[at] - knots[at - 1]);
          out[to++] = 2 * Math.max(0, Math.min(1, share)) - 1;
        }
      }
    }
    return out;
  }
}
