import { createRandom } from "@tracta/core";
import { filesInMemory } from "../../src/models/files.js";
import { writeSafetensors } from "../../src/models/safetensors.js";
import { byteCharacters, describeTokenizer } from "../../src/models/tokenizer.js";
import { GPT2 } from "../../src/models/transformer/gpt2.js";
import { LLAMA } from "../../src/models/transformer/llama.js";

export const json = (value) => new TextEncoder().encode(JSON.stringify(value));

/** Sizes that are no multiple of any vector's. */
export const TINY = {
  ...{ model_type: "gpt2", vocab_size: 257, n_positions: 150, n_embd: 42, n_layer: 2, n_head: 2 },
  ...{ bos_token_id: 256, eos_token_id: 256 },
};

export const TINY_LLAMA = {
  ...{ model_type: "llama", vocab_size: 257, max_position_embeddings: 150, hidden_size: 84 },
  ...{
    intermediate_size: 70,
    num_hidden_layers: 2,
    num_attention_heads: 6,
    num_key_value_heads: 2,
  },
  ...{ tie_word_embeddings: true, bos_token_id: 256, eos_token_id: 256 },
};

export function randomTensors(config, seed = 0) {
  const random = createRandom(seed);
  const llama = config.model_type === "llama";
  const architecture = llama ? LLAMA : GPT2;
  const roles = architecture.tensors(architecture.parseConfig(config, filesInMemory({})), config);
  return Object.fromEntries(
    [...roles].map(([name, { shape, part }]) => {
      const length = shape.reduce((size, side) => size * side);
      const centre = Number(/ln_.\.weight/.test(part));
      const spread = part.startsWith("w")
        ? 0.3
        : shape.length > 1
          ? 1.5 / Math.sqrt(shape[Number(llama)])
          : 0.1;
      return [
        llama && name !== "lm_head.weight" ? `model.${name}` : name,
        { shape, values: Float32Array.from({ length }, () => centre + spread * random.normal()) },
      ];
    }),
  );
}

/** The files of a GPT-2 or a Llama with random weights, whose tokens are the bytes and an end token. */
export function tinyFiles(changes = {}, seed = 0) {
  const config = { ...(changes.model_type === "llama" ? TINY_LLAMA : TINY), ...changes };
  const vocabulary = Object.fromEntries(
    [...byteCharacters(), "<|endoftext|>"].map((text, id) => [text, id]),
  );
  return {
    "config.json": json(config),
    "tokenizer.json": json(describeTokenizer(vocabulary, [])),
    "model.safetensors": writeSafetensors(randomTensors(config, seed)),
  };
}

/** A verifier from outside: `law(tokens)` gives the next token's probabilities. Its state is the last token. */
export function tableModel(size, law, changes = {}) {
  const oneHot = (token) => Array.from({ length: size }, (_, at) => Number(at === token));
  return {
    ...{
      name: "table",
      fingerprint: "table",
      vocabularySize: size,
      stateSize: size,
      contextLength: 64,
    },
    ...{ startToken: 0, endTokens: [] },
    tokenizer: {
      encode: (text) => [...text].map((letter) => letter.charCodeAt(0) % size),
      bytesOf: (token) => Uint8Array.of(48 + token),
    },
    tokenVectors: (tokens) => Float32Array.from(Array.from(tokens).flatMap(oneHot)),
    createSequence() {
      const read = [];
      return {
        async extend(tokens, outputs) {
          const rows = tokens
            .map((token) => read.slice(0, read.push(token)))
            .slice(tokens.length - outputs);
          return {
            logits: Float64Array.from(rows.flatMap((row) => law(row).map(Math.log))),
            states: Float32Array.from(rows.flatMap((row) => oneHot(row.at(-1)))),
          };
        },
        truncate: (length) => void read.splice(length),
        dispose() {},
      };
    },
    ...changes,
  };
}

export function distribution(random, size) {
  const weights = Array.from({ length: size }, () => 0.05 + random.uniform() ** 2);
  const total = weights.reduce((sum, weight) => sum + weight);
  return weights.map((weight) => weight / total);
}

export const allWords = (size, length) =>
  length === 0
    ? [[]]
    : allWords(size, length - 1).flatMap((word) =>
        Array.from({ length: size }, (_, last) => [...word, last]),
      );
