import { Backend, Executor } from "@tracta/circuits/backend";
import type { Plugin } from "@tracta/core";
import type { BackendRecipe } from "./backends.js";

export interface CpuBackendOptions {
  /**
   * The instruction set of `native`: `avx512`, `avx2`, `sse2` or `neon`. By default the fastest
   * that the processor has. Sets round differently, so fix one to get equal bits on all machines.
   */
  readonly variant?: string;
}

/** The backends `native` and `wasm`, and the executor `threads`. */
export function cpuBackends({ variant }: CpuBackendOptions = {}): Plugin {
  const load = async (recipe: BackendRecipe): Promise<Backend> =>
    (await import("./backends.js")).loadBackend(recipe);
  return {
    name: "@tracta/cpu-backends",
    apiVersion: 1,
    register(host) {
      host.add(Backend, "native", () => load({ name: "native", variant }), { priority: 20 });
      host.add(Backend, "wasm", () => load({ name: "wasm" }), { priority: 10 });
      host.add(
        Executor,
        "threads",
        async () => (await import("./threads/executor.js")).threadExecutor,
      );
    },
  };
}
