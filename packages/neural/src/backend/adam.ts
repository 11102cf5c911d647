import { sizeOf } from "@tracta/numerics";
import type { FastKernel } from "./heap.js";

export const ADAM_KERNEL = "TractaAdamStep";

/** Gives the new weights, and changes the moments in place. `c/tensor/adam.h` lists the factors. */
export const adamStep: FastKernel<{ factors: number[] }> = (
  heap,
  { weights, gradient, means, squares },
  { factors },
) => {
  const out = heap.create(weights.shape);
  const addresses = [out, weights, gradient, means, squares].map((tensor) =>
    heap.addressOf(tensor),
  );
  heap.call("adam_step", [...addresses, sizeOf(weights.shape)], factors);
  return out;
};
