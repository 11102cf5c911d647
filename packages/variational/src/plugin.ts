/** An entry point of its own, so that registering loads nothing else. */
import { ModelKind, type Plugin } from "@tracta/core";
import { ModelLearner } from "@tracta/data";
import { autoencoderParts } from "./autoencoder/parts.js";

const KINDS: Readonly<Record<string, () => Promise<ModelKind>>> = {
  autoencoder: async () => (await import("./autoencoder/model.js")).autoencoderKind,
  "semi-supervised": async () =>
    (await import("./autoencoder/semi-supervised.js")).semiSupervisedKind,
  "bayesian-predictor": async () => (await import("./bayesian/predictor.js")).predictorKind,
  posterior: async () => (await import("./posterior/model.js")).posteriorKind,
  "flow-graph": async () => (await import("./flow-graph/model.js")).flowGraphKind,
  "neural-process": async () => (await import("./processes/model.js")).processKind,
  "few-shot": async () => (await import("./meta/model.js")).fewShotKind,
};
const LEARNERS = ["autoencoder", "semi-supervised", "bayesian-predictor", "flow-graph"] as const;

/** The autoencoder's likelihoods, posteriors, objectives and architectures, and this package's kinds of model and their learners. */
export function variationalModels(): Plugin {
  const parts = autoencoderParts();
  return {
    ...parts,
    register(host) {
      parts.register(host);
      for (const [name, load] of Object.entries(KINDS)) host.add(ModelKind, name, load);
      for (const name of LEARNERS)
        host.add(
          ModelLearner,
          name,
          async () => (await import("./learners.js")).LEARNERS[name] as ModelLearner,
        );
    },
  };
}
