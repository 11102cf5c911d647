import { createTask, quote, TractaError } from "@tracta/core";
import { KERNEL_CHOICES } from "@tracta/kernels";
import { Workspace } from "../../compute/workspace.js";
import type { LanguageRuntime } from "../contract.js";
import { readConfig } from "../files.js";
import { loadTokenizer } from "../tokenizer.js";
import { parseConfig } from "./config.js";
import { Gpt2 } from "./model.js";
import { Network } from "./network.js";
import { loadWeights } from "./weights.js";

export const gpt2Runtime: LanguageRuntime = {
  async load(files, options) {
    if (!KERNEL_CHOICES.some((choice) => choice === options.backend)) {
      throw new TractaError(
        "unknown-name",
        `GPT-2 runs on the backends "auto", "native" and "wasm", not ${quote(options.backend)}.`,
      );
    }
    const task = createTask(options);
    const config = parseConfig(await readConfig(files, task.part(0, 0).asOptions()), files);
    const small = task.part(0, 0.01).asOptions();
    const tokenizer = await loadTokenizer(files, config.vocabularySize, small);
    const space = await Workspace.create(options);
    const { places, fingerprint } = await loadWeights(files, config, space, task.part(0.01, 1));
    return new Gpt2(files.name, fingerprint, tokenizer, new Network(space, config, places));
  },
};
