import { TractaError } from "./errors.js";

/** Where a long piece of work stands. */
export interface Progress {
  /** What is being done, in a few words. */
  readonly stage: string;
  /** How much of the whole work is done, from 0 to 1. It never falls. Absent when unknown. */
  readonly fraction?: number;
  /** The latest measurements, such as `{ rows: 4096 }`. */
  readonly metrics?: Readonly<Record<string, number>>;
}

/** The options that all long work takes. */
export interface TaskOptions {
  onProgress?: (progress: Progress) => void;
  /** Aborting it stops the work with a `TractaError` of code `cancelled`. */
  signal?: AbortSignal;
}

/** The working side of {@link TaskOptions}. */
export interface Task {
  /** Tells the caller that `fraction` of this task is done. */
  report(stage: string, fraction?: number, metrics?: Progress["metrics"]): void;
  /**
   * Throws if the work was cancelled. Await it between small pieces of work: now and then it
   * lets the event loop run, without which no signal could arrive.
   */
  pause(): Promise<void>;
  /** A task for the stretch of this one between two fractions. */
  part(from: number, to: number): Task;
  /** The options that make another long call report into this task and stop with it. */
  asOptions(): TaskOptions;
}

const BUSY_MILLISECONDS = 40;

// Shared by all tasks, as the event loop is: a run of short tasks must also let it turn.
let lastRest = 0;

/** Starts the bookkeeping of one long piece of work. */
export function createTask({ onProgress, signal }: TaskOptions = {}): Task {
  let reached = 0;

  async function pause(): Promise<void> {
    if ((signal || onProgress) && performance.now() - lastRest > BUSY_MILLISECONDS) {
      await new Promise((resume) => (globalThis.setImmediate ?? setTimeout)(resume));
      lastRest = performance.now();
    }
    if (signal?.aborted) {
      throw new TractaError("cancelled", "The work was cancelled.", { cause: signal.reason });
    }
  }

  function stretch(start: number, length: number): Task {
    const report: Task["report"] = (stage, given, metrics) => {
      // None of none is NaN, which would stick to every later report.
      const fraction = Number.isNaN(given) ? undefined : given;
      if (fraction !== undefined) {
        reached = Math.min(1, Math.max(reached, start + Math.min(1, fraction) * length));
      }
      onProgress?.({
        stage,
        ...(fraction !== undefined && { fraction: reached }),
        ...(metrics && { metrics }),
      });
    };
    return {
      pause,
      report,
      part: (from, to) => stretch(start + from * length, (to - from) * length),
      asOptions: () => ({
        signal,
        onProgress: onProgress && ((inner) => report(inner.stage, inner.fraction, inner.metrics)),
      }),
    };
  }
  return stretch(0, 1);
}
