import type { Plugin } from "@tracta/core";
import { bernoulli, categorical, indicator } from "./leaves/categorical.js";
import { histogram } from "./leaves/histogram.js";
import { LeafFamily } from "./leaves/leaf.js";
import { Backend } from "./plan/contract.js";
import { referenceBackend } from "./plan/reference.js";

/** The built-in leaf families, and the float64 `reference` backend. */
export function circuitBasics(): Plugin {
  return {
    name: "@tracta/circuits",
    apiVersion: 1,
    register(host) {
      const families: Record<string, () => LeafFamily | Promise<LeafFamily>> = {
        categorical: () => categorical,
        bernoulli: () => bernoulli,
        indicator: () => indicator,
        histogram: () => histogram,
        gaussian: async () => (await import("./leaves/gaussian/gaussian.js")).gaussian,
        poisson: async () => (await import("./leaves/poisson.js")).poisson,
      };
      for (const [name, load] of Object.entries(families))
        host.add(LeafFamily, name, load, { byNameOnly: true });
      host.add(Backend, "reference", () => referenceBackend, { priority: 0 });
    },
  };
}
