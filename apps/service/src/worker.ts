/** A thread that holds the model, and answers one question after the other. */
import { parentPort, workerData } from "node:worker_threads";
import { load, TractaError } from "tracta";
import { type Question, ROUTES } from "./routes.js";

export interface Order {
  readonly path: string;
  readonly question: Question;
}

/** The answer as JSON, why the model has none, or the stack of a fault. */
export type Reply = { json: string } | { code: string; message: string } | { fault: string };

const model = await load(workerData, { threads: 1 });

async function replyTo({ path, question }: Order): Promise<Reply> {
  try {
    return { json: JSON.stringify(await ROUTES[path].respond(model, question)) };
  } catch (error) {
    if (error instanceof TractaError) return { code: error.code, message: error.message };
    return { fault: String((error as Error).stack) };
  }
}

parentPort?.on("message", async (order: Order) => parentPort?.postMessage(await replyTo(order)));
