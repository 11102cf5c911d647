/** The plugins. Registering them loads nothing else; each method has an entry point of its own. */
import { ModelKind, type Plugin } from "@tracta/core";

/** The learners `psd` and `conditional-density`, and the package's model kinds. */
export function neuralCircuits(): Plugin {
  return {
    name: "@tracta/neural-circuits",
    apiVersion: 1,
    register(host) {
      host.add(
        ModelKind,
        "packed-network",
        async () => (await import("./packed/network.js")).packedKind,
      );
    },
  };
}
