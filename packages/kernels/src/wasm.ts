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

function bytesOf(base64: string): Uint8Array<ArrayBuffer> {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return bytes;
}

export function compileBase64(base64: string): Promise<WebAssembly.Module> {
  if (typeof WebAssembly === "undefined") throw new Error("WebAssembly is turned off here.");
  return WebAssembly.compile(bytesOf(base64));
}

/** A module of one function, which applies `f32x4.relaxed_madd` to its argument. */
const RELAXED_PROBE = "AGFzbQEAAAABBgFgAXsBewMCAQAKDQELACAAIAAgAP2FAgs=";

const hasRelaxedSimd = (): boolean =>
  typeof WebAssembly !== "undefined" && WebAssembly.validate(bytesOf(RELAXED_PROBE));

/**
 * Loads the WebAssembly build: with relaxed SIMD, whose multiply-add may be fused, where the engine
 * has it. The variant `simd128` rounds alike on all machines.
 *
 * @throws Error with the reason if this engine cannot run WebAssembly SIMD.
 */
export async function loadWasmKernels(variant?: string): Promise<Kernels> {
  if (variant !== "simd128" && hasRelaxedSimd())
    return wasmKernels((await import("#relaxed-binary")).wasmBase64, "relaxed-simd");
  return wasmKernels((await import("#wasm-binary")).wasmBase64);
}

export async function wasmKernels(base64: string, variant = "simd128"): Promise<Kernels<string>> {
  const module = await compileBase64(base64);
  return {
    variant,
    createHeap: async () => new WasmHeap(await WebAssembly.instantiate(module)),
  };
}
