import type { Backend, Program } from "@tracta/circuits/backend";
import { messageOf, TractaError } from "@tracta/core";
import { loadBackend } from "../backends.js";
import type { Order, Reply } from "./protocol.js";

/** The life of a worker. Returns what to call with each order. */
export function serve(
  reply: (reply: Reply, transfer: ArrayBuffer[]) => void,
): (order: Order) => void {
  const programs = new Map<number, Program>();
  let backend: Backend | undefined;
  let queue = Promise.resolve();

  async function carryOut(order: Order): Promise<void> {
    if ("forget" in order) {
      programs.delete(order.forget);
      return;
    }
    try {
      if (order.setUp) {
        backend ??= await loadBackend(order.setUp.recipe);
        programs.set(order.program, await backend.prepare(order.setUp.plan));
      }
      const program = programs.get(order.program) as Program;
      if (order.parameters) program.setParameters(order.parameters);
      const result = await program.run(order.shard, order.request);
      const arrays = Object.values(result).flatMap((part) => part ?? []);
      reply(
        { result },
        arrays.map((array) => array.buffer as ArrayBuffer),
      );
    } catch (error) {
      reply(
        {
          code: error instanceof TractaError ? error.code : "worker-failed",
          message: messageOf(error),
        },
        [],
      );
    }
  }
  return (order) => {
    queue = queue.then(() => carryOut(order));
  };
}
