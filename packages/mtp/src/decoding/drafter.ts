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
  readonly window: number;
  /** Up to `count` tokens to follow the context. */
  propose(context: Context, count: number, sampler: Sampler): Proposal[];
}

const LONGEST_MATCH = 8;

/** Drafts what followed the last time that the text ended as it does now. It needs no training. */
export class CopyDrafter implements Drafter {
  /** @param shortest - How many tokens must match. */
  constructor(
    readonly window: number,
    readonly shortest: number,
  ) {}

  /** Where the longest match ends, the latest among equals; 0 if there is none. */
  find(tokens: readonly number[]): number {
    const last = tokens.length - 1;
    let best = 0;
    let bestLength = this.shortest - 1;
    for (let end = last - 1; end >= bestLength && bestLength < LONGEST_MATCH; end--) {
      let length = 0;
      while (
        length <= end &&
        length < LONGEST_MATCH &&
        tokens[end - length] === tokens[last - length]
      )
        length++;
      if (length > bestLength) [best, bestLength] = [end + 1, length];
    }
    return best;
  }

  propose({ tokens }: Context, count: number): Proposal[] {
    const from = this.find(tokens);
    if (from === 0) return [];
    // A copy may run on into itself, as a short loop does.
    return Array.from({ length: count }, (_, at) => ({
      token: tokens[from + (at % (tokens.length - from))],
    }));
  }
}
