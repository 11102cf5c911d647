import { loadAddon } from "#addon";
import type { Heap, KernelName, Kernels } from "../heap.js";
import type { Addon } from "./addon.js";

class NativeHeap implements Heap {
  floats: Float32Array = new Float32Array(0);
  integers: Int32Array = new Int32Array(0);
  readonly #addon: Addon;
  readonly #variant: string;

  constructor(addon: Addon, variant: string) {
    this.#addon = addon;
    this.#variant = variant;
  }

  reserve(words: number): void {
    if (words <= this.floats.length) return;
    if (words >= 2 ** 31) throw new RangeError("A heap holds at most 8 GiB.");
    const buffer = new ArrayBuffer(4 * words + 64);
    const start = this.#addon.alignment(buffer);
    const integers = new Int32Array(buffer, start, words);
    integers.set(this.integers);
    this.integers = integers;
    this.floats = new Float32Array(buffer, start, words);
  }

  call(kernel: KernelName, address: number): void {
    this.#addon.variants[this.#variant][kernel](this.floats, address);
  }
}

/**
 * Loads every native build that this processor can run, fastest first.
 *
 * @throws Error with the reason and the remedy if there is none.
 */
export function loadNativeKernels(): Kernels[] {
  const addon = loadAddon();
  return Object.keys(addon.variants).map((variant) => ({
    variant,
    createHeap: async () => new NativeHeap(addon, variant),
  }));
}
