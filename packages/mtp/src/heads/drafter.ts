import { checkOptionNames, createTask, invalidData, type TaskOptions } from "@tracta/core";
import type { Context } from "../decoding/drafter.js";
import type { LanguageModel, Sequence } from "../models/contract.js";
import { type Prompt, promptTokens, readPrompt } from "../models/prompt.js";
import { PROJECTIONS } from "../models/transformer/architecture.js";
import { Transformer } from "../models/transformer/model.js";
import type { Branch } from "../models/transformer/network.js";
import type { TransformerSequence } from "../models/transformer/sequence.js";
import { WindowCircuit } from "./circuit.js";
import { adapterName } from "./design.js";
import { checkedLayout, contentsFor, type DraftHead, type HeadContents } from "./head.js";
import { buildNetwork, type HeadNetwork } from "./network.js";
import type { Walk } from "./walk.js";

/**
 * Fills `out` with the head's distribution over its shortlist after some drafts, and tells whether
 * its window reaches that far. It holds until the head is next asked.
 */
export type Forecast = (drafts: readonly number[], out: Float64Array) => boolean;

/** A head joined to its model. It keeps nothing between calls, so generations can share it. */
export class HeadDrafter {
  readonly window: number;
  /** Each token's place in the shortlist, or -1. */
  readonly #symbols: Int32Array;

  private constructor(
    readonly model: LanguageModel,
    readonly head: HeadContents,
    readonly network: HeadNetwork,
    readonly branch?: Branch,
  ) {
    this.window = head.design.window;
    this.#symbols = new Int32Array(model.vocabularySize).fill(-1);
    for (const [symbol, token] of head.tokens.entries()) this.#symbols[token] = symbol;
  }

  static async create(model: LanguageModel, head: HeadContents): Promise<HeadDrafter> {
    const { draftLayers } = head.design;
    const backbone = draftLayers > 0 ? Transformer.adaptable(model, draftLayers) : undefined;
    const layout = checkedLayout(head, backbone?.config.inner ?? 0);
    const adapters = Array.from({ length: draftLayers }, (_, layer) =>
      PROJECTIONS.map((_, at) => ({
        down: head.arrays[adapterName(layer, at, "down")],
        up: head.arrays[adapterName(layer, at, "up")],
      })),
    );
    const network = await buildNetwork(head, layout, model);
    return new HeadDrafter(model, head, network, backbone?.branch(draftLayers, adapters));
  }

  createSequence(capacity: number): Sequence {
    const { model, branch } = this;
    return branch
      ? (model as Transformer).createSequence(capacity, branch)
      : model.createSequence(capacity);
  }

  /** A walk that stands at the first of `count` drafts. */
  walk({ sequence, state, pending }: Context, count: number): Walk {
    const own = this.branch ? (sequence as TransformerSequence).branchState() : state;
    const observes = this.head.design.pending === "evidence" && pending !== undefined;
    const walk = this.network(own, pending ?? 0, count + Number(observes));
    if (observes) walk.observe(this.#symbols[pending]);
    return walk;
  }

  symbolOf(token: number): number {
    return this.#symbols[token];
  }

  /** Runs the network once, for up to `count` drafts. */
  forecast(context: Context, count: number): Forecast {
    const reach = Math.min(count, this.window - 1);
    const walk = this.walk(context, reach);
    const { pending } = context;
    const evidence =
      this.head.design.pending === "evidence" && pending !== undefined ? [pending] : [];
    let walked: readonly number[] = [];
    return (drafts, out) => {
      if (drafts.length >= reach) return false;
      const goesOn = walked.every((token, at) => token === drafts[at]);
      if (!goesOn) walk.start();
      for (const token of goesOn ? drafts.slice(walked.length) : [...evidence, ...drafts])
        walk.observe(this.#symbols[token]);
      walked = [...drafts];
      walk.conditional(out);
      return true;
    };
  }
}

const joined = new WeakMap<LanguageModel, WeakMap<object, Promise<HeadDrafter>>>();

/** Packs a head's weights for a model, once for as long as both live. */
export function drafterFor(model: LanguageModel, head: DraftHead): Promise<HeadDrafter> {
  const contents = contentsFor(head, model);
  const drafters = joined.get(model) ?? new WeakMap<object, Promise<HeadDrafter>>();
  const drafter = drafters.get(contents.arrays) ?? HeadDrafter.create(model, contents);
  joined.set(model, drafters.set(contents.arrays, drafter));
  return drafter;
}

/** The head's joint distribution over the tokens that follow a prompt. */
export async function predictWindow(
  model: LanguageModel,
  head: DraftHead,
  prompt: Prompt,
  options: TaskOptions = {},
): Promise<WindowCircuit> {
  checkOptionNames("predictWindow", options, ["onProgress", "signal"]);
  const drafter = await drafterFor(model, head);
  const { design, tokens: shortlist } = drafter.head;
  const tokens = promptTokens(model, prompt);
  const pending = design.pending === "input" ? tokens.pop() : undefined;
  if (tokens.length === 0) {
    throw invalidData("This head needs a prompt of at least two tokens.");
  }
  const sequence = drafter.createSequence(tokens.length);
  try {
    const { states } = await readPrompt(sequence, tokens, createTask(options).pause);
    const count = pending === undefined ? design.window : design.window - 1;
    const { sums, leaves, rank, route } = drafter.walk(
      { sequence, tokens, state: states, pending },
      count,
    );
    const byState = <Row>(row: (z: number) => Row): Row[] =>
      Array.from({ length: rank }, (_, z) => row(z));
    const sumRow = (row: number): ArrayLike<number> => sums.subarray(row * rank, (row + 1) * rank);
    return new WindowCircuit({
      tree: design.tree,
      tokens: shortlist,
      prior: sumRow(0),
      transitions: route.moves
        .flatMap(({ enter }) => enter)
        .map((transition) => byState((z) => sumRow(1 + transition * rank + z))),
      leaves: route.moves.map((_, position) =>
        byState((z) => {
          const row = new Float64Array(shortlist.length);
          leaves.mix(position, Float64Array.from(byState((other) => Number(other === z))), row);
          return row;
        }),
      ),
    });
  } finally {
    sequence.dispose();
  }
}
