import type { TrainResult } from "./options.js";

const DEFAULT_STEP = 0.9;
/** Batches are joined while their steps add up to no more than this, and an epoch keeps so many updates. */
const JOINED_STEP = 1;
const LEAST_UPDATES = 3;
/** An epoch must raise the validation score by this share of its size to count as a gain. */
const TOLERANCE = 5e-5;
/** How far along the schedule an epoch without a gain moves it. */
const STALL_ADVANCE = 0.08;

/**
 * Decides each epoch's step, and when to stop. The step falls as the schedule advances, and full
 * batches end it. Each epoch advances it evenly, and one without a gain on the validation rows by
 * more: so a run that has nothing left to learn still ends on small steps.
 */
export class Schedule {
  epoch = 0;
  fraction = 0;
  #bestEpoch = 0;
  #bestScore = -Infinity;
  /** The score at the last gain. Small gains add up against it. */
  #benchmark = -Infinity;
  #logLikelihood = NaN;
  readonly #epochs: number;
  readonly #batches: number;
  readonly #firstStep: number;
  readonly #validated: boolean;

  constructor(epochs: number, batches: number, firstStep: number | undefined, validated: boolean) {
    [this.#epochs, this.#batches, this.#validated] = [epochs, batches, validated];
    this.#firstStep = firstStep ?? DEFAULT_STEP;
  }

  get finished(): boolean {
    return this.fraction > 1 - 1e-9;
  }

  /** The share of the schedule that mini-batches take. Very short runs need all of it. */
  get #batchedShare(): number {
    return this.#batches <= 1
      ? 0
      : 1 - Math.round(Math.min(this.#epochs / 8, 1 + this.#epochs / 25)) / this.#epochs;
  }

  get batched(): boolean {
    return this.fraction < this.#batchedShare - 1e-9;
  }

  /**
   * How many batches make one update in the current epoch. Several small steps do what one larger
   * step on all their rows does, and an update costs as much as some hundred rows.
   */
  get joined(): number {
    if (!this.#validated) return 1;
    const most = Math.min(JOINED_STEP / this.#stepOfOne(0.5), this.#batches / LEAST_UPDATES);
    return 2 ** Math.max(0, Math.floor(Math.log2(most)));
  }

  /** The step of an update when `done` of the current epoch is done. */
  stepAt(done: number): number {
    const step = this.#stepOfOne(done);
    return this.joined > 1 ? 1 - (1 - step) ** this.joined : step;
  }

  /** It ends on an average of about an epoch. */
  #stepOfOne(done: number): number {
    const position = Math.min(1, (this.fraction + done / this.#epochs) / this.#batchedShare);
    const last = Math.min(this.#firstStep, 1 / this.#batches);
    return last + (this.#firstStep - last) * (1 - position) ** 2;
  }

  /** Returns whether this epoch's parameters are the ones to keep so far. */
  endEpoch(logLikelihood: number, score: number | undefined): boolean {
    const wasBatched = this.batched;
    this.epoch++;
    this.#logLikelihood = logLikelihood;
    this.fraction = this.#validated ? this.fraction + 1 / this.#epochs : this.epoch / this.#epochs;
    if (score !== undefined) {
      if (score - TOLERANCE * Math.abs(score) > this.#benchmark) this.#benchmark = score;
      else this.fraction += STALL_ADVANCE;
      if (wasBatched) this.fraction = Math.min(this.fraction, this.#batchedShare);
    }
    if (score !== undefined && score <= this.#bestScore && this.epoch > 1) return false;
    [this.#bestEpoch, this.#bestScore] = [this.epoch, score ?? -Infinity];
    return true;
  }

  /** Takes up the end of a run that was made elsewhere. */
  finishAs({
    epochs,
    bestEpoch,
    logLikelihood,
    validationLogLikelihood = -Infinity,
  }: TrainResult): void {
    this.epoch = epochs;
    this.fraction = 1;
    this.#bestEpoch = bestEpoch;
    this.#bestScore = validationLogLikelihood;
    this.#logLikelihood = logLikelihood;
  }

  get outcome(): Omit<TrainResult, "circuit"> {
    return {
      epochs: this.epoch,
      bestEpoch: this.#bestEpoch,
      logLikelihood: this.#logLikelihood,
      ...(this.#validated && { validationLogLikelihood: this.#bestScore }),
    };
  }

  save(): Float64Array {
    return Float64Array.of(
      this.epoch,
      this.fraction,
      this.#bestEpoch,
      this.#bestScore,
      this.#benchmark,
      this.#logLikelihood,
    );
  }

  restore(saved: Float64Array): void {
    [
      this.epoch,
      this.fraction,
      this.#bestEpoch,
      this.#bestScore,
      this.#benchmark,
      this.#logLikelihood,
    ] = saved;
  }
}
