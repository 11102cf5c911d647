import { Executor } from "@tracta/circuits/backend";
import { checkOptionNames, is, option, type Plugin, readSettings, TractaError } from "@tracta/core";
import type { ClusterOptions, RunningWorker, WorkerOptions } from "./options.js";

/** The executor `bullmq`, which hands shards to workers through Redis. Without options it is only listed. */
export function cluster(options?: ClusterOptions): Plugin {
  checkOptionNames("cluster", options ?? {}, [
    "redis",
    "folder",
    "patience",
    "signal",
    "onWarning",
    "onTraffic",
  ]);
  readSettings("cluster", { patience: is.real(1) }, { patience: options?.patience });
  return {
    name: "@tracta/cluster",
    apiVersion: 1,
    register: (host) =>
      host.add(Executor, "bullmq", async () => {
        if (!options)
          throw new TractaError(
            "unavailable",
            `It needs the URL of a Redis server. Give one with ${option("redis")}.`,
          );
        return (await import("./coordinator/executor.js")).clusterExecutor(options);
      }),
  };
}

/** Serves the runs of any number of coordinators, until it is closed. */
export async function startWorker(options: WorkerOptions): Promise<RunningWorker> {
  return (await import("./worker/worker.js")).start(options);
}

export type { ClusterOptions, RunningWorker, Traffic, WorkerOptions } from "./options.js";
