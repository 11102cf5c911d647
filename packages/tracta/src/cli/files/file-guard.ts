import type { BigIntStats } from "node:fs";
import { type SavableModel, TractaError, writeAtomically } from "@tracta/core";
import { usageError } from "../flags.js";
import { lockFile } from "./lock.js";
import { checkContent, checkWritable, type OutputKind, targetOf } from "./outputs.js";

// An import of node:fs would load its streams, and slow the start of every command.
const { fstatSync, statSync } = process.getBuiltinModule("node:fs");

interface Input {
  readonly path: string;
  readonly status: BigIntStats;
  watched: boolean;
}

/** Of a regular file, by its path or descriptor. Pipes and devices hold nothing to lose. */
function statusOf(file: string | number): BigIntStats | undefined {
  try {
    const options = { bigint: true } as const;
    const status = typeof file === "number" ? fstatSync(file, options) : statSync(file, options);
    return status.isFile() ? status : undefined;
  } catch {
    // Whatever reads or writes the file says what is wrong with it.
    return undefined;
  }
}

const statusOfInput = (path: string): BigIntStats | undefined => statusOf(path === "-" ? 0 : path);

const nameOf = (path: string): string => (path === "-" ? "standard input" : JSON.stringify(path));

const isSameFile = (a: BigIntStats, b?: BigIntStats): boolean =>
  a.ino === b?.ino && a.dev === b.dev;

/**
 * Keeps one call of a command from losing a file. Outputs are claimed before any work, and written
 * only while every input is as it was.
 */
export class FileGuard {
  readonly #inputs: Input[] = [];
  readonly #targets = new Set<string>();
  readonly #unlocks: (() => void)[] = [];

  /** Notes a file that no output may replace. Unless it is `watched`, others may change it. */
  addInput(path: string, { watched = true } = {}): void {
    const status = statusOfInput(path);
    if (status) this.#inputs.push({ path, status, watched });
  }

  /**
   * Refuses an output that cannot be written, or that would destroy something.
   *
   * @param rewrites - An input that it may replace, because it will hold all that the input does.
   */
  claim(path: string, kind: OutputKind, rewrites?: string): void {
    const target = targetOf(path);
    if (target === undefined) return;
    if (this.#targets.has(target)) {
      throw usageError(`Two results would go to ${JSON.stringify(path)}. Give each its own file.`);
    }
    this.#targets.add(target);
    const replaced = this.#inputsAt(path);
    const lost = replaced.find((input) => input.path !== rewrites);
    if (lost) {
      throw new TractaError(
        "file-error",
        `The output would replace ${nameOf(lost.path)}, which this command reads. Name another file.`,
      );
    }
    checkWritable(path, target);
    checkContent(path, kind);
    if (replaced.length > 0) this.#unlocks.push(lockFile(path, target));
  }

  /** Refuses a shell's redirection into an input, which would be read again without end. */
  claimStandardOutput(): void {
    const [input] = this.#inputsAt(1);
    if (!input) return;
    throw new TractaError(
      "file-error",
      `Standard output goes to ${nameOf(input.path)}, which this command reads. Name another file.`,
    );
  }

  /** Whether an output is one of the inputs. */
  rewrites(path: string): boolean {
    return this.#inputsAt(path).length > 0;
  }

  /** Throws if an input is no longer as it was when the command began. */
  verifyInputs(): void {
    for (const { path, status, watched } of this.#inputs) {
      if (!watched) continue;
      const now = statusOfInput(path);
      if (isSameFile(status, now) && now?.size === status.size && now.mtimeNs === status.mtimeNs) {
        continue;
      }
      throw new TractaError(
        "file-error",
        `The input ${nameOf(path)} changed while it was read. Run the command again once nothing else writes to it.`,
      );
    }
  }

  /** Has `write` replace a claimed output, unless an input has changed. */
  async replace(path: string, write: () => Promise<void>): Promise<void> {
    this.verifyInputs();
    const rewritten = this.#inputsAt(path);
    await write();
    for (const input of rewritten) input.watched = false;
  }

  write(path: string, content: string | Uint8Array): Promise<void> {
    return this.replace(path, () => writeAtomically(path, content));
  }

  save(path: string, model: Pick<SavableModel, "save">): Promise<void> {
    return this.replace(path, () => model.save(path));
  }

  /** The same pieces, for an output that is written as it is read: they fail if an input changes. */
  async *watch<Piece>(pieces: AsyncIterable<Piece> | Iterable<Piece>): AsyncGenerator<Piece> {
    for await (const piece of pieces) {
      this.verifyInputs();
      yield piece;
    }
    this.verifyInputs();
  }

  close(): void {
    for (const unlock of this.#unlocks.splice(0)) unlock();
  }

  #inputsAt(file: string | number): Input[] {
    const status = statusOf(file);
    return this.#inputs.filter((input) => isSameFile(input.status, status));
  }
}
