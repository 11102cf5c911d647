import { ModelKind, type Plugin } from "@tracta/core";
import { startModel } from "./circuit-model.js";
import { ENCODINGS } from "./encodings/built-in.js";
import { Encoding } from "./encodings/encoding.js";
import { decodeContents, FORMAT_VERSION } from "./saving/contents.js";

/** The model kind `tabular`, with which `loadModel` opens a saved model of a table, and the encodings of facts. */
export function tabularModels(): Plugin {
  return {
    name: "@tracta/tabular",
    apiVersion: 1,
    register(host) {
      for (const [name, load] of Object.entries(ENCODINGS)) host.add(Encoding, name, load);
      host.add(ModelKind, "tabular", () => ({
        version: FORMAT_VERSION,
        open: (file, options) => startModel(decodeContents(file, options.registry), options),
      }));
    },
  };
}
