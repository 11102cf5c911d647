import type { Registry } from "@tracta/core";

/** What a run has sent and received so far. */
export interface Traffic {
  readonly jobs: number;
  /** Jobs that were sent again, after a worker or Redis lost them. */
  readonly resent: number;
  readonly rowBytes: number;
  /** With the plans, and the values of leaves that the coordinator computes. */
  readonly parameterBytes: number;
  readonly replyBytes: number;
}

export interface ClusterOptions {
  /** Such as `redis://:PASSWORD@HOST:6379`, or `rediss://` for TLS. */
  readonly redis: string;
  /** A folder that the workers share. Shards then go through it, and not through Redis. */
  readonly folder?: string;
  /** The seconds for which a run waits for Redis, or for a worker, to come back. The default is 30. */
  readonly patience?: number;
  /** Ends the wait for jobs that are under way. Give the same one to `fit`. */
  readonly signal?: AbortSignal;
  readonly onWarning?: (warning: { code: string; message: string }) => void;
  /** Is called whenever a run lets go of Redis. */
  readonly onTraffic?: (traffic: Traffic) => void;
}

export interface WorkerOptions {
  readonly redis: string;
  /** The default is one for each core. */
  readonly threads?: number;
  /** The MiB of shards and programs that it keeps. The default is 1,024. */
  readonly cache?: number;
  /** Where the coordinator's `folder` is on this machine. */
  readonly folder?: string;
  /** Where backends come from. By default, those for the CPU. */
  readonly registry?: Registry;
  /** Hears of dropped jobs and outages. By default, `console.error` does. */
  readonly onMessage?: (message: string) => void;
}

export interface RunningWorker {
  readonly id: string;
  status(): { readonly jobs: number; readonly cachedBytes: number };
  /** Leaves. Runs send what it had not finished to others. */
  close(): Promise<void>;
}
