import { messageOf, warnOnConsole } from "@tracta/core";
import { REMEDY, startersOf } from "#threads";
import type { ThreadStarter, WorkerSource } from "./protocol.js";

let told = false;

/** The way of starting threads that is in use. A host may forbid some of them, or all. */
export class Starters {
  /** Whether a thread has ever answered. After that, a failure is no sign of the host's policy. */
  proven = false;
  readonly #untried: (() => Promise<ThreadStarter>)[];
  readonly #failed = new Set<ThreadStarter>();
  #current: Promise<ThreadStarter> | undefined;

  constructor(embedded?: WorkerSource) {
    this.#untried = startersOf(embedded);
  }

  async current(): Promise<ThreadStarter | undefined> {
    this.#current ??= this.#untried.shift()?.();
    return this.#current;
  }

  giveUp(starter: ThreadStarter, cause: unknown): void {
    if (this.#failed.has(starter)) return;
    this.#failed.add(starter);
    this.#current = undefined;
    if (this.#untried.length > 0 || told) return;
    told = true;
    const reason = messageOf(cause).replace(/^A worker thread died: |\. Try again.*/g, "");
    warnOnConsole({
      message: `Tracta cannot start threads here (${reason}), and computes on one. ${REMEDY}, or give threads: 1.`,
    });
  }
}
