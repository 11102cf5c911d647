/** The entry points of the C source. Each takes the address of its arguments. */
export const KERNEL_NAMES = [
  "run_circuit",
  "supply_values",
  "gaussian_logs",
  "gaussian_moments",
] as const;

export type KernelName = (typeof KERNEL_NAMES)[number];

/**
 * Memory that the kernels work in, addressed in 32-bit words from a 64-byte boundary. Kernels
 * trust the addresses that they are given. The garbage collector frees it.
 */
export interface Heap<Name extends string = KernelName> {
  /** Views of the whole heap. `reserve` may replace them. */
  readonly floats: Float32Array;
  readonly integers: Int32Array;
  /**
   * Grows to at least `words`, keeping the contents. New memory is zero.
   *
   * @throws RangeError if the memory cannot be had.
   */
  reserve(words: number): void;
  call(kernel: Name, address: number): void;
}

/** One build of the kernels. */
export interface Kernels<Name extends string = KernelName> {
  /** The instruction set: `simd128`, `relaxed-simd`, `avx512`, `avx2`, `sse2` or `neon`. */
  readonly variant: string;
  createHeap(): Promise<Heap<Name>>;
}
