import type { Plugin } from "@tracta/core";
import { EstimatorKind } from "./contract.js";

const NAMES = [
  ...(["exact", "reinforce", "rloo", "ar", "vimco", "rebar", "relax"] as const),
  ...(["arm", "disarm", "disarm-interp", "arms", "double-cv", "rodeo"] as const),
  ...(["disarm-iw", "disarm-sb", "disarm-tree", "carms", "carms-gumbel", "ars", "arsm"] as const),
  ...(["gumbel-softmax", "st-gumbel", "gumbel-rao", "st", "darn", "zgr"] as const),
];

/** Every built-in estimator. */
export function gradientEstimators(): Plugin {
  return {
    name: "@tracta/estimators",
    apiVersion: 1,
    register(host) {
      for (const name of NAMES)
        host.add(
          EstimatorKind,
          name,
          async () => (await import("./methods/index.js")).KINDS[name] as EstimatorKind,
        );
    },
  };
}
