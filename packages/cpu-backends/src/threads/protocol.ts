import type { PassRequest, PassResult, Plan, Shard } from "@tracta/circuits/backend";
import type { BackendRecipe } from "../backends.js";

/** Runs a shard. The plan and the parameters come along only when the worker lacks them. */
export interface RunOrder {
  readonly program: number;
  readonly setUp?: { readonly recipe: BackendRecipe; readonly plan: Plan };
  readonly parameters?: Float64Array;
  readonly shard: Shard;
  readonly request: PassRequest;
}

export type Order = RunOrder | { readonly forget: number };

/** A worker answers each run, in the order of arrival. */
export type Reply =
  { readonly result: PassResult } | { readonly code: string; readonly message: string };

/** A worker, as Node and browsers both offer it. */
export interface Thread {
  send(order: Order): void;
  /** Whether it keeps the process alive. */
  setBusy(busy: boolean): void;
  stop(): Promise<unknown> | undefined;
}

export interface ThreadEvents {
  onReply(reply: Reply): void;
  onDeath(reason: string): void;
}

export type ThreadStarter = (events: ThreadEvents) => Thread;

/** Gives the worker's program as text. */
export type WorkerSource = () => Promise<string>;
