/** An entry point of its own, so that registering loads nothing else. */

import { ModelKind, type Plugin, unavailable } from "@tracta/core";
import type { KernelBuild } from "@tracta/kernels";
import { TensorBackend } from "./backend/contract.js";
import type { WebGpuTensors } from "./backend/webgpu.js";

/** The tensor backends `webgpu`, `native` and `wasm`, and the model kind `weights`. */
export function neuralModels(): Plugin {
  return {
    name: "@tracta/neural",
    apiVersion: 1,
    register(host) {
      const gpu = async (): Promise<WebGpuTensors> =>
        (await import("./backend/webgpu.js")).loadWebGpu().catch(unavailable);
      const cpu = async (build: KernelBuild): Promise<TensorBackend> =>
        (await import("./backend/cpu.js")).loadCpu(build).catch(unavailable);
      host.add(TensorBackend, "webgpu", gpu, {
        priority: 30,
        passOver: (backend) => (backend as WebGpuTensors).drawback,
      });
      host.add(TensorBackend, "native", () => cpu("native"), { priority: 20 });
      host.add(TensorBackend, "wasm", () => cpu("wasm"), { priority: 10 });
      host.add(ModelKind, "weights", async () => (await import("./weights/saved.js")).weightsKind);
    },
  };
}
