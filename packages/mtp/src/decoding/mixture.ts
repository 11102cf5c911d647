/** One drafter of a head and the context: at each position, a copy is one more component of the head's mixture. */
import type { Forecast, HeadDrafter } from "../heads/drafter.js";
import { type Copy, CopyOdds, findCopy } from "./copier.js";
import type { Context, Drafter } from "./drafter.js";
import { argmax, type Proposal, type Sampler } from "./sampler.js";

/** The distribution of one draft: the copy's token with the share `copyShare`, and else the head's. */
export interface Blend {
  /** Over the head's shortlist. Absent past its window. */
  readonly probabilities?: Float64Array;
  readonly copy?: Copy;
  /** The chance that the copy is right, and how much of that the head does not give it already. */
  readonly copyChance: number;
  readonly copyShare: number;
}

/** A chain that only copies goes on while it is this likely to be accepted. */
const LEAST_REACH = 0.2;

export class MixedDrafter implements Drafter {
  readonly #odds = new CopyOdds();
  /** Those of the last chain. */
  #blends: Blend[] = [];

  constructor(
    readonly head: HeadDrafter | undefined,
    readonly copying: boolean,
  ) {}

  /** @param text - The context and the drafts before this one. */
  blend(text: readonly number[], probabilities?: Float64Array): Blend {
    const copy = this.copying ? findCopy(text) : undefined;
    if (!copy) return { probabilities, copyChance: 0, copyShare: 0 };
    const opinion = probabilities && this.#opinion(probabilities, copy.token);
    const copyChance = this.#odds.chance(copy, opinion);
    const known = opinion ?? 0;
    const copyShare = copyChance > known ? (copyChance - known) / (1 - known) : 0;
    return { probabilities, copy, copyChance, copyShare };
  }

  learn({ copy, copyChance }: Blend, outcome: number): void {
    if (copy) this.#odds.learn(copy, copyChance, outcome);
  }

  propose(context: Context, count: number, sampler: Sampler): Proposal[] {
    const forecast: Forecast | undefined = this.head?.forecast(context, count);
    const text = this.copying ? [...context.tokens] : [];
    const path: number[] = [];
    const proposals: Proposal[] = [];
    this.#blends = [];
    for (let reach = 1; path.length < count; ) {
      const blend = this.blend(text, this.#imitating(forecast, path, sampler));
      if (!blend.probabilities) reach *= blend.copyChance;
      const proposal = reach >= LEAST_REACH && this.#draw(blend, sampler);
      if (!proposal) break;
      proposals.push(proposal);
      this.#blends.push(blend);
      path.push(proposal.token);
      text.push(proposal.token);
    }
    return proposals;
  }

  record(tokens: readonly number[]): void {
    for (const [at, blend] of this.#blends.slice(0, tokens.length).entries())
      this.learn(blend, tokens[at]);
  }

  /** The head's conditional, treated as the model's will be. */
  #imitating(
    forecast: Forecast | undefined,
    path: readonly number[],
    sampler: Sampler,
  ): Float64Array | undefined {
    if (!forecast || !this.head) return undefined;
    const { tokens, temperature } = this.head.head;
    const probabilities = sampler.buffer(path.length, tokens.length);
    if (!forecast(path, probabilities)) return undefined;
    return sampler.greedy || sampler.imitate(probabilities, temperature)
      ? probabilities
      : undefined;
  }

  #opinion(probabilities: Float64Array, token: number): number {
    const symbol = this.head?.symbolOf(token) ?? -1;
    return symbol < 0 ? 0 : probabilities[symbol];
  }

  #draw(
    { probabilities, copy, copyShare, copyChance }: Blend,
    sampler: Sampler,
  ): Proposal | undefined {
    if (!probabilities || !this.head) return copy && { token: copy.token };
    const { tokens } = this.head.head;
    const rest = 1 - copyShare;
    if (sampler.greedy) {
      const best = argmax(probabilities);
      return { token: copy && copyChance > rest * probabilities[best] ? copy.token : tokens[best] };
    }
    const copied = copy && copyShare > 0 ? { token: copy.token, share: copyShare } : undefined;
    const copies = copied && sampler.random.choose([copyShare, rest]) === 0;
    const token = copies ? copied.token : tokens[sampler.random.choose(probabilities)];
    const chosen =
      rest * this.#opinion(probabilities, token) + (token === copied?.token ? copyShare : 0);
    return { token, law: { tokens, probabilities, copied, chosen } };
  }
}
