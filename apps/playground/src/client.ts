import type { Progress } from "tracta";
import type { Calls, Failure, Order, Reply, Request, Result } from "./protocol.js";
import ModelWorker from "./worker/main.js?worker&inline";

export interface CallOptions {
  readonly onProgress?: (progress: Progress) => void;
  readonly signal?: AbortSignal;
}

const worker = new ModelWorker();
const waiting = new Map<number, (reply: Reply) => void>();
const send = (request: Request): void => worker.postMessage(request);
let lastId = 0;
let crash: Failure | undefined;

worker.onmessage = ({ data }: MessageEvent<Reply>) => waiting.get(data.id)?.(data);
worker.onerror = ({ message = "it could not start" }) => {
  crash = { code: "crashed", message: `The page's worker stopped (${message}). Reload the page.` };
  for (const [id, take] of waiting) take({ id, failure: crash });
};

/** Has the worker do something. It rejects with a {@link Failure}. */
export function call<Name extends keyof Calls>(
  name: Name,
  order: Order<Name>,
  { onProgress, signal }: CallOptions = {},
): Promise<Result<Name>> {
  return new Promise((resolve, reject) => {
    if (crash) return reject(crash);
    const id = ++lastId;
    waiting.set(id, (reply) => {
      if ("progress" in reply) return onProgress?.(reply.progress);
      waiting.delete(id);
      if ("failure" in reply) reject(reply.failure);
      else resolve(reply.result as Result<Name>);
    });
    signal?.addEventListener("abort", () => send({ id, cancel: true }));
    send({ id, name, order });
  });
}
