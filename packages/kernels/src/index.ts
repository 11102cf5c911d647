export { chooseBuild, KERNEL_CHOICES, type KernelBuild, type KernelChoice } from "./builds.js";
export { CircuitFormat } from "./circuit-format.js";
export type { Heap, KernelName, Kernels } from "./heap.js";
export { loadNativeKernels } from "./native/kernels.js";
export { loadWasmKernels } from "./wasm.js";
