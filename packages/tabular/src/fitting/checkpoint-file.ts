import type { CheckpointStore, TrainingState } from "@tracta/circuits";
import {
  decodeModelFile,
  encodeModelFile,
  type ModelFile,
  messageOf,
  option,
  readBytes,
  TractaError,
  writeAtomically,
} from "@tracta/core";
import type { Warn } from "../warnings.js";
import { MEBIBYTE } from "./pages.js";

const KIND = "checkpoint";
const PARTS = ["progress", "best", "values", "statistics"] as const;
const INTERVAL_MILLISECONDS = 10_000;
/** Keeps the last write, on Ctrl-C, short. A run that is dropped is simply computed again. */
const MOST_BYTES = 96 * MEBIBYTE;

interface Meta {
  readonly fingerprint: string;
  readonly runs: readonly string[];
}

const sizeOf = (state: TrainingState): number =>
  PARTS.reduce((total, part) => total + state[part].byteLength, 0);

/** Keeps the runs of one fit in a file, which is rewritten whole every few seconds. */
export class CheckpointFile implements CheckpointStore {
  readonly #path: string;
  readonly #warn: Warn;
  readonly #runs = new Map<string, TrainingState>();
  #fingerprint = "";
  #bytes = 0;
  #unsaved = false;
  #due = performance.now() + INTERVAL_MILLISECONDS;

  constructor(path: string, warn: Warn) {
    this.#path = path;
    this.#warn = warn;
  }

  /** Takes up what the file holds, if it belongs to the same fit. */
  async open(fingerprint: string): Promise<void> {
    this.#fingerprint = fingerprint;
    const { fileExists } = await import("#scratch");
    if (!(await fileExists(this.#path))) return;
    const name = JSON.stringify(this.#path);
    const { meta, arrays } = this.#decode(await readBytes(this.#path));
    const { fingerprint: saved, runs } = (meta ?? {}) as Meta;
    if (saved !== fingerprint || !Array.isArray(runs)) {
      const message = `The checkpoint ${name} is of other data or options, so the fit starts afresh.`;
      return this.#warn({ code: "checkpoint", message });
    }
    for (const [index, key] of runs.entries()) {
      const parts = PARTS.map((part) => [part, arrays[`${index}.${part}`]] as const);
      if (!parts.every(([, array]) => array instanceof Float64Array)) continue;
      this.#keep(key, Object.fromEntries(parts) as unknown as TrainingState);
    }
    this.#warn({ code: "checkpoint", message: `Resuming from the checkpoint ${name}.` });
  }

  get(key: string): TrainingState | undefined {
    return this.#runs.get(key);
  }

  async set(key: string, state: TrainingState): Promise<void> {
    this.#keep(key, state);
    this.#unsaved = true;
    if (performance.now() >= this.#due) await this.flush();
  }

  /** Writes the file now. A failure costs only the checkpoint, and so is a warning. */
  async flush(): Promise<void> {
    if (!this.#unsaved) return;
    this.#unsaved = false;
    const start = performance.now();
    this.#due = Infinity;
    const meta: Meta = { fingerprint: this.#fingerprint, runs: [...this.#runs.keys()] };
    const arrays = Object.fromEntries(
      [...this.#runs.values()].flatMap((state, index) =>
        PARTS.map((part) => [`${index}.${part}`, state[part]]),
      ),
    );
    try {
      await writeAtomically(this.#path, encodeModelFile({ kind: KIND, version: 1, meta, arrays }));
    } catch (error) {
      this.#warn({ code: "checkpoint", message: `No checkpoint is kept. ${messageOf(error)}` });
    }
    const end = performance.now();
    this.#due = end + Math.max(INTERVAL_MILLISECONDS, 30 * (end - start));
  }

  async remove(): Promise<void> {
    const { removeFile } = await import("#scratch");
    await removeFile(this.#path).catch(() => undefined);
  }

  #keep(key: string, state: TrainingState): void {
    const earlier = this.#runs.get(key);
    this.#bytes += sizeOf(state) - (earlier ? sizeOf(earlier) : 0);
    this.#runs.set(key, state);
    for (const [oldest, dropped] of this.#runs) {
      if (this.#bytes <= MOST_BYTES || oldest === key) break;
      this.#bytes -= sizeOf(dropped);
      this.#runs.delete(oldest);
    }
  }

  /** Refuses any other file, which the fit would overwrite and then remove. */
  #decode(bytes: Uint8Array): ModelFile {
    let cause: unknown;
    try {
      const file = decodeModelFile(bytes);
      if (file.kind === KIND && file.version === 1) return file;
    } catch (error) {
      cause = error;
    }
    throw new TractaError(
      "invalid-data",
      `The file ${JSON.stringify(this.#path)} is not a checkpoint, or is damaged. Remove it, or name another with ${option("checkpoint")}.`,
      { cause },
    );
  }
}
