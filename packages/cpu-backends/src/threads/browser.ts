import type { Thread, ThreadEvents } from "./protocol.js";

export const countCores = (): number => globalThis.navigator?.hardwareConcurrency ?? 1;

export function startThread({ onReply, onDeath }: ThreadEvents): Thread {
  // Bundlers find workers by exactly this form.
  const worker = new Worker(new URL("./browser-worker.js", import.meta.url), { type: "module" });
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
