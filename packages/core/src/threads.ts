/** Threads in Node. */
import type { Worker, WorkerOptions } from "node:worker_threads";

export { countCores } from "./threads/cores.js";

/** Starts a thread from the text of a whole program, which survives a bundler as no file does. */
export function startThreadFrom(source: string, options?: WorkerOptions): Worker {
  // Loaded only now, as most short commands never start a thread.
  const threads = process.getBuiltinModule("node:worker_threads");
  // The parent's flags, such as --input-type, may not suit it.
  return new threads.Worker(source, { ...options, eval: true, execArgv: [] });
}
