import { createRandom, createTask, is, readOptions, type TaskOptions } from "@tracta/core";
import { MOST_WINDOW } from "../heads/design.js";
import { drafterFor } from "../heads/drafter.js";
import type { DraftHead } from "../heads/head.js";
import type { LanguageModel } from "../models/contract.js";
import { type Prompt, promptTokens } from "../models/prompt.js";
import { OnePassCycle, TwoPassCycle } from "./cycle.js";
import { type DraftingOptions, planDrafts } from "./plan.js";
import { SAMPLING_RULES, Sampler, type SamplingOptions } from "./sampler.js";

export interface GenerateOptions extends SamplingOptions, DraftingOptions, TaskOptions {
  /** The default is 64. */
  readonly maxTokens?: number;
  readonly seed?: number;
  readonly head?: DraftHead;
  /** Puts a text into the model's chat template, as the user's turn. */
  readonly chat?: boolean;
}

/** What one cycle gave. */
export interface Piece {
  /** Whole characters only. The start of a split one waits for a later piece. */
  readonly text: string;
  readonly tokens: readonly number[];
  /** How many of the tokens were drafts, and how much of the text. Both come first. */
  readonly accepted: number;
  readonly acceptedText: string;
  /** The time spent computing so far. */
  readonly seconds: number;
}

export interface Generation {
  /** The new text only, without an end token's. */
  readonly text: string;
  readonly tokens: readonly number[];
  /** Whether it met `maxTokens`, an end token, or the end of the model's context. */
  readonly finish: "length" | "end" | "context";
  /** Passes of the model, the prompt's among them. */
  readonly passes: number;
  /** Tokens for each pass: 1 without drafts. */
  readonly acceptedPerStep: number;
  /** For the first draft of a cycle, the second and so on: how often it was judged, and accepted. */
  readonly drafts: readonly { readonly judged: number; readonly accepted: number }[];
  /** The time spent computing, the prompt's pass included. */
  readonly seconds: number;
  readonly tokensPerSecond: number;
}

const RULES = {
  ...SAMPLING_RULES,
  maxTokens: is.whole(0),
  seed: is.whole(),
  copy: is.flag(),
  chat: is.flag(),
  window: is.whole(1, MOST_WINDOW),
  cycle: is.oneOf(["tree", "one-pass", "two-pass"]),
} as const;

/** Generates text, and gives it piece by piece as it is made. Leaving the loop stops it. */
export async function* stream(
  model: LanguageModel,
  prompt: Prompt,
  options: GenerateOptions = {},
): AsyncGenerator<Piece, Generation> {
  const settings = readOptions("generate", options, RULES, ["head"]) as GenerateOptions;
  const { head, onProgress, signal } = options;
  const { maxTokens = 64 } = settings;
  const task = createTask({ onProgress, signal });
  const context = promptTokens(model, prompt, settings.chat);
  // The last token is never read, so it needs no room.
  const limit = Math.min(maxTokens, model.contextLength + 1 - context.length);
  const drafter = head && (await drafterFor(model, head));
  const sampler = await Sampler.create(model, settings, createRandom(settings.seed));

  const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
  function spell(tokens: readonly number[]): string {
    let text = "";
    for (const token of tokens) {
      if (model.endTokens.includes(token)) continue;
      text += decoder.decode(model.tokenizer.bytesOf(token), { stream: true });
    }
    return text;
  }
  const made: number[] = [];
  const drafts: { judged: number; accepted: number }[] = [];
  let whole = "";
  let passes = 0;
  let seconds = 0;
  let ended = false;
  const sequence = (drafter ?? model).createSequence(context.length + Math.max(0, limit - 1));
  try {
    const Cycle = settings.cycle === "two-pass" ? TwoPassCycle : OnePassCycle;
    const cycle = new Cycle(model, sequence, context, sampler);
    const advance = planDrafts(cycle, drafter, settings);
    while (made.length < limit && !ended) {
      await task.pause();
      const began = performance.now();
      const step = await (made.length === 0
        ? cycle.start(task.pause)
        : advance(limit - made.length));
      const end = step.tokens.findIndex((token) => model.endTokens.includes(token));
      ended = end >= 0;
      const tokens = ended ? step.tokens.slice(0, end + 1) : step.tokens;
      const accepted = Math.min(tokens.length, step.tokens.length - 1);
      for (let at = 0; at < step.proposed && at < tokens.length; at++) {
        drafts[at] ??= { judged: 0, accepted: 0 };
        drafts[at].judged++;
        drafts[at].accepted += Number(at < accepted);
      }
      made.push(...tokens);
      passes += step.passes;
      const acceptedText = spell(tokens.slice(0, accepted));
      let text = acceptedText + spell(tokens.slice(accepted));
      if (ended || made.length === limit) text += decoder.decode();
      whole += text;
      seconds += (performance.now() - began) / 1000;
      if (onProgress) task.report("generating", made.length / limit, { tokens: made.length });
      yield { text, tokens, accepted, acceptedText, seconds };
    }
  } finally {
    sequence.dispose();
  }
  return {
    text: whole,
    tokens: made,
    finish: ended ? "end" : limit < maxTokens ? "context" : "length",
    passes,
    acceptedPerStep: passes > 0 ? made.length / passes : 0,
    drafts,
    seconds,
    tokensPerSecond: seconds > 0 ? made.length / seconds : 0,
  };
}

/**
 * Generates the text that follows a prompt. A head makes it faster, and changes neither greedy text
 * nor the distribution of sampled text.
 *
 * @example
 * ```ts
 * const { tokens } = await generate(model, "Once upon", { head, maxTokens: 40 });
 * ```
 */
export async function generate(
  model: LanguageModel,
  prompt: Prompt,
  options: GenerateOptions = {},
): Promise<Generation> {
  const pieces = stream(model, prompt, options);
  for (;;) {
    const next = await pieces.next();
    if (next.done) return next.value;
  }
}
