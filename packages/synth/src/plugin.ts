/** An entry point of its own, so that registering loads nothing else. */
import { ModelKind, type Plugin } from "@tracta/core";

/** The model kind `synthesizer`. */
export function synthesizers(): Plugin {
  return {
    name: "@tracta/synth",
    apiVersion: 1,
    register(host) {
      host.add(
        ModelKind,
        "synthesizer",
        async () => (await import("./model/synthesizer.js")).synthesizerKind,
      );
    },
  };
}
