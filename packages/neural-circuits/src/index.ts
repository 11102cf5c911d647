/** The plugins. Registering them loads nothing else; each method has an entry point of its own. */
import { LeafFamily, Learner } from "@tracta/circuits";
import { ModelKind, type Plugin } from "@tracta/core";
import { ModelLearner } from "@tracta/data";

/** Training by gradient is too slow for the default fit to try it. */
const BY_NAME = { byNameOnly: true };

/** The leaf families `psd` and `conditional-density`, which are all that a saved model of a table needs. */
export function neuralCircuitLeaves(): Plugin {
  return {
    name: "@tracta/neural-circuits/leaves",
    apiVersion: 1,
    register(host) {
      host.add(
        LeafFamily,
        "psd",
        async () => (await import("./circuits/psd/family.js")).psdFamily,
        BY_NAME,
      );
      host.add(
        LeafFamily,
        "conditional-density",
        async () => (await import("./circuits/conditional/family.js")).loadConditionalFamily(),
        BY_NAME,
      );
    },
  };
}

/** The same leaves, so use one plugin or the other, with the learners and the model kinds. */
export function neuralCircuits(): Plugin {
  return {
    name: "@tracta/neural-circuits",
    apiVersion: 1,
    register(host) {
      neuralCircuitLeaves().register(host);
      host.add(
        Learner,
        "psd",
        async () => (await import("./circuits/psd/fit.js")).psdLearner as Learner,
        BY_NAME,
      );
      host.add(
        Learner,
        "conditional-density",
        async () =>
          (await import("./circuits/conditional/learner.js")).conditionalLearner as Learner,
        BY_NAME,
      );
      for (const name of ["gspn", "graph-predictor"] as const)
        host.add(
          ModelLearner,
          name,
          async () => (await import("./circuits/gspn/learners.js")).LEARNERS[name] as ModelLearner,
        );
      host.add(
        ModelKind,
        "conditional-density",
        async () => (await import("./circuits/conditional/model.js")).conditionalKind,
      );
      host.add(ModelKind, "gspn", async () => (await import("./circuits/gspn/model.js")).gspnKind);
      host.add(
        ModelKind,
        "graph-predictor",
        async () => (await import("./circuits/gspn/predictor.js")).predictorKind,
      );
      host.add(ModelKind, "psd", async () => (await import("./circuits/psd/model.js")).psdKind);
      host.add(
        ModelKind,
        "packed-network",
        async () => (await import("./strassen/packed/network.js")).packedKind,
      );
    },
  };
}
