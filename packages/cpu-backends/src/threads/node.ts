import { startThreadFrom } from "@tracta/core/threads";
import type { Thread, ThreadEvents, ThreadStarter, WorkerSource } from "./protocol.js";

export { countCores } from "@tracta/core/threads";

export const REMEDY = "Allow worker threads";

/** The ways to start a thread, in the order in which to try them. */
export const startersOf = (_embedded?: WorkerSource): (() => Promise<ThreadStarter>)[] => [
  async () => {
    const { default: source } = await import("#worker-source");
    return (events) => startThread(source, events);
  },
];

function startThread(source: string, { onReply, onDeath }: ThreadEvents): Thread {
  const worker = startThreadFrom(source, {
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
