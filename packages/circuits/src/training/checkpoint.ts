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
  let [first, second] = [0x811c9dc5, values.length];
  for (let at = 0; at < words.length; at++) {
    first = Math.imul(first ^ words[at], 0x01000193);
    second = Math.imul((second ^ (second >>> 15)) + words[at], 0x2c1b3c6d);
  }
  return [first >>> 0, second >>> 0, ...settings].join(" ");
}
