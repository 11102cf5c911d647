import { Backend } from "@tracta/circuits/backend";
import { checkOptionNames, type Plugin, readSettings } from "@tracta/core";
import type { WebGpuBackend } from "./backend.js";

export interface GpuBackendOptions {
  /**
   * Its rank in automatic choice, where `native` has 20, `wasm` 10 and `reference` 0. The default
   * is 5, at which `auto` takes it only for large work on which it wins a timed trial. Give 30 to
   * have `auto` take a hardware GPU for everything.
   */
  readonly priority?: number;
  /** The most bytes that a batch's values, or its flows, may take. The default is 256 MiB. */
  readonly batchBytes?: number;
  /** Where to ask for an adapter. By default `navigator.gpu`, or in Node the `webgpu` package. */
  readonly gpu?: { requestAdapter(options?: object): Promise<unknown> };
}

const RULES = {
  priority: { type: "number", description: "Its rank in automatic choice." },
  batchBytes: { type: "integer", min: 1, description: "The most bytes of a batch's values." },
} as const;

/** The backend `webgpu`. Nothing of it is loaded until it is asked for. */
export function gpuBackends(options: GpuBackendOptions = {}): Plugin {
  checkOptionNames("gpuBackends", options, [...Object.keys(RULES), "gpu"]);
  const { gpu, ...settings } = options;
  const { priority = 5, batchBytes = 2 ** 28 } = readSettings("gpuBackends", RULES, settings);
  const load = async (): Promise<Backend> =>
    (await import("./backend.js")).loadBackend(gpu as GPU | undefined, batchBytes);
  return {
    name: "@tracta/gpu-backends",
    apiVersion: 1,
    register(host) {
      host.add(Backend, "webgpu", load, {
        priority,
        passOver: (backend) => (backend as WebGpuBackend).drawback,
      });
    },
  };
}

export type { WebGpuBackend };
