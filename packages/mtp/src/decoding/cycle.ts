/** The cycles of speculative decoding. Whatever is drafted, their tokens follow the model's law. */
import type { LanguageModel, ModelOutput, Sequence } from "../models/contract.js";
import { readPrompt } from "../models/prompt.js";
import type { Context, Drafter } from "./drafter.js";
import type { PassTimes } from "./pass-times.js";
import type { Proposal, Sampler } from "./sampler.js";
import type { DraftNode, TreeGrower, TreeLimits } from "./tree.js";

export interface Step {
  /** The accepted drafts, and then one token of the model's own. */
  readonly tokens: number[];
  readonly proposed: number;
  readonly passes: number;
}

type Logits = ModelOutput["logits"];

const rowOf = <Values extends Logits>(values: Values, row: number, size: number): Values =>
  (values.length === size ? values : values.subarray(row * size, (row + 1) * size)) as Values;

function verify(
  proposals: Proposal[],
  logitsAt: (row: number) => Logits,
  sampler: Sampler,
): number[] {
  const tokens: number[] = [];
  for (const proposal of proposals) {
    const token = sampler.judge(logitsAt(tokens.length), proposal);
    tokens.push(token);
    if (token !== proposal.token) return tokens;
  }
  tokens.push(sampler.draw(logitsAt(tokens.length)));
  return tokens;
}

/**
 * One pass a cycle. The model's own token, which ends a cycle, is emitted at once but stays
 * pending: the model reads it in the next pass, together with the drafts that follow it.
 *
 * Dropping that token after a rejection and drafting afresh would also take one pass, but would
 * favour the tokens that the head likes.
 */
export class OnePassCycle implements Context {
  state: Float32Array = new Float32Array(0);
  pending?: number;

  constructor(
    readonly model: LanguageModel,
    readonly sequence: Sequence,
    readonly tokens: number[],
    readonly sampler: Sampler,
  ) {}

  async start(pause?: () => Promise<void>): Promise<Step> {
    const { logits, states } = await readPrompt(this.sequence, this.tokens, pause);
    this.state = states;
    this.pending = this.sampler.draw(logits);
    this.tokens.push(this.pending);
    return { tokens: [this.pending], proposed: 0, passes: 1 };
  }

  async step(drafter: Drafter | undefined, count: number): Promise<Step> {
    const { sampler, sequence, model } = this;
    const proposals = drafter && count > 0 ? drafter.propose(this, count, sampler) : [];
    const fed = [this.pending as number];
    for (const { token } of proposals) fed.push(token);
    const { logits, states } = await sequence.extend(fed, fed.length);
    const tokens = verify(proposals, (row) => rowOf(logits, row, model.vocabularySize), sampler);
    this.tokens.push(...tokens);
    this.pending = tokens[tokens.length - 1];
    this.state = rowOf(states, tokens.length - 1, model.stateSize);
    if (tokens.length < fed.length) {
      this.state = this.state.slice();
      sequence.truncate(this.tokens.length - 1);
    }
    return { tokens, proposed: proposals.length, passes: 1 };
  }
}

/** The textbook cycle, as a reference: one pass to verify, and one to read the model's own token. */
export class TwoPassCycle extends OnePassCycle {
  override async step(drafter: Drafter | undefined, count: number): Promise<Step> {
    const { sampler, sequence, model } = this;
    const own = await sequence.extend([this.pending as number], 1);
    const first = own.logits.slice();
    const context = { sequence, tokens: this.tokens, state: own.states };
    const proposals = drafter && count > 0 ? drafter.propose(context, count, sampler) : [];
    const fed = proposals.map(({ token }) => token);
    const later = fed.length > 0 ? (await sequence.extend(fed, fed.length)).logits : first;
    const logitsAt = (row: number): Logits =>
      row === 0 ? first : rowOf(later, row - 1, model.vocabularySize);
    const tokens = verify(proposals, logitsAt, sampler);
    this.tokens.push(...tokens);
    this.pending = tokens.at(-1);
    sequence.truncate(this.tokens.length - 1);
    return { tokens, proposed: fed.length, passes: fed.length > 0 ? 2 : 1 };
  }
}

const depthFirst = (node: DraftNode): DraftNode[] => [node, ...node.children.flatMap(depthFirst)];

/**
 * One pass over a tree of drafts. Each token is drawn from the model as plain decoding would draw
 * it, and the walk goes on while the tree holds it. So a seed gives the same text with any drafts.
 */
export class TreeCycle {
  constructor(
    readonly context: OnePassCycle,
    readonly grower: TreeGrower,
    readonly times: PassTimes,
  ) {}

  async step(limits: TreeLimits): Promise<Step> {
    const { context, grower } = this;
    const { model, sampler } = context;
    const sequence = context.sequence as Required<Sequence>;
    const nodes = depthFirst(grower.grow(context, limits));
    const endTiming = this.times.begin(nodes.length);
    const { logits, states } = await sequence.explore(
      nodes.map(({ token }) => token),
      nodes.map(({ path }) => path.length),
    );
    endTiming();
    const rows: number[] = [];
    const tokens: number[] = [];
    let proposed = 0;
    for (let node: DraftNode | undefined = nodes[0]; node; ) {
      const row = nodes.indexOf(node);
      const token = sampler.draw(rowOf(logits, row, model.vocabularySize));
      rows.push(row);
      tokens.push(token);
      grower.learn(node, token);
      proposed += Number(node.children.length > 0);
      node = node.children.find((child) => child.token === token);
    }
    context.state = rowOf(states, rows[rows.length - 1], model.stateSize).slice();
    sequence.keep(rows);
    context.tokens.push(...tokens);
    context.pending = tokens.at(-1);
    return { tokens, proposed, passes: 1 };
  }
}
