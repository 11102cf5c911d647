/** An entry point of its own, so that registering loads nothing else. */
import { ModelKind, type Plugin } from "@tracta/core";
import { HEAD_KINDS, HeadKind } from "./heads/kinds.js";
import { LanguageRuntime } from "./models/contract.js";

/** The built-in head kinds, the GPT-2 and Llama runtimes, and the model kind `draft-head`. */
export function multiTokenPrediction(): Plugin {
  return {
    name: "@tracta/mtp",
    apiVersion: 1,
    register(host) {
      for (const [name, kind] of Object.entries(HEAD_KINDS)) host.add(HeadKind, name, () => kind);
      host.add(
        LanguageRuntime,
        "gpt2",
        async () => (await import("./models/transformer/runtime.js")).gpt2Runtime,
      );
      host.add(
        LanguageRuntime,
        "llama",
        async () => (await import("./models/transformer/runtime.js")).llamaRuntime,
      );
      host.add(
        ModelKind,
        "draft-head",
        async () => (await import("./heads/head.js")).draftHeadKind,
      );
    },
  };
}
