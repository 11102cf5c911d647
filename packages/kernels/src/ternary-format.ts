export const TERNARY_KERNEL_NAMES = ["run_ternary"] as const;

export type TernaryKernelName = (typeof TERNARY_KERNEL_NAMES)[number];

/** What `c/ternary.c` and its callers agree on. */
export const TernaryFormat = {
  /** The most rows that any build takes at a time. It sizes the scratch space. */
  ternary: { tile: 32 },
} as const;
