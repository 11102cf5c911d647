import type { Worker } from "node:worker_threads";
import { messageOf, TractaError, warnOnConsole } from "@tracta/core";
import { countCores, startThreadFrom } from "@tracta/core/threads";
import type { Assessment, ThreadJob } from "../assess.js";

export interface ThreadPool {
  /** Gives nothing if threads cannot start here. */
  run(job: ThreadJob, signal?: AbortSignal): Promise<Assessment | undefined>;
  close(): Promise<void>;
}

export type Reply = { assessment: Assessment } | { code: string; message: string };

let forbidden = false;

/** A thread's next message. It rejects if the thread ends first, or the signal comes. */
function replyOf<Message>(worker: Worker, signal?: AbortSignal): Promise<Message> {
  const { once } = process.getBuiltinModule("node:events");
  const done = new AbortController();
  const options = { signal: AbortSignal.any([done.signal, ...(signal ? [signal] : [])]) };
  const ended = once(worker, "exit", options).then(() =>
    Promise.reject(new Error("A thread ended.")),
  );
  return Promise.race([once(worker, "message", options), ended])
    .then(([message]) => message as Message)
    .finally(() => done.abort());
}

/** Nothing where one thread is all there is. */
export function startPool(threads: number = Math.min(8, countCores())): ThreadPool | undefined {
  if (threads < 2 || forbidden) return undefined;
  const workers: Worker[] = [];
  const idle: Worker[] = [];
  const waiting: ((worker: Worker) => void)[] = [];
  const started = import("#worker-source")
    .then(({ default: source }) => {
      while (workers.length < threads)
        workers.push(startThreadFrom(source).on("error", () => undefined));
      // Each says when it is ready.
      return Promise.all(workers.map((worker) => replyOf(worker)));
    })
    .then(
      () => idle.push(...workers) > 0,
      (error) => {
        forbidden = true;
        warnOnConsole({
          message: `Tracta cannot start threads here (${messageOf(error)}), and searches on one. Allow worker threads, or give threads: 1.`,
        });
        return false;
      },
    );
  return {
    async run(job, signal) {
      if (!(await started)) return undefined;
      const worker = idle.pop() ?? (await new Promise<Worker>((take) => waiting.push(take)));
      const replied = replyOf<Reply>(worker, signal);
      worker.postMessage(job);
      const reply = await replied;
      const next = waiting.shift();
      if (next) next(worker);
      else idle.push(worker);
      if ("assessment" in reply) return reply.assessment;
      throw new TractaError(reply.code, reply.message);
    },
    async close() {
      await started;
      await Promise.all(workers.map((worker) => worker.terminate()));
    },
  };
}
