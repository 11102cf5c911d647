/** An entry point of its own, so that registering loads nothing else. */
import { ModelKind, type Plugin } from "@tracta/core";
import { NetworkFormat } from "./networks/formats/format.js";
import { InferenceEngine } from "./networks/inference/extension.js";

const FORMATS: Record<string, () => Promise<{ default: NetworkFormat }>> = {
  bif: () => import("./networks/formats/bif.js"),
  xmlbif: () => import("./networks/formats/xmlbif.js"),
  net: () => import("./networks/formats/hugin.js"),
  uai: () => import("./networks/formats/uai.js"),
  erg: () => import("./networks/formats/ergo.js"),
  dot: () => import("./networks/formats/dot.js"),
};

const APPROXIMATE: Record<string, () => Promise<{ default: InferenceEngine }>> = {
  "likelihood-weighting": () => import("./networks/inference/approximate/weighting.js"),
  gibbs: () => import("./networks/inference/approximate/gibbs.js"),
  "belief-propagation": () => import("./networks/inference/approximate/propagation.js"),
};

/** The built-in network formats and inference engines, and the model kinds of this package. */
export function graphicalModels(): Plugin {
  return {
    name: "@tracta/graphical-models",
    apiVersion: 1,
    register(host) {
      for (const [name, load] of Object.entries(FORMATS)) {
        host.add(NetworkFormat, name, async () => (await load()).default);
      }
      for (const name of ["hybrid", "dense", "join", "plain-join", "timed-hybrid"] as const) {
        const load = async (): Promise<InferenceEngine> =>
          (await import("./networks/inference/exact/engines.js")).EXACT_ENGINES[name];
        host.add(InferenceEngine, name, load, name === "hybrid" ? { priority: 0 } : undefined);
      }
      for (const [name, load] of Object.entries(APPROXIMATE)) {
        host.add(InferenceEngine, name, async () => (await load()).default);
      }
      host.add(
        ModelKind,
        "network",
        async () => (await import("./networks/model/network.js")).networkKind,
      );
      host.add(
        ModelKind,
        "communities",
        async () => (await import("./communities/model.js")).communitiesKind,
      );
      host.add(
        ModelKind,
        "gaussian-graph",
        async () => (await import("./markov/gaussian/model.js")).gaussianKind,
      );
      host.add(ModelKind, "ising", async () => (await import("./markov/ising/model.js")).isingKind);
      host.add(
        ModelKind,
        "boltzmann-machine",
        async () => (await import("./markov/boltzmann/model.js")).boltzmannKind,
      );
    },
  };
}
