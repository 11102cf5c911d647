import { Fingerprint } from "@tracta/core";

/** Where one run of training stood at the end of an epoch. */
export interface TrainingState {
  /** A few counters and scores, in an order that training defines. */
  readonly progress: Float64Array;
  /** The best parameters so far. */
  readonly best: Float64Array;
  /** The current parameters and running statistics. Both are empty once the run has ended. */
  readonly values: Float64Array;
  readonly statistics: Float64Array;
}

/**
 * Remembers runs of training. A learner that is started again with the same data, seed and store
 * makes the same calls, and each picks up where it stood; so any learner can resume.
 */
export interface CheckpointStore {
  get(key: string): TrainingState | undefined;
  /** Called after every epoch, with arrays that the store may keep. */
  set(key: string, state: TrainingState): void | Promise<void>;
}

/** Names a run by its starting parameters and its settings. */
export function runKey(values: Float64Array, settings: readonly unknown[]): string {
  const words = new Int32Array(values.buffer, values.byteOffset, 2 * values.length);
  return [new Fingerprint().add(words), ...settings].join(" ");
}
