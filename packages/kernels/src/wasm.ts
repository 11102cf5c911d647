import type { Heap, Kernels } from "./heap.js";

type Exports = Record<string, (base: number, address: number) => void> & {
  memory: WebAssembly.Memory;
  __heap_base: WebAssembly.Global;
};

const PAGE_BYTES = 65_536;

class WasmHeap implements Heap<string> {
  floats: Float32Array = new Float32Array(0);
  integers: Int32Array = new Int32Array(0);
  readonly #exports: Exports;
  readonly #base: number;

  constructor(instance: WebAssembly.Instance) {
    this.#exports = instance.exports as Exports;
    this.#base = Math.ceil(this.#exports.__heap_base.value / 64) * 64;
  }

  reserve(words: number): void {
    if (words <= this.floats.length) return;
    const { memory } = this.#exports;
    const missing = this.#base + 4 * words - memory.buffer.byteLength;
    if (missing > 0) memory.grow(Math.ceil(missing / PAGE_BYTES));
    this.floats = new Float32Array(memory.buffer, this.#base);
    this.integers = new Int32Array(memory.buffer, this.#base);
  }

  call(kernel: string, address: number): void {
    this.#exports[kernel](this.#base, address);
  }
}

export function compileBase64(base64: string): Promise<WebAssembly.Module> {
  if (typeof WebAssembly === "undefined") throw new Error("WebAssembly is turned off here.");
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return WebAssembly.compile(bytes);
}

/**
 * Loads the WebAssembly build.
 *
 * @throws Error with the reason if this engine cannot run WebAssembly SIMD.
 */
export async function loadWasmKernels(): Promise<Kernels> {
  return wasmKernels((await import("#wasm-binary")).wasmBase64);
}

export async function wasmKernels(base64: string): Promise<Kernels<string>> {
  const module = await compileBase64(base64);
  return {
    variant: "simd128",
    createHeap: async () => new WasmHeap(await WebAssembly.instantiate(module)),
  };
}
