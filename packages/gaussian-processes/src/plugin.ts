/** An entry point of its own, so that registering loads nothing else. */
import { ModelKind, type Plugin } from "@tracta/core";
import { BaseKernel } from "./kernels/contract.js";
import { FeatureMap } from "./tucker/features/contract.js";

/** The base kernels, the feature maps, and the model kinds `gaussian-process`, `tucker` and `ratings`. */
export function gaussianProcesses(): Plugin {
  return {
    name: "@tracta/gaussian-processes",
    apiVersion: 1,
    register(host) {
      for (const name of ["SE", "LIN", "PER"] as const)
        host.add(
          BaseKernel,
          name,
          async () => (await import("./kernels/base.js")).BASE_KERNELS[name],
        );
      for (const name of ["identity", "side-information", "hashing"] as const)
        host.add(
          FeatureMap,
          name,
          async () => (await import("./tucker/features/sparse.js")).SPARSE_MAPS[name] as FeatureMap,
        );
      for (const name of ["cholesky", "nystrom", "fourier"] as const)
        host.add(
          FeatureMap,
          name,
          async () => (await import("./tucker/features/smooth.js")).SMOOTH_MAPS[name] as FeatureMap,
        );
      host.add(
        ModelKind,
        "gaussian-process",
        async () => (await import("./regression/model.js")).processKind,
      );
      host.add(ModelKind, "tucker", async () => (await import("./tucker/model.js")).tuckerKind);
      host.add(ModelKind, "ratings", async () => (await import("./tucker/ratings.js")).ratingsKind);
    },
  };
}
