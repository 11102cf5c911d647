/** What a pass of so many rows costs on this machine, from the passes that generation has timed. */
import { processorMilliseconds } from "#host";
import type { LanguageModel } from "../models/contract.js";

/** What each further row is first taken to add to a plain pass, and how unsure that is. */
const FIRST_SLOPE = 0.04;
const FIRST_VARIANCE = 0.1 ** 2;
const LEAST_SLOPE = 0.01;
/** How much the slope may change from pass to pass, and the noise in the log-ratio of two timings. */
const DRIFT = 0.002 ** 2;
const NOISE = 0.2 ** 2;
/** Passes of one size tell nothing of the slope, so after this many, another size is tried. */
const MOST_ALIKE = 24;
const FIRST_PROBE = 4;
const FEW_ROWS = 2;
const MANY_ROWS = 6;

const known = new WeakMap<LanguageModel, PassTimes>();

/**
 * A Kalman filter of the cost of a row. It compares each pass with the one before, since a machine's
 * speed changes by more than a few rows cost, but slowly.
 */
export class PassTimes {
  #slope = FIRST_SLOPE;
  #variance = FIRST_VARIANCE;
  #last?: { readonly rows: number; readonly milliseconds: number };
  #alike = MOST_ALIKE - FIRST_PROBE;

  static of(model: LanguageModel): PassTimes {
    const times = known.get(model) ?? new PassTimes();
    known.set(model, times);
    return times;
  }

  /** Gives the function that ends the timing. Time in which other programs had the processor does not count. */
  begin(rows: number): () => void {
    const clock = performance.now();
    const processor = processorMilliseconds();
    return () =>
      this.record(rows, Math.min(performance.now() - clock, processorMilliseconds() - processor));
  }

  record(rows: number, milliseconds: number): void {
    // A browser's clock may be too coarse to tell.
    if (!(milliseconds > 0)) return;
    const last = this.#last ?? { rows, milliseconds };
    this.#last = { rows, milliseconds };
    this.#alike = Math.abs(rows - last.rows) > 1 ? 0 : this.#alike + 1;
    const now = this.#cost(rows);
    const before = this.#cost(last.rows);
    const surprise = Math.log(milliseconds / last.milliseconds) - Math.log(now / before);
    const leverage = (rows - 1) / now - (last.rows - 1) / before;
    this.#variance = Math.min(FIRST_VARIANCE, this.#variance + DRIFT);
    const gain = (this.#variance * leverage) / (this.#variance * leverage ** 2 + NOISE);
    // A pass that was held up says little about its rows.
    const bounded = Math.max(-1, Math.min(1, surprise));
    this.#slope = Math.max(LEAST_SLOPE, this.#slope + gain * bounded);
    this.#variance *= 1 - gain * leverage;
  }

  /** The rows that the next pass should have for the sake of timing, if any. */
  probe(): number | undefined {
    if (this.#alike < MOST_ALIKE) return undefined;
    this.#alike = 0;
    return (this.#last?.rows ?? 1) > (FEW_ROWS + MANY_ROWS) / 2 ? FEW_ROWS : MANY_ROWS;
  }

  /** For 1, 2, ... `most` rows, as multiples of the first. */
  costs(most: number): number[] {
    return Array.from({ length: most }, (_, at) => this.#cost(at + 1));
  }

  #cost(rows: number): number {
    return 1 + this.#slope * (rows - 1);
  }
}
