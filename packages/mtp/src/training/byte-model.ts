/** Trains a small transformer over bytes, and writes it as a GPT-2 folder. */

import type { Tensor } from "@tensorflow/tfjs";
import {
  createRandom,
  invalidData,
  invalidOption,
  is,
  readOptions,
  type TaskOptions,
} from "@tracta/core";
import { adam, train, Weights } from "@tracta/neural";
import { writeFolder } from "#host";
import { filesInMemory } from "../models/files.js";
import { writeSafetensors } from "../models/safetensors.js";
import { byteCharacters, describeTokenizer } from "../models/tokenizer.js";
import { GPT2 } from "../models/transformer/gpt2.js";
import { checkInterval, scheduleFor } from "./schedule.js";
import { setUpTraining } from "./set-up.js";
import { normalize, transformerLayer } from "./transformer.js";

export interface ByteModelOptions extends TaskOptions {
  /** The defaults are 4 layers of width 128 with 4 heads, and a context of 128 bytes. */
  readonly layers?: number;
  readonly width?: number;
  readonly heads?: number;
  readonly context?: number;
  /** Training ends at the first of these. Without either, it takes 5 minutes. */
  readonly minutes?: number;
  readonly steps?: number;
  /** Adam's highest rate. The default is 0.003. */
  readonly rate?: number;
  readonly seed?: number;
}

export interface ByteModel {
  /** For `loadLanguageModel`. They are those of a GPT-2 model in `transformers`. */
  readonly files: Readonly<Record<string, Uint8Array>>;
  /** Nats for each byte of the text's last twentieth, which it did not learn from. */
  readonly loss: number;
  readonly steps: number;
  /** Writes the files into a folder, in Node. */
  save(folder: string): Promise<void>;
}

const upTo = (max: number, min = 1) => ({ type: "integer", min, max, description: "" }) as const;
const RULES = {
  layers: upTo(12),
  width: upTo(768),
  heads: upTo(64),
  context: upTo(1024, 4),
  minutes: is.real(0.001),
  steps: is.whole(1),
  rate: is.real(0),
  seed: is.whole(),
} as const;
const BATCH_BYTES = 1024;
const MOST_VALIDATION_BATCHES = 16;
const NEWLINE = 10;

export async function trainByteModel(
  text: string,
  options: ByteModelOptions = {},
): Promise<ByteModel> {
  const settings = readOptions("trainByteModel", options, RULES);
  const { onProgress, signal } = options;
  const {
    layers = 4,
    width = 128,
    heads = 4,
    context = 128,
    steps = Infinity,
    seed = 0,
  } = settings;
  const { minutes = steps < Infinity ? Infinity : 5 } = settings;
  if (width % heads !== 0) {
    throw invalidOption(`The ${heads} heads must divide the width of ${width}.`);
  }
  const utf8 = new TextEncoder();
  const bytes = utf8.encode(typeof text === "string" ? text : "");
  if (bytes.length < 4 * (context + 1)) {
    throw invalidData(
      `A context of ${context} needs a text of at least ${4 * (context + 1)} bytes, not ${bytes.length}. Give more text, or a shorter context.`,
    );
  }
  const alphabet = [...new Set(bytes)].sort((a, b) => a - b);
  const tokenOf = new Uint8Array(256);
  for (const [token, byte] of alphabet.entries()) tokenOf[byte] = token;
  const json = {
    model_type: "gpt2",
    architectures: ["GPT2LMHeadModel"],
    activation_function: "relu",
    vocab_size: alphabet.length,
    n_positions: context,
    n_embd: width,
    n_layer: layers,
    n_head: heads,
    bos_token_id: tokenOf[NEWLINE],
    eos_token_id: null,
  };
  const config = GPT2.parseConfig(json, filesInMemory({}));

  const tf = await setUpTraining();
  const weights = new Weights({ seed });
  const tensors: Record<string, Tensor> = {};
  for (const [name, { shape }] of GPT2.tensors(config, {})) {
    // What is added to the stream starts small, so that its size does not grow with the depth.
    const spread = name.startsWith("w")
      ? 0.05
      : 0.5 / Math.sqrt(shape[0] * (name.includes("c_proj") ? 2 * layers : 1));
    tensors[name] = weights.add(name, (noise) =>
      shape.length > 1
        ? tf.mul(noise.normal([...shape]), spread)
        : tf.fill([...shape], Number(name.endsWith("weight"))),
    );
  }
  function lossAt(starts: readonly number[]): Tensor {
    const oneHot = (offset: number): Tensor => {
      const cells = new Float32Array(starts.length * context * alphabet.length);
      for (let row = 0; row < starts.length * context; row++) {
        const byte = bytes[starts[Math.floor(row / context)] + (row % context) + offset];
        cells[row * alphabet.length + tokenOf[byte]] = 1;
      }
      return tf.tensor(cells, [starts.length * context, alphabet.length]);
    };
    const embedded = tf.reshape(tf.matMul(oneHot(0), tensors["wte.weight"]), [-1, context, width]);
    let rows: Tensor = tf.reshape(tf.add(embedded, tensors["wpe.weight"]), [-1, width]);
    for (let layer = 0; layer < layers; layer++)
      rows = transformerLayer(rows, context, layer, { config, tensors });
    const logits = tf.matMul(
      normalize(rows, "ln_f", tensors, config.epsilon),
      tensors["wte.weight"],
      false,
      true,
    );
    return tf.neg(tf.mean(tf.sum(tf.mul(oneHot(1), tf.logSoftmax(logits)), 1)));
  }

  const cut = Math.min(Math.floor(0.95 * bytes.length), bytes.length - context - 1);
  const sequences = Math.ceil(BATCH_BYTES / context);
  const startsIn = (
    from: number,
    to: number,
    random: { integer(count: number): number },
  ): number[] =>
    Array.from({ length: sequences }, () => from + random.integer(to - from - context));
  const fixed = createRandom(seed);
  const heldOut = Array.from(
    { length: Math.min(MOST_VALIDATION_BATCHES, Math.ceil((bytes.length - cut) / BATCH_BYTES)) },
    () => startsIn(cut, bytes.length, fixed),
  );
  const budget = { steps, milliseconds: 60_000 * minutes };
  const { rate, ...limits } = scheduleFor(budget, settings.rate ?? 0.003);
  const optimizer = adam({ rate, memory: 0.99, weightDecay: 0.05, clipNorm: 1 });
  try {
    const {
      history,
      bestStep,
      steps: taken,
    } = await train(weights, {
      ...{ ...limits, optimizer, seed, onProgress, signal },
      checkEvery: checkInterval(budget, (layers * width ** 2) / 600),
      loss: ({ noise }) => lossAt(startsIn(0, cut, noise.random)),
      validate: () =>
        heldOut.reduce((sum, starts) => sum + tf.tidy(() => lossAt(starts).dataSync()[0]), 0) /
        heldOut.length,
    });
    const characters = byteCharacters();
    const vocabulary = Object.fromEntries(alphabet.map((byte, token) => [characters[byte], token]));
    const files = {
      "model.safetensors": writeSafetensors((await weights.snapshot()).state),
      "tokenizer.json": utf8.encode(JSON.stringify(describeTokenizer(vocabulary, []))),
      "config.json": utf8.encode(JSON.stringify(json, null, 2)),
    };
    const loss = history.find(({ step }) => step === bestStep)?.validation as number;
    return { files, loss, steps: taken, save: (folder) => writeFolder(folder, files) };
  } finally {
    weights.dispose();
    optimizer.dispose();
  }
}
