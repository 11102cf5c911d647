/** An entry point of its own, so that registering loads nothing else. */
import { ModelKind, type Plugin } from "@tracta/core";
import { ModelLearner } from "@tracta/data";

/** The model kinds `linear-model`, `kernel-classifier` and `kernel-components`, and the learners `regression` and `survival`. */
export function highDimensional(): Plugin {
  return {
    name: "@tracta/high-dimensional",
    apiVersion: 1,
    register(host) {
      const kernels = (): Promise<typeof import("./kernels/models.js")> =>
        import("./kernels/models.js");
      host.add(
        ModelKind,
        "linear-model",
        async () => (await import("./linear/model.js")).linearKind,
      );
      host.add(ModelKind, "kernel-classifier", async () => (await kernels()).classifierKind);
      host.add(ModelKind, "kernel-components", async () => (await kernels()).componentsKind);
      for (const name of ["regression", "survival"] as const)
        host.add(ModelLearner, name, async () => (await import("./learners.js"))[name]);
    },
  };
}
