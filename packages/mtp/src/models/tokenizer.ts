/** Tokenisers over bytes, as GPT-2's, or over pieces, as Llama 2's. Hugging Face's library encodes; bytes are looked up here. */

import { Tokenizer as LibraryTokenizer } from "@huggingface/tokenizers";
import {
  invalidData,
  isRecord,
  messageOf,
  quote,
  type TaskOptions,
  unsupported,
} from "@tracta/core";
import { loadChatTemplate } from "./chat.js";
import type { ModelFiles, Tokenizer } from "./contract.js";
import { damaged, lacking, readJson, readText } from "./files.js";

/** What is used of the library, whose own types do not resolve under Node's rules. */
interface Encoder {
  encode(text: string, options: { add_special_tokens: boolean }): { ids: number[] };
  id_to_token(token: number): string | undefined;
  token_to_id(text: string): number | undefined;
  get_added_tokens_decoder(): ReadonlyMap<number, unknown>;
}

const END_OF_TEXT = "<|endoftext|>";
const NOTHING = new Uint8Array(0);
const utf8 = new TextEncoder();

/** In a vocabulary a printable byte stands for itself, and the others count on from U+0100. */
export function byteCharacters(): string[] {
  let next = 256;
  return Array.from({ length: 256 }, (_, byte) => {
    const printable = (byte > 32 && byte < 127) || (byte > 160 && byte !== 173);
    return String.fromCharCode(printable ? byte : next++);
  });
}

/** The contents of a `tokenizer.json`. */
export function describeTokenizer(
  vocab: Record<string, unknown>,
  merges: readonly string[],
  added: readonly Record<string, unknown>[] = [],
): Record<string, unknown> {
  const level = { type: "ByteLevel", add_prefix_space: false, trim_offsets: true, use_regex: true };
  const plain = { single_word: false, lstrip: false, rstrip: false, normalized: false };
  const end = END_OF_TEXT in vocab ? [{ id: vocab[END_OF_TEXT], content: END_OF_TEXT }] : [];
  const byId = new Map(
    [...end, ...added].map((token) => [token.id, { special: true, ...plain, ...token }]),
  );
  return {
    version: "1.0",
    added_tokens: [...byId.values()],
    normalizer: null,
    pre_tokenizer: level,
    post_processor: null,
    decoder: level,
    model: { type: "BPE", vocab, merges },
  };
}

/** The tokens that were added to a vocabulary. Newer files list them in the tokeniser's settings. */
async function readAddedTokens(
  files: ModelFiles,
  { added_tokens_decoder: listed }: Record<string, unknown>,
  options: TaskOptions,
): Promise<Record<string, unknown>[]> {
  const older = Object.entries((await readJson(files, "added_tokens.json", options)) ?? {});
  if (!older.every(([, id]) => Number.isInteger(id)))
    throw damaged(files, "added_tokens.json", "does not give a number for each token");
  return [
    ...older.map(([content, id]) => ({ id, content })),
    ...Object.entries(isRecord(listed) ? listed : {}).flatMap(([id, token]) =>
      isRecord(token) ? [{ ...token, id: Number(id) }] : [],
    ),
  ];
}

async function readDescription(
  files: ModelFiles,
  settings: Record<string, unknown>,
  options: TaskOptions,
): Promise<Record<string, unknown>> {
  const whole = await readJson(files, "tokenizer.json", options);
  if (whole) return whole;
  const vocabulary = await readJson(files, "vocab.json", options);
  const merges = vocabulary && (await readText(files, "merges.txt", options));
  if (!vocabulary || merges === undefined) {
    throw lacking(files, "tokenizer.json", "Save the tokeniser into the same folder.");
  }
  const lines = merges.split(/\r?\n/).filter((line) => line && !line.startsWith("#version"));
  return describeTokenizer(vocabulary, lines, await readAddedTokens(files, settings, options));
}

/** The kinds of a decoder's steps. */
function stepsOf(decoder: unknown): unknown[] {
  if (!isRecord(decoder)) return [];
  return Array.isArray(decoder.decoders) ? decoder.decoders.flatMap(stepsOf) : [decoder.type];
}

/** A piece writes a space as U+2581, and a byte that it has no character for as `<0x0A>`. */
function bytesOfPiece(piece: string): Uint8Array {
  const byte = /^<0x([0-9A-F]{2})>$/.exec(piece)?.[1];
  return byte
    ? Uint8Array.of(Number.parseInt(byte, 16))
    : utf8.encode(piece.replaceAll("\u2581", " "));
}

export async function loadTokenizer(
  files: ModelFiles,
  vocabularySize: number,
  options: TaskOptions,
): Promise<Tokenizer> {
  const settings = (await readJson(files, "tokenizer_config.json", options)) ?? {};
  const description = await readDescription(files, settings, options);
  let encoder: Encoder;
  try {
    encoder = new LibraryTokenizer(description, {});
  } catch (cause) {
    throw damaged(files, "tokenizer.json", `cannot be read (${messageOf(cause)})`);
  }
  const steps = stepsOf(description.decoder);
  const byteLevel = steps.includes("ByteLevel");
  if (!byteLevel && !steps.includes("ByteFallback")) {
    throw unsupported(
      `The tokeniser of ${quote(files.name)} neither is byte-level nor falls back on bytes. Choose a model with one like GPT-2's or Llama's.`,
    );
  }

  const characters = byteCharacters();
  const byteOf = new Map(characters.map((character, byte) => [character, byte]));
  const added = encoder.get_added_tokens_decoder();
  const spelled: Uint8Array[] = new Array(vocabularySize);
  function spell(token: number): Uint8Array {
    const text = encoder.id_to_token(token);
    if (text === undefined) return NOTHING;
    if (added.has(token)) return utf8.encode(text);
    if (!byteLevel) return bytesOfPiece(text);
    return Uint8Array.from(text, (character) => byteOf.get(character) ?? 63);
  }
  let longestToken = 4;
  for (let token = 0; token < vocabularySize; token++) {
    const length = encoder.id_to_token(token)?.length ?? 0;
    longestToken = Math.max(longestToken, added.has(token) ? spell(token).length : length);
  }
  const known = characters.map((character) => encoder.token_to_id(character) !== undefined);
  const complete = !byteLevel || known.every(Boolean);
  const bare = encoder.encode("a", { add_special_tokens: false }).ids;
  const dressed = encoder.encode("a", { add_special_tokens: true }).ids;

  return {
    opening: dressed.slice(0, Math.max(0, dressed.indexOf(bare[0]))),
    chat: await loadChatTemplate(files, settings, options),
    longestToken,
    bytesOf(token) {
      spelled[token] ??= spell(token);
      return spelled[token];
    },
    encode(text) {
      // The library would drop such a character in silence.
      for (const character of complete ? [] : new Set(text)) {
        if (utf8.encode(character).every((byte) => known[byte])) continue;
        throw invalidData(
          `${quote(files.name)} has no token for ${quote(character)}. Take it out of the text.`,
        );
      }
      const { ids } = encoder.encode(text, { add_special_tokens: false });
      if (ids.every((token) => token < vocabularySize)) return ids;
      throw damaged(files, "tokenizer.json", `has more tokens than the model's ${vocabularySize}`);
    },
  };
}
