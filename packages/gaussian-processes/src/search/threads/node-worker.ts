import { parentPort } from "node:worker_threads";
import { createTask, messageOf, TractaError } from "@tracta/core";
import { type Dense, loadDense } from "@tracta/numerics/dense";
import { BASE_KERNELS } from "../../kernels/base.js";
import { type Assessment, assess, type ThreadJob } from "../assess.js";
import type { Reply } from "./node.js";

let dense: Dense | undefined;

async function work({ problem, priors, backend, ...request }: ThreadJob): Promise<Assessment> {
  dense ??= await loadDense(backend);
  return assess({ dense, problem, priors, library: BASE_KERNELS, task: createTask() }, request);
}

const send = (reply: Reply | "ready"): void => parentPort?.postMessage(reply);

parentPort?.on("message", (job: ThreadJob) =>
  work(job).then(
    (assessment) => send({ assessment }),
    (error) =>
      send({
        code: error instanceof TractaError ? error.code : "worker-failed",
        message: messageOf(error),
      }),
  ),
);
send("ready");
