import type { Plugin } from "@tracta/core";
import { bernoulli, categorical, indicator } from "./leaves/categorical.js";
import { gaussian } from "./leaves/gaussian/gaussian.js";
import { histogram } from "./leaves/histogram.js";
import { LeafFamily } from "./leaves/leaf.js";
import { poisson } from "./leaves/poisson.js";
import { Backend } from "./plan/contract.js";
import { referenceBackend } from "./plan/reference.js";

/** The built-in leaf families, and the float64 `reference` backend. */
export function circuitBasics(): Plugin {
  return {
    name: "@tracta/circuits",
    apiVersion: 1,
    register(host) {
      const families = { categorical, bernoulli, indicator, histogram, gaussian, poisson };
      for (const [name, family] of Object.entries(families))
        host.add(LeafFamily, name, () => family, { byNameOnly: true });
      host.add(Backend, "reference", () => referenceBackend, { priority: 0 });
    },
  };
}
