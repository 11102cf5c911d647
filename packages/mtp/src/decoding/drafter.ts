import type { Sequence } from "../models/contract.js";
import type { Proposal, Sampler } from "./sampler.js";

/** Where a generation stands between two passes. */
export interface Context {
  readonly sequence: Sequence;
  /** The prompt and all that was emitted. */
  readonly tokens: readonly number[];
  /** The model's state after the last token that it has read. */
  readonly state: Float32Array;
  /** The last of `tokens`, if the model has not read it yet. */
  readonly pending?: number;
}

export interface Drafter {
  /** Up to `count` tokens to follow the context. */
  propose(context: Context, count: number, sampler: Sampler): Proposal[];
}
