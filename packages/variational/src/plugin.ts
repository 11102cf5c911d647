/** An entry point of its own, so that registering loads nothing else. */
import { ModelKind, type Plugin } from "@tracta/core";
import {
  Architecture,
  AutoencoderObjective,
  Likelihood,
  PosteriorFamily,
} from "./autoencoder/contracts.js";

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
const OBJECTIVES = [
  "elbo",
  "importance-weighted",
  "beta",
  "factor",
  "prior-matching",
  "adversarial",
  "dip-1",
  "dip-2",
] as const;

/** The autoencoder's likelihoods, posteriors, objectives and architectures, and this package's kinds of model. */
export function variationalModels(): Plugin {
  return {
    name: "@tracta/variational",
    apiVersion: 1,
    register(host) {
      for (const name of ["gaussian", "bernoulli", "grey", "logistic"] as const)
        host.add(
          Likelihood,
          name,
          async () => (await import("./autoencoder/likelihoods.js")).LIKELIHOODS[name],
        );
      for (const name of [
        "diagonal",
        "full",
        "iaf",
        "ladder",
        "semi-implicit",
        "discrete",
      ] as const)
        host.add(
          PosteriorFamily,
          name,
          async () =>
            (await import("./autoencoder/posteriors/index.js")).POSTERIORS[name] as PosteriorFamily,
        );
      for (const name of OBJECTIVES)
        host.add(
          AutoencoderObjective,
          name,
          async () =>
            (await import("./autoencoder/objectives/index.js")).OBJECTIVES[
              name
            ] as AutoencoderObjective,
        );
      for (const name of ["dense", "convolutional"] as const)
        host.add(
          Architecture,
          name,
          async () => (await import("./autoencoder/architectures.js")).ARCHITECTURES[name],
        );
      for (const [name, load] of Object.entries(KINDS)) host.add(ModelKind, name, load);
    },
  };
}
