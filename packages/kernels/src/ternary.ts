/** The kernel of maps with weights of -1, 0 and 1. In WebAssembly it is a module of its own. */
import type { KernelBuild } from "./builds.js";
import type { Kernels } from "./heap.js";
import { loadNativeKernels } from "./native/kernels.js";
import type { TernaryKernelName } from "./ternary-format.js";
import { wasmKernels } from "./wasm.js";

export { TernaryFormat } from "./ternary-format.js";

/** @throws Error with the reason if that build cannot run here. */
export async function loadTernaryKernels(build: KernelBuild): Promise<Kernels<TernaryKernelName>> {
  return build === "native"
    ? (loadNativeKernels()[0] as Kernels<string>)
    : wasmKernels((await import("#ternary-binary")).wasmBase64);
}
