import type { Thread, ThreadEvents, ThreadStarter, WorkerSource } from "./protocol.js";

export const countCores = (): number => globalThis.navigator?.hardwareConcurrency ?? 1;

export const REMEDY =
  "Serve dist/threads/browser-worker.js of @tracta/cpu-backends beside your bundle, and allow it in the page's worker-src";

/** The ways to start a thread, in the order in which to try them. */
export function startersOf(embedded?: WorkerSource): (() => Promise<ThreadStarter>)[] {
  const fromFile = async (): Promise<ThreadStarter> => (events) =>
    // Bundlers find workers by exactly this form.
    adopt(new Worker(new URL("./browser-worker.js", import.meta.url), { type: "module" }), events);
  if (!embedded) return [fromFile];
  const fromText = async (): Promise<ThreadStarter> => {
    const address = URL.createObjectURL(new Blob([await embedded()], { type: "text/javascript" }));
    return (events) => adopt(new Worker(address), events);
  };
  return [fromFile, fromText];
}

function adopt(worker: Worker, { onReply, onDeath }: ThreadEvents): Thread {
  worker.onmessage = ({ data }) => onReply(data);
  worker.onmessageerror = () => onDeath("its answer could not be read");
  worker.onerror = (event) => {
    event.preventDefault();
    onDeath(event.message || "its script could not be loaded");
  };
  return {
    send: (order) => worker.postMessage(order),
    setBusy() {},
    stop: () => void worker.terminate(),
  };
}
