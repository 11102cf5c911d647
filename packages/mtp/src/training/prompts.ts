import { invalidData, type Random } from "@tracta/core";
import type { LanguageModel } from "../models/contract.js";
import { promptTokens } from "../models/prompt.js";
import { episodeLength } from "./corpus.js";
import { drawInstruction } from "./instructions.js";

export type PromptSource = () => number[];

const HELD_OUT_SHARE = 0.1;
/** A shorter text is not split. */
const LEAST_SPLIT = 2000;
const CHARACTERS_PER_TOKEN = 6;
const MOST_PROMPT_TOKENS = 64;

/** Undefined if the model cannot read the prompt, for want of a character or of room. */
function attempt(model: LanguageModel, text: string, chat: boolean): number[] | undefined {
  try {
    const tokens = promptTokens(model, text, chat);
    return 2 * tokens.length <= episodeLength(model) ? tokens : undefined;
  } catch {
    return undefined;
  }
}

/** Draws from random places of a text, which is never tokenised whole. */
function passagesOf(model: LanguageModel, text: string, random: Random): PromptSource {
  const { tokenizer } = model;
  const longest = Math.min(MOST_PROMPT_TOKENS, Math.max(1, episodeLength(model) >> 2));
  return () => {
    const count = 1 + random.integer(longest);
    const start = random.integer(text.length);
    const span = text.slice(start, start + CHARACTERS_PER_TOKEN * (count + 4));
    // It starts at a word if one is near, and holds no half of a character.
    const whole = span.replace(/^\S{1,16}(?=\s)/, "").replace(/\p{Surrogate}/gu, "");
    const tokens = tokenizer.encode(whole).slice(0, count);
    return tokens.length > 0 ? [...(tokenizer.opening ?? []), ...tokens] : [model.startToken];
  };
}

/** Puts the lines of a text to a chat model as the user's turns. */
function turnsOf(model: LanguageModel, text: string, random: Random): PromptSource {
  const lines = text.split("\n").filter((line) => line.trim() !== "");
  const passages = passagesOf(model, text, random);
  const longest = CHARACTERS_PER_TOKEN * MOST_PROMPT_TOKENS;
  return () => {
    const line = lines[random.integer(Math.max(1, lines.length))]?.slice(0, longest);
    return (line && attempt(model, line.replace(/\p{Surrogate}/gu, ""), true)) || passages();
  };
}

function inTurn(sources: readonly PromptSource[]): PromptSource {
  let count = 0;
  return () => sources[count++ % sources.length]();
}

/**
 * Half of the prompts come from the user's text, if there is one, and the others are general, so
 * that a head also serves other subjects.
 */
export function promptSources(
  model: LanguageModel,
  text: string | undefined,
  random: Random,
): Record<"training" | "heldOut", PromptSource> {
  const chat = model.tokenizer.chat !== undefined;
  const nothing = (): number[] => [model.startToken];
  const instructions = (): number[] => attempt(model, drawInstruction(random), chat) ?? nothing();
  if (text === undefined) {
    const general = chat ? instructions : inTurn([instructions, nothing]);
    return { training: general, heldOut: instructions };
  }
  if (typeof text !== "string" || text.trim() === "") {
    throw invalidData(
      "The training text is empty. Give some text like the prompts to come, or none.",
    );
  }
  // A character that the model lacks must be refused now, and not when some late prompt meets it.
  model.tokenizer.encode([...new Set(text)].join(""));
  const sourceOf = (part: string): PromptSource =>
    chat
      ? inTurn([turnsOf(model, part, random), passagesOf(model, part, random)])
      : passagesOf(model, part, random);
  const cut = Math.floor(text.length * (1 - HELD_OUT_SHARE));
  const whole = text.length < LEAST_SPLIT;
  return {
    training: inTurn([sourceOf(whole ? text : text.slice(0, cut)), chat ? instructions : nothing]),
    heldOut: sourceOf(whole ? text : text.slice(cut)),
  };
}
