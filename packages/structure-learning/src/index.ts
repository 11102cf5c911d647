import { Learner } from "@tracta/circuits";
import type { Plugin } from "@tracta/core";
import { registerCausal } from "./causal/plugin.js";

type Loaders = Readonly<Record<string, () => Promise<Learner>>>;

/** The learners that `auto` tries, in this order. */
const CANDIDATES: Loaders = {
  "hidden-tree": async () => (await import("./learners/trees/hidden-tree.js")).hiddenTree,
  "gaussian-mixture": async () =>
    (await import("./learners/gaussians/gaussian-mixture.js")).gaussianMixture,
};

/** These win too seldom to be worth their time in every fit. */
const OTHERS: Loaders = {
  auto: async () => (await import("./learners/auto.js")).auto,
  independent: async () => (await import("./learners/mixtures/mixture.js")).independent,
  mixture: async () => (await import("./learners/mixtures/mixture.js")).mixture,
  "chow-liu": async () => (await import("./learners/trees/chow-liu.js")).chowLiu,
  hmm: async () => (await import("./learners/trees/hidden-tree.js")).hiddenMarkovModel,
  "learn-spn": async () => (await import("./learners/regions/learn-spn.js")).learnSpn,
  "random-regions": async () =>
    (await import("./learners/regions/random-regions.js")).randomRegions,
  forest: async () => (await import("./learners/forests/forest.js")).forest,
  psdd: async () => (await import("./psdd/learner.js")).psdd,
};

/** The learners of circuit structure, and the parts of causal discovery. Each is loaded on first use. */
export function structureLearners(): Plugin {
  return {
    name: "@tracta/structure-learning",
    apiVersion: 1,
    register(host) {
      for (const [name, load] of Object.entries(CANDIDATES)) host.add(Learner, name, load);
      for (const [name, load] of Object.entries(OTHERS))
        host.add(Learner, name, load, { byNameOnly: true });
      registerCausal(host);
    },
  };
}
