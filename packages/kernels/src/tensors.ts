/** Kernels for dense tensors, which work in place on another WebAssembly module's memory. */
import { loadAddon } from "#addon";
import type { TensorKernelName } from "./tensor-format.js";
import { compileBase64 } from "./wasm.js";

export { TensorFormat, type TensorKernelName } from "./tensor-format.js";

export interface TensorKernels {
  /** The instruction set: `simd128`, `avx512`, `avx2`, `sse2` or `neon`. */
  readonly variant: string;
  /** Addresses count 32-bit words from the start of the memory. Kernels trust them. */
  call(kernel: TensorKernelName, address: number): void;
  /** Asks for huge pages for the memory so far, which stream faster. Call it before filling that memory. */
  preferHugePages?(): void;
}

/**
 * The fastest native build, or the one named.
 *
 * @throws Error with the reason and the remedy if there is none.
 */
export function nativeTensorKernels(memory: WebAssembly.Memory, variant?: string): TensorKernels {
  const { variants, preferHugePages } = loadAddon();
  const name = variant ?? Object.keys(variants)[0];
  const kernels = variants[name];
  if (!kernels)
    throw new Error(`This processor runs ${Object.keys(variants).join(", ")}, not ${name}.`);
  let heap = new Float32Array(0);
  return {
    variant: name,
    preferHugePages: () => preferHugePages(memory.buffer),
    call(kernel, address) {
      // Growing a memory empties the views of it.
      if (heap.length === 0) heap = new Float32Array(memory.buffer);
      kernels[kernel](heap, address);
    },
  };
}

const STACK_BYTES = 16_384;

/** @param allocate - Gives the byte address of that many bytes, for good. */
export async function wasmTensorKernels(
  memory: WebAssembly.Memory,
  allocate: (bytes: number) => number,
): Promise<TensorKernels> {
  const module = await compileBase64((await import("#tensor-binary")).wasmBase64);
  const instance = await WebAssembly.instantiate(module, { env: { memory } });
  const exports = instance.exports as Record<
    TensorKernelName,
    (base: number, address: number) => void
  > & { __stack_pointer: WebAssembly.Global };
  exports.__stack_pointer.value = (allocate(STACK_BYTES) + STACK_BYTES) & -64;
  return { variant: "simd128", call: (kernel, address) => exports[kernel](0, address) };
}
