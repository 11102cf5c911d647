import {
  invalidData,
  isRecord,
  limitExceeded,
  quote,
  type TractaError,
  unsupported,
} from "@tracta/core";
import type { ChatMessage, LanguageModel, ModelOutput, Sequence } from "./contract.js";

/** Text, a conversation, or the model's tokens. */
export type Prompt = string | readonly ChatMessage[] | readonly number[];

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

const isMessage = (item: unknown): item is ChatMessage =>
  isRecord(item) && typeof item.role === "string" && typeof item.content === "string";

function chatText({ name, tokenizer }: LanguageModel, messages: readonly unknown[]): string {
  if (!messages.every(isMessage))
    throw invalidData("Each message of a conversation must have a role and a content, as text.");
  if (tokenizer.chat) return tokenizer.chat(messages);
  throw unsupported(
    `${quote(name)} has no chat template. Give the prompt as plain text, or choose an instruction-tuned model.`,
  );
}

/**
 * A new list of at least one token, which fits the context.
 *
 * @param chat - Whether a text is the user's turn of a conversation.
 */
export function promptTokens(model: LanguageModel, given: Prompt, chat = false): number[] {
  const { contextLength, tokenizer } = model;
  const tooLong = (size: string): TractaError =>
    limitExceeded(
      `The prompt has ${size}, and the context of ${quote(model.name)} holds ${contextLength} tokens. Shorten the prompt.`,
    );
  if (typeof given !== "string" && !Array.isArray(given)) {
    throw invalidData("The prompt must be text, an array of messages, or an array of tokens.");
  }
  const turns = chat && typeof given === "string" ? [{ role: "user", content: given }] : given;
  const converses = typeof turns !== "string" && isRecord(turns[0]);
  const prompt = converses ? chatText(model, turns) : (turns as string | readonly number[]);
  // A template writes its own opening.
  const opening = converses ? [] : (tokenizer.opening ?? []);
  const mostCharacters = contextLength * (tokenizer.longestToken ?? Infinity);
  if (typeof prompt === "string" && prompt.length > mostCharacters) {
    throw tooLong(`${prompt.length} characters`);
  }
  const tokens = typeof prompt === "string" ? [...opening, ...tokenizer.encode(prompt)] : prompt;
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
