/** The float64 kernels. In WebAssembly they are a module of their own, which circuits never load. */
import type { KernelBuild } from "./builds.js";
import type { DenseKernelName } from "./dense-format.js";
import type { Kernels } from "./heap.js";
import { loadNativeKernels } from "./native/kernels.js";
import { wasmKernels } from "./wasm.js";

export { DenseFormat } from "./dense-format.js";

/** @throws Error with the reason if that build cannot run here. */
export async function loadDenseKernels(build: KernelBuild): Promise<Kernels<DenseKernelName>> {
  return build === "native"
    ? (loadNativeKernels()[0] as Kernels<string>)
    : wasmKernels((await import("#dense-binary")).wasmBase64);
}
