import type { Worker } from "node:worker_threads";
import { startThreadFrom } from "@tracta/core/threads";
import source from "#psdd-worker-source";
import type { Judged } from "../search/mixture.js";
import type { Search, SearchProgress } from "../search/search.js";

export { countCores } from "@tracta/core/threads";

/**
 * Runs a search on a thread of its own. It gives nothing if the thread cannot start. `tinypool` starts
 * its threads from a file beside itself, which a bundle for Node lacks, so it cannot serve here.
 */
export function searchOnThread(
  search: Search,
  onProgress: (progress: SearchProgress) => void,
): { result: Promise<Judged | undefined>; stop(): void } {
  let worker: Worker | undefined;
  let started = false;
  const result = new Promise<Judged | undefined>((resolve, reject) => {
    worker = startThreadFrom(source, { workerData: search });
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
