import type { KernelName } from "../heap.js";
import type { TensorKernelName } from "../tensor-format.js";

/** What `c/addon.c` exports. */
export interface Addon {
  /** The builds that this processor can run, fastest first. */
  readonly variants: Record<
    string,
    Record<KernelName | TensorKernelName, (heap: Float32Array, address: number) => void>
  >;
  /** How many bytes into a buffer its first 64-byte boundary lies. */
  alignment(buffer: ArrayBuffer): number;
  /** The buffer must start on a page. */
  preferHugePages(buffer: ArrayBuffer): void;
}
