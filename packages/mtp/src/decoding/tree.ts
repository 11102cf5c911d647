/** Grows the tree of drafts that is worth its rows, likeliest path first. */
import type { Forecast } from "../heads/drafter.js";
import { findCopy, LONGEST_MATCH } from "./copier.js";
import type { Context } from "./drafter.js";
import type { Blend, MixedDrafter } from "./mixture.js";

export interface DraftNode {
  readonly token: number;
  /** The drafts from the root to here. */
  readonly path: readonly number[];
  /** The chance that the whole path is accepted. */
  readonly reach: number;
  readonly children: DraftNode[];
  /** What was expected to follow: the blend, and the head's likeliest tokens with their joint chance. */
  expected?: { readonly blend: Blend; readonly tokens: readonly number[]; readonly chance: number };
}

export interface TreeLimits {
  /** The most rows, the pending token's among them, and the longest path of drafts. */
  readonly rows: number;
  readonly depth: number;
  /** What 1, 2, ... rows cost. Without them, all rows are filled. */
  readonly costs?: readonly number[];
}

const BRANCHES = 6;
const LEAST_REACH = 0.02;
/** The kernels take at most this many rows at once, so only likely drafts are worth a second round. */
const CHEAP_ROWS = 8;
const LEAST_DEAR_REACH = 0.2;
const LEARNING_RATE = 0.1;
const MEMORY = 0.95;
/** After so many cycles in which nothing was worth drafting, the head is asked only as seldom. */
const PATIENCE = 8;

/** The places of the `count` largest values, in falling order. */
function largest(values: Float64Array, count: number): number[] {
  const places: number[] = [];
  for (let at = 0, least = 0; at < values.length; at++) {
    if (!(values[at] > least)) continue;
    const rank = places.findIndex((place) => values[place] < values[at]);
    places.splice(rank < 0 ? places.length : rank, 0, at);
    if (places.length > count) places.pop();
    if (places.length === count) least = values[places[count - 1]];
  }
  return places;
}

export class TreeGrower {
  readonly #probabilities: Float64Array;
  /** What the odds of the head's likeliest tokens are multiplied by. It follows how they fare. */
  #trust = 1;
  /** The tokens that the time of a plain pass has lately been giving. */
  #pace = 1.3;
  #barren = 0;

  constructor(readonly drafter: MixedDrafter) {
    this.#probabilities = new Float64Array(drafter.head?.head.tokens.length ?? 0);
  }

  /** The root is the pending token. */
  grow(context: Context, { rows, depth, costs }: TreeLimits): DraftNode {
    const root: DraftNode = { token: context.pending as number, path: [], reach: 1, children: [] };
    if (rows < 2 || depth < 1) return root;
    const asks = !costs || this.#isWorthAsking(context);
    const forecast = asks ? this.drafter.head?.forecast(context, depth) : undefined;
    const text = [...context.tokens];
    const open: { parent: DraftNode; node: DraftNode }[] = [];
    const taken: typeof open = [];
    for (let parent = root; taken.length + 1 < rows; ) {
      if (parent.path.length < depth) {
        text.splice(context.tokens.length, Infinity, ...parent.path);
        for (const node of this.#successors(parent, text, forecast)) open.push({ parent, node });
      }
      const best = open.sort((a, b) => a.node.reach - b.node.reach).pop();
      const least = taken.length + 1 < CHEAP_ROWS ? LEAST_REACH : LEAST_DEAR_REACH;
      if (!best || (costs && best.node.reach < least)) break;
      taken.push(best);
      parent = best.node;
    }
    const count = costs
      ? this.#worthTaking(
          taken.map(({ node }) => node.reach),
          costs,
        )
      : taken.length;
    for (const { parent, node } of taken.slice(0, count)) parent.children.push(node);
    this.#barren = count > 0 ? 0 : this.#barren + 1;
    return root;
  }

  /** Learns from the token that followed a node. */
  learn({ expected }: DraftNode, outcome: number): void {
    if (!expected) return;
    this.drafter.learn(expected.blend, outcome);
    if (expected.tokens.length === 0) return;
    const surprise = Number(expected.tokens.includes(outcome)) - expected.chance;
    this.#trust *= Math.exp(LEARNING_RATE * surprise);
  }

  /** The head's own time is saved in a long repetition, and where its drafts never pay. */
  #isWorthAsking({ tokens }: Context): boolean {
    if (this.#barren > PATIENCE && this.#barren % PATIENCE !== 0) return false;
    return !this.drafter.copying || findCopy(tokens)?.length !== LONGEST_MATCH;
  }

  #successors(parent: DraftNode, text: readonly number[], forecast?: Forecast): DraftNode[] {
    const probabilities = forecast?.(parent.path, this.#probabilities)
      ? this.#probabilities
      : undefined;
    const blend = this.drafter.blend(text, probabilities);
    const symbols = probabilities ? largest(probabilities, BRANCHES) : [];
    const tokens = symbols.map((symbol) => this.drafter.head?.head.tokens[symbol] as number);
    const mass = symbols.reduce((sum, symbol) => sum + this.#probabilities[symbol], 0);
    const scale = this.#trust / (1 + (this.#trust - 1) * mass);
    parent.expected = { blend, tokens, chance: scale * mass };
    const chances = new Map(
      symbols.map((symbol, at) => [
        tokens[at],
        (1 - blend.copyShare) * scale * this.#probabilities[symbol],
      ]),
    );
    if (blend.copy)
      chances.set(blend.copy.token, Math.max(blend.copyChance, chances.get(blend.copy.token) ?? 0));
    return Array.from(chances, ([token, chance]) => ({
      token,
      path: [...parent.path, token],
      reach: parent.reach * chance,
      children: [],
    }));
  }

  /** How many drafts give the most tokens beyond those that their time would give in later cycles. */
  #worthTaking(reaches: readonly number[], costs: readonly number[]): number {
    let best = { count: 0, tokens: 1, gain: 1 - this.#pace };
    let tokens = 1;
    for (const [at, reach] of reaches.entries()) {
      tokens += reach;
      const gain = tokens - this.#pace * costs[at + 1];
      if (gain > best.gain) best = { count: at + 1, tokens, gain };
    }
    this.#pace += (1 - MEMORY) * (best.tokens / costs[best.count] - this.#pace);
    return best.count;
  }
}
