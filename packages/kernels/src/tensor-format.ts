/** The tensor kernels of the C source. Each takes the address of its arguments. */
export const TENSOR_KERNEL_NAMES = [
  "multiply_matrices",
  "map_unary",
  "map_binary",
  "sum_axis",
  "unfold_patches",
  "fold_patches",
  "adam_step",
  "pack_matrix",
  "take_column",
  "multiply_packed",
  "normalize_rows",
  "softmax_rows",
  "run_layers",
  "restore_row",
] as const;

export type TensorKernelName = (typeof TENSOR_KERNEL_NAMES)[number];

/** The numbers that the C source and its callers share. `c/tensor` lists each kernel's arguments. */
export const TensorFormat = {
  /** The words that `multiply_matrices` needs for itself, from a 64-byte boundary. */
  panelWords: 192 * 48,
  /** The dimensions that `map_binary` walks. */
  walkRank: 5,
  /** A packed matrix needs room for its columns, rounded up to a multiple of this. */
  packedColumns: 128,
  /** The positions of a key-value cache are a multiple of this. */
  cacheStep: 64,
  /** How the weights of a packed matrix are stored. */
  precision: { float32: 0, bfloat16: 1, int8: 2 },
  /** In int8, this many weights of a column share a scale. */
  scaleGroup: 64,
  activation: { none: 0, gelu: 1, relu: 2, silu: 3 },
  unary: {
    ...{ exp: 0, log: 1, sigmoid: 2, tanh: 3, softplus: 4, relu: 5 },
    ...{ leakyRelu: 6, step: 7, neg: 8, square: 9, sqrt: 10, abs: 11, elu: 12 },
  },
  binary: { add: 0, sub: 1, mul: 2, div: 3, first: 4, eluGrad: 5 },
} as const;
