import type { PassResult } from "@tracta/circuits/backend";
import { TractaError } from "@tracta/core";
import type { RunOrder, Thread, ThreadStarter } from "./protocol.js";

/** Idle workers end after this long, so that nobody has to close anything. */
const IDLE_MILLISECONDS = 3000;

/** One worker, and what it has been told. */
export class Member {
  /** By program, the version of the parameters that the worker has. */
  readonly versions = new Map<number, number>();
  /** Whether it has ever answered. One that has not may be unable to start here. */
  proven = false;
  readonly #thread: Thread;
  readonly #waiting: { resolve(result: PassResult): void; reject(error: Error): void }[] = [];
  readonly #onEnd: () => void;
  #idle: ReturnType<typeof setTimeout> | undefined;

  constructor(startThread: ThreadStarter, onEnd: () => void) {
    this.#onEnd = onEnd;
    this.#thread = startThread({
      onReply: (reply) => {
        this.proven ||= "result" in reply || reply.code !== "unavailable";
        const waiter = this.#waiting.shift();
        if ("result" in reply) waiter?.resolve(reply.result);
        else waiter?.reject(new TractaError(reply.code, reply.message));
        if (this.#waiting.length === 0) this.#rest();
      },
      onDeath: (reason) => void this.stop(reason),
    });
  }

  get load(): number {
    return this.#waiting.length;
  }

  run(order: RunOrder): Promise<PassResult> {
    return new Promise((resolve, reject) => {
      this.#thread.send(order);
      clearTimeout(this.#idle);
      if (this.#waiting.push({ resolve, reject }) === 1) this.#thread.setBusy(true);
    });
  }

  forget(program: number): void {
    if (this.versions.delete(program)) this.#thread.send({ forget: program });
  }

  async stop(reason = "it was closed"): Promise<void> {
    clearTimeout(this.#idle);
    this.#onEnd();
    for (const { reject } of this.#waiting.splice(0)) {
      reject(
        new TractaError(
          "worker-failed",
          `A worker thread died: ${reason}. Try again, or use one thread.`,
        ),
      );
    }
    await this.#thread.stop();
  }

  #rest(): void {
    this.#thread.setBusy(false);
    this.#idle = setTimeout(() => this.stop(), IDLE_MILLISECONDS);
    this.#idle.unref?.();
  }
}

/** Up to `size` workers, started as they are needed. */
export class Pool {
  readonly size: number;
  readonly members = new Set<Member>();

  constructor(size: number) {
    this.size = size;
  }

  /** The worker with the least to do. */
  pick(startThread: ThreadStarter): Member {
    let best: Member | undefined;
    for (const member of this.members) if (!best || member.load < best.load) best = member;
    if (best && (best.load === 0 || this.members.size >= this.size)) return best;
    const member: Member = new Member(startThread, () => this.members.delete(member));
    this.members.add(member);
    return member;
  }

  async close(): Promise<void> {
    await Promise.all([...this.members].map((member) => member.stop()));
  }
}
