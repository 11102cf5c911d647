import type { Plugin } from "@tracta/core";
import { Architecture, AutoencoderObjective, Likelihood, PosteriorFamily } from "./contracts.js";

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

/** The autoencoder's likelihoods, posteriors, objectives and architectures. */
export function autoencoderParts(): Plugin {
  return {
    name: "@tracta/variational",
    apiVersion: 1,
    register(host) {
      for (const name of ["gaussian", "bernoulli", "grey", "logistic"] as const)
        host.add(
          Likelihood,
          name,
          async () => (await import("./likelihoods.js")).LIKELIHOODS[name],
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
          async () => (await import("./posteriors/index.js")).POSTERIORS[name] as PosteriorFamily,
        );
      for (const name of OBJECTIVES)
        host.add(
          AutoencoderObjective,
          name,
          async () =>
            (await import("./objectives/index.js")).OBJECTIVES[name] as AutoencoderObjective,
        );
      for (const name of ["dense", "convolutional", "residual"] as const)
        host.add(
          Architecture,
          name,
          async () => (await import("./architectures/index.js")).ARCHITECTURES[name],
        );
    },
  };
}
