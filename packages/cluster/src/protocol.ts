/**
 * What a coordinator and its workers exchange. A job in a worker's queue names its inputs, which lie under
 * keys of their own, and the reply goes to a list of the run. All of it is data.
 */
import type { Evidence, TrainOptions, TrainResult } from "@tracta/circuits";
import type { PassRequest, PassResult, Shard } from "@tracta/circuits/backend";
import manifest from "../package.json" with { type: "json" };

/** Both sides must have the same. Its last part counts changes to this file. */
export const RELEASE: string = `${manifest.version}+4`;

/** The braces keep all keys in one slot of a Redis cluster, as BullMQ's scripts need. */
export const PREFIX = "{tracta}";
/** What a killed coordinator leaves behind goes after this long. */
export const KEEP_SECONDS = 3600;
export const BEAT_MILLISECONDS = 1000;
/** A worker that has missed this many beats is gone. */
export const MISSED_BEATS = 6;

export const KEYS = {
  roster: `${PREFIX}:workers`,
  worker: (id: string): string => `${PREFIX}:alive:${id}`,
  blob: (run: string, name: string): string => `${PREFIX}:run:${run}:${name}`,
  replies: (run: string): string => `${PREFIX}:run:${run}:replies`,
};
export const queueOf = (worker: string): string => `worker-${worker}`;

export const isName = (name: unknown): name is string =>
  typeof name === "string" && /^[\w-]{1,100}$/.test(name);

export interface Presence {
  readonly release: string;
  readonly threads: number;
}

/** The part of a shard that stays the same from round to round, and that workers keep. */
export type StoredRows = Omit<Shard, keyof LeafInputs>;
/** The part that changes with the parameters. */
export type LeafInputs = Pick<Shard, "supplied" | "gaussians">;

export interface PassWork {
  readonly kind: "pass";
  readonly backend: string;
  readonly request: PassRequest;
  /** The names of blobs. */
  readonly plan: string;
  readonly parameters: string;
  readonly supplied?: string;
}

export interface PairWork {
  readonly kind: "pairs";
  readonly from: number;
  readonly to: number;
}

/** A whole run of EM. Its rows are `TrainingRows`, and its reply is a `TrainResult`. */
export interface TrainWork {
  readonly kind: "train";
  readonly backend: string;
  /** The name of a blob. The run is given up once that is gone. */
  readonly circuit: string;
  readonly options: Omit<TrainOptions, "validation" | "onProgress" | "signal">;
}

export interface TrainingRows {
  readonly rows: Evidence;
  readonly validation?: Evidence;
}

export interface Job {
  readonly release: string;
  readonly run: string;
  readonly id: number;
  /** The blob of the rows, named for its contents, and whether it lies in the shared folder. */
  readonly rows: string;
  readonly onDisk: boolean;
  readonly work: PassWork | PairWork | TrainWork;
}

export interface Reply {
  readonly id: number;
  readonly worker: string;
  readonly result?: PassResult | Float64Array | TrainResult;
  /** A blob that it could not find. */
  readonly missing?: string;
  readonly error?: string;
}
