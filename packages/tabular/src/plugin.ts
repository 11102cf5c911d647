import { ModelKind, type Plugin } from "@tracta/core";
import { startModel } from "./circuit-model.js";
import { decodeContents, FORMAT_VERSION } from "./saving/contents.js";

/** The model kind `tabular`, with which `loadModel` opens a saved model of a table. */
export function tabularModels(): Plugin {
  return {
    name: "@tracta/tabular",
    apiVersion: 1,
    register(host) {
      host.add(ModelKind, "tabular", () => ({
        version: FORMAT_VERSION,
        open: (file, options) => startModel(decodeContents(file, options.registry), options),
      }));
    },
  };
}
