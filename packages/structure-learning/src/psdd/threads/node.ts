import { availableParallelism } from "node:os";
import { Worker } from "node:worker_threads";
import type { Judged } from "../search/mixture.js";
import type { Search, SearchProgress } from "../search/search.js";

export const countCores = (): number => availableParallelism();

/** Runs a search on a thread of its own. It gives nothing if the thread cannot start. */
export function searchOnThread(
  search: Search,
  onProgress: (progress: SearchProgress) => void,
): { result: Promise<Judged | undefined>; stop(): void } {
  let worker: Worker | undefined;
  let started = false;
  const result = new Promise<Judged | undefined>((resolve, reject) => {
    // The parent's flags, such as --input-type, may not suit a file.
    const options = { workerData: search, execArgv: [] };
    worker = new Worker(new URL("./node-worker.js", import.meta.url), options);
    worker.on("message", (message: Judged | SearchProgress) => {
      started = true;
      if ("ensemble" in message) resolve(message);
      else onProgress(message);
    });
    worker.on("error", reject);
    worker.on("exit", (status) => reject(new Error(`its thread ended with status ${status}.`)));
  });
  return {
    result: result.catch((error) => (started ? Promise.reject(error) : undefined)),
    stop: () => void worker?.terminate(),
  };
}
