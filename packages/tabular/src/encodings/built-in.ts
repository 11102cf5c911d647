import type { Encoding } from "./encoding.js";

/** Each is loaded when a model has it. */
export const ENCODINGS: Readonly<Record<string, () => Promise<Encoding>>> = {
  placeholder: async () => (await import("./placeholder.js")).placeholder,
  formula: async () => (await import("./formula.js")).formula,
  lookup: async () => (await import("./lookup.js")).lookup,
  implication: async () => (await import("./implication.js")).implication,
  steps: async () => (await import("./steps.js")).steps,
  cycle: async () => (await import("./cycle.js")).cycle,
  empty: async () => (await import("./empty.js")).empty,
};
