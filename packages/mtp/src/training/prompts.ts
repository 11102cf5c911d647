import { invalidData, type Random } from "@tracta/core";
import type { LanguageModel } from "../models/contract.js";
import { episodeLength } from "./corpus.js";

const HELD_OUT_SHARE = 0.1;
/** A shorter text is not split. */
const LEAST_SPLIT = 2000;
const CHARACTERS_PER_TOKEN = 6;

/** Draws prompts from random places of a text, which is never tokenised whole. */
export function promptSources(
  model: LanguageModel,
  text: string,
  random: Random,
): Record<"training" | "heldOut", () => number[]> {
  if (typeof text !== "string" || text.trim() === "") {
    throw invalidData("The training text is empty. Give some text like the prompts to come.");
  }
  // A character that the model lacks must be refused now, and not when some late prompt meets it.
  model.tokenizer.encode([...new Set(text)].join(""));
  const longest = Math.max(1, episodeLength(model) >> 2);
  const between = (from: number, to: number) => (): number[] => {
    const count = 1 + random.integer(longest);
    const start = from + random.integer(to - from);
    const span = text.slice(start, Math.min(to, start + CHARACTERS_PER_TOKEN * (count + 4)));
    // It starts at a word if one is near, and holds no half of a character.
    const whole = span.replace(/^\S{1,16}(?=\s)/, "").replace(/\p{Surrogate}/gu, "");
    const tokens = model.tokenizer.encode(whole).slice(0, count);
    return tokens.length > 0 ? tokens : [model.startToken];
  };
  const cut = Math.floor(text.length * (1 - HELD_OUT_SHARE));
  return text.length < LEAST_SPLIT
    ? { training: between(0, text.length), heldOut: between(0, text.length) }
    : { training: between(0, cut), heldOut: between(cut, text.length) };
}
