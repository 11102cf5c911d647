/** An entry point of its own, so that registering loads nothing else. */
import { ModelKind, type Plugin } from "@tracta/core";
import { RecourseMethod } from "./methods/contract.js";

/** The built-in recourse methods, and the model kind `recourse`. */
export function recourse(): Plugin {
  return {
    name: "@tracta/recourse",
    apiVersion: 1,
    register(host) {
      for (const name of ["par", "local-search", "generator", "nearest", "exhaustive"] as const) {
        const load = async (): Promise<RecourseMethod> =>
          (await import("./methods/built-in.js")).METHODS[name];
        host.add(RecourseMethod, name, load);
      }
      host.add(ModelKind, "recourse", async () => (await import("./advice/model.js")).recourseKind);
    },
  };
}
