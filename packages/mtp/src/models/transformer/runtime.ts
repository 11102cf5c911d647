import { createTask, quote, TractaError } from "@tracta/core";
import { KERNEL_CHOICES } from "@tracta/kernels";
import { Workspace } from "../../compute/workspace.js";
import type { LanguageRuntime } from "../contract.js";
import { readConfig, readJson } from "../files.js";
import { loadTokenizer } from "../tokenizer.js";
import { type Architecture, ConfigReader } from "./architecture.js";
import { GPT2 } from "./gpt2.js";
import { LLAMA } from "./llama.js";
import { Transformer } from "./model.js";
import { Network } from "./network.js";
import { loadWeights } from "./weights.js";

const runtimeOf = (architecture: Architecture): LanguageRuntime => ({
  async load(files, options) {
    if (!KERNEL_CHOICES.some((choice) => choice === options.backend)) {
      throw new TractaError(
        "unknown-name",
        `${architecture.title} runs on the backends "auto", "native" and "wasm", not ${quote(options.backend)}.`,
      );
    }
    const task = createTask(options);
    const small = task.part(0, 0.01).asOptions();
    const json = await readConfig(files, task.part(0, 0).asOptions());
    const parsed = architecture.parseConfig(json, files);
    // Chat models name the token that ends a turn here.
    const generation = (await readJson(files, "generation_config.json", small)) ?? {};
    const ends = new ConfigReader(generation, files).tokens(
      "eos_token_id",
      -1,
      parsed.vocabularySize,
    );
    const config = ends.length > 0 ? { ...parsed, endTokens: ends } : parsed;
    const tokenizer = await loadTokenizer(files, config.vocabularySize, small);
    const space = await Workspace.create(options);
    const { precision = "float32" } = options;
    const plan = { architecture, config, roles: architecture.tensors(config, json), precision };
    const { places, fingerprint } = await loadWeights(files, plan, space, task.part(0.01, 1));
    return new Transformer(files.name, fingerprint, tokenizer, new Network(space, config, places));
  },
});

export const gpt2Runtime: LanguageRuntime = runtimeOf(GPT2);
export const llamaRuntime: LanguageRuntime = runtimeOf(LLAMA);
