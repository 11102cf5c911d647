import { availableParallelism } from "node:os";
import type { Thread, ThreadEvents } from "./protocol.js";

export const countCores = (): number => availableParallelism();

export function startThread({ onReply, onDeath }: ThreadEvents): Thread {
  // Loaded only now, as most short commands never start a thread.
  const { Worker } = process.getBuiltinModule("node:worker_threads");
  const worker = new Worker(new URL("./node-worker.js", import.meta.url), {
    // The parent's flags, such as --input-type, may not suit a file.
    execArgv: [],
    // A worker makes few objects, and a small nursery keeps its footprint small.
    resourceLimits: { maxYoungGenerationSizeMb: 4 },
  });
  worker.on("message", onReply);
  worker.on("error", (error) => onDeath(error.message));
  worker.on("exit", (status) => onDeath(`it ended with status ${status}`));
  return {
    send: (order) => worker.postMessage(order),
    setBusy: (busy) => (busy ? worker.ref() : worker.unref()),
    stop: () => worker.terminate(),
  };
}
