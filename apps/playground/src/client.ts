import type { CallOptions, Calls, Failure, Order, Reply, Request, Result } from "./protocol.js";
import ModelWorker from "./worker/main.js?worker&inline";

type Caller = (name: keyof Calls, order: unknown, options: CallOptions) => Promise<unknown>;

const CANCELLED: Failure = { code: "cancelled", message: "It was cancelled." };
const NOT_LOADED: Failure = {
  code: "crashed",
  message:
    "The script of this tab could not be fetched. Check the connection, and reload the page.",
};

function connect(worker: Worker): Caller {
  const waiting = new Map<number, (reply: Reply) => void>();
  const send = (request: Request): void => worker.postMessage(request);
  let lastId = 0;
  let crash: Failure | undefined;
  worker.onmessage = ({ data }: MessageEvent<Reply>) => waiting.get(data.id)?.(data);
  worker.onerror = ({ message = "it could not start" }) => {
    crash = {
      code: "crashed",
      message: `The page's worker stopped (${message}). Reload the page.`,
    };
    for (const [id, take] of waiting) take({ id, failure: crash });
  };
  return (name, order, { onProgress, signal }) =>
    new Promise((resolve, reject) => {
      if (crash || signal?.aborted) return reject(crash ?? CANCELLED);
      const id = ++lastId;
      waiting.set(id, (reply) => {
        if ("progress" in reply) return onProgress?.(reply.progress);
        waiting.delete(id);
        if ("failure" in reply) reject(reply.failure);
        else resolve(reply.result);
      });
      // The worker may be past its last chance to stop, so its answer is not waited for.
      signal?.addEventListener("abort", () => {
        send({ id, cancel: true });
        waiting.delete(id);
        reject(CANCELLED);
      });
      send({ id, name, order });
    });
}

const callModel = connect(new ModelWorker());
let copyWorker: Promise<Caller> | undefined;

function callerOf(name: keyof Calls): Caller | Promise<Caller> {
  if (name !== "copy" && name !== "saveCopy") return callModel;
  copyWorker ??= import("./worker/copy-main.js?worker&inline").then(
    ({ default: CopyWorker }) => connect(new CopyWorker()),
    () => Promise.reject(NOT_LOADED),
  );
  return copyWorker;
}

/** Has a worker do something. It rejects with a {@link Failure}, and at once if it is cancelled. */
export async function call<Name extends keyof Calls>(
  name: Name,
  order: Order<Name>,
  options: CallOptions = {},
): Promise<Result<Name>> {
  const caller = await callerOf(name);
  return (await caller(name, order, options)) as Result<Name>;
}
