/** What a pass of so many rows costs on this machine, from the passes that generation has timed. */
import type { LanguageModel } from "../models/contract.js";

const TIMINGS = 6;
/** A size that seemed dear is tried again after this many passes. */
const MEMORY = 300;
/** What a row is taken to add, at least, beyond the sizes that were timed. */
const LEAST_SLOPE = 0.03;

const known = new WeakMap<LanguageModel, PassTimes>();

export class PassTimes {
  readonly #sizes = new Map<number, { times: number[]; pass: number }>();
  #passes = 0;

  static of(model: LanguageModel): PassTimes {
    const times = known.get(model) ?? new PassTimes();
    known.set(model, times);
    return times;
  }

  record(rows: number, milliseconds: number): void {
    // A browser's clock may be too coarse to tell.
    if (!(milliseconds > 0)) return;
    const times = [milliseconds, ...(this.#sizes.get(rows)?.times ?? [])].slice(0, TIMINGS);
    this.#sizes.set(rows, { times, pass: ++this.#passes });
    for (const [size, { pass }] of this.#sizes)
      if (this.#passes - pass > MEMORY) this.#sizes.delete(size);
  }

  /** For 1, 2, ... `most` rows, as multiples of the first. */
  costs(most: number): number[] {
    // Other work only ever adds to a timing, and more rows are never cheaper.
    const points = [...this.#sizes]
      .map(([rows, { times }]) => ({ rows, time: Math.min(...times) }))
      .sort((a, b) => a.rows - b.rows);
    for (let at = points.length - 2; at >= 0; at--)
      points[at].time = Math.min(points[at].time, points[at + 1].time);
    const first = points[0] ?? { rows: 1, time: 1 };
    const last = points.at(-1) ?? first;
    const seen = (last.time - first.time) / Math.max(1, last.rows - first.rows);
    const slope = Math.max(LEAST_SLOPE * first.time, seen);
    const times = Array.from({ length: most }, (_, at) => {
      const rows = at + 1;
      if (rows >= last.rows) return last.time + slope * (rows - last.rows);
      if (rows <= first.rows)
        return Math.max(first.time - slope * (first.rows - rows), (first.time * rows) / first.rows);
      const next = points.findIndex((point) => point.rows >= rows);
      const below = points[next - 1];
      const above = points[next];
      return (
        below.time + ((above.time - below.time) * (rows - below.rows)) / (above.rows - below.rows)
      );
    });
    return times.map((time) => time / times[0]);
  }
}
