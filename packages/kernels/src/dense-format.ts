export const DENSE_KERNEL_NAMES = ["run_dense"] as const;

export type DenseKernelName = (typeof DENSE_KERNEL_NAMES)[number];

/** What `c/dense.c` and its callers agree on. */
export const DenseFormat = {
  dense: {
    ...{ multiply: 0, factor: 1, solve: 2, invert: 3, combine: 4, contract: 5 },
    /** The most that a contraction takes. */
    ...{ mostTables: 64, mostAxes: 64 },
    /** The blocks of a product, each a multiple of every build's panels. They size its scratch space. */
    ...{ rows: 96, columns: 960, depth: 256 },
  },
} as const;
