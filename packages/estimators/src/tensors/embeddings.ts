import type { Tensor } from "@tensorflow/tfjs";
import { invalidOption } from "@tracta/core";
import { tensorFlow } from "@tracta/neural";
import { checkShape } from "../choices.js";

/**
 * Turns samples into the numbers of their categories, of shape [rows, variables], or into codes of -1
 * and 1, which add an axis for categories. Both maps are linear, so every estimator carries over.
 */
export function embed(x: Tensor, as: "integers" | "signs"): Tensor {
  if (as !== "integers" && as !== "signs")
    throw invalidOption(`There is no embedding ${JSON.stringify(as)}. Use "integers" or "signs".`);
  checkShape(x.shape);
  const tf = tensorFlow();
  return tf.tidy(() => {
    if (x.rank === 2) return as === "signs" ? tf.sub(tf.mul(x, 2), 1) : tf.clone(x);
    const [rows, variables, width] = x.shape;
    const bits = Math.ceil(Math.log2(width));
    const codes = Array.from({ length: width }, (_, category) =>
      as === "integers"
        ? [category]
        : Array.from({ length: bits }, (_, bit) => 2 * ((category >> bit) & 1) - 1),
    );
    return tf.reshape(
      tf.matMul(tf.reshape(x, [-1, width]), tf.tensor(codes)),
      as === "integers" ? [rows, variables] : [rows, variables, bits],
    );
  });
}
