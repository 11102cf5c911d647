import { invalidData, limitExceeded, quote, type TractaError } from "@tracta/core";
import type { LanguageModel, ModelOutput, Sequence } from "./contract.js";

/** Text, or the model's tokens. */
export type Prompt = string | readonly number[];

const TOKENS_BETWEEN_PAUSES = 96;

export function checkTokens(tokens: ArrayLike<number>, vocabularySize: number): void {
  for (let at = 0; at < tokens.length; at++) {
    const token = tokens[at];
    if (Number.isInteger(token) && token >= 0 && token < vocabularySize) continue;
    throw invalidData(
      `${quote(String(token))} is no token of this model. They run from 0 to ${vocabularySize - 1}.`,
    );
  }
}

/** A new list of at least one token, which fits the context. */
export function promptTokens(model: LanguageModel, prompt: Prompt): number[] {
  const { contextLength, tokenizer } = model;
  const tooLong = (size: string): TractaError =>
    limitExceeded(
      `The prompt has ${size}, and the context of ${quote(model.name)} holds ${contextLength} tokens. Shorten the prompt.`,
    );
  if (typeof prompt !== "string" && !Array.isArray(prompt)) {
    throw invalidData("The prompt must be text, or an array of tokens.");
  }
  const mostCharacters = contextLength * (tokenizer.longestToken ?? Infinity);
  if (typeof prompt === "string" && prompt.length > mostCharacters) {
    throw tooLong(`${prompt.length} characters`);
  }
  const tokens = typeof prompt === "string" ? tokenizer.encode(prompt) : prompt;
  if (tokens.length > contextLength) throw tooLong(`${tokens.length} tokens`);
  checkTokens(tokens, model.vocabularySize);
  return tokens.length > 0 ? [...tokens] : [model.startToken];
}

/** Reads a prompt in parts, so that a long one can be cancelled, and gives its last row. */
export async function readPrompt(
  sequence: Sequence,
  tokens: readonly number[],
  pause?: () => Promise<void>,
): Promise<ModelOutput> {
  for (let first = 0; ; first += TOKENS_BETWEEN_PAUSES) {
    const end = first + TOKENS_BETWEEN_PAUSES;
    await pause?.();
    const output = await sequence.extend(tokens.slice(first, end), Number(end >= tokens.length));
    if (end >= tokens.length) return output;
  }
}
