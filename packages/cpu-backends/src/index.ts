import { Backend, Executor } from "@tracta/circuits/backend";
import type { Plugin } from "@tracta/core";
import type { BackendRecipe } from "./backends.js";

export interface CpuBackendOptions {
  /**
   * The instruction set of `native`: `avx512`, `avx2`, `sse2` or `neon`; or `simd128`, for `wasm`
   * without relaxed SIMD. By default the fastest that runs here. Sets round differently, so fix one
   * to get equal bits on all machines.
   */
  readonly variant?: string;
  /**
   * Give {@link embeddedWorker}, so that a page has threads also where its bundler leaves the
   * worker's file behind, as esbuild does. It adds about 37 KB, gzipped, to the bundle.
   */
  readonly workerSource?: () => Promise<string>;
}

/** The program of a worker, as text. */
export const embeddedWorker = async (): Promise<string> => (await import("#worker-source")).default;

/** The backends `native` and `wasm`, and the executor `threads`. */
export function cpuBackends({ variant, workerSource }: CpuBackendOptions = {}): Plugin {
  const load = async (recipe: BackendRecipe): Promise<Backend> =>
    (await import("./backends.js")).loadBackend(recipe);
  return {
    name: "@tracta/cpu-backends",
    apiVersion: 1,
    register(host) {
      host.add(Backend, "native", () => load({ name: "native", variant }), { priority: 20 });
      host.add(Backend, "wasm", () => load({ name: "wasm", variant }), { priority: 10 });
      host.add(Executor, "threads", async () =>
        (await import("./threads/executor.js")).threadExecutor(workerSource),
      );
    },
  };
}
