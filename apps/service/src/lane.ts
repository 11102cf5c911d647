import { Worker } from "node:worker_threads";
import { LIMITS, Refusal } from "./limits.js";
import type { Order, Reply } from "./worker.js";

/** The built file, also when this one runs as TypeScript: a thread does not inherit the loader. */
const WORKER = new URL("../dist/worker.js", import.meta.url);
const HEAP = { maxYoungGenerationSizeMb: 8, maxOldGenerationSizeMb: 192 };

interface Job {
  readonly order: Order;
  settle(outcome: Reply | Error): void;
}

/** One thread and the requests that wait for it. A thread that runs out of time or memory is replaced. */
export class Lane {
  readonly #waiting: Job[] = [];
  #running: Job | undefined;
  #worker: Worker | undefined;

  constructor(
    private readonly model: Uint8Array,
    private readonly mostWaiting: number,
  ) {
    this.#start();
  }

  async ask(order: Order): Promise<Reply> {
    if (this.#waiting.length >= this.mostWaiting) {
      throw new Refusal(503, "busy", "Too many requests are waiting. Try again in a moment.");
    }
    return new Promise((resolve, reject) => {
      const job: Job = {
        order,
        settle(outcome) {
          clearTimeout(timer);
          if (outcome instanceof Error) reject(outcome);
          else resolve(outcome);
        },
      };
      const timer = setTimeout(() => this.#expire(job), 1000 * LIMITS.seconds);
      this.#waiting.push(job);
      this.#advance();
    });
  }

  async close(): Promise<void> {
    const worker = this.#worker;
    this.#worker = undefined;
    await worker?.terminate();
  }

  #start(): Worker {
    const worker = new Worker(WORKER, {
      workerData: this.model,
      execArgv: [],
      resourceLimits: HEAP,
    });
    worker.on("message", (reply: Reply) => worker === this.#worker && this.#finish(reply));
    worker.on("error", (error: NodeJS.ErrnoException) => {
      if (worker !== this.#worker) return;
      this.#worker = undefined;
      const message = "The request needs too much memory. Send fewer rows or values.";
      this.#finish(
        error.code === "ERR_WORKER_OUT_OF_MEMORY"
          ? new Refusal(400, "limit-exceeded", message)
          : error,
      );
    });
    // A request's timer keeps the process alive.
    worker.unref();
    this.#worker = worker;
    return worker;
  }

  #advance(): void {
    if (this.#running) return;
    this.#running = this.#waiting.shift();
    if (this.#running) (this.#worker ?? this.#start()).postMessage(this.#running.order);
  }

  #finish(outcome: Reply | Error): void {
    this.#running?.settle(outcome);
    this.#running = undefined;
    this.#advance();
  }

  #expire(job: Job): void {
    const late = new Refusal(
      503,
      "deadline",
      `There was no answer within ${LIMITS.seconds} seconds. Ask for less at once.`,
    );
    if (job !== this.#running) {
      this.#waiting.splice(this.#waiting.indexOf(job), 1);
      job.settle(late);
      return;
    }
    void this.close();
    this.#start();
    this.#finish(late);
  }
}
