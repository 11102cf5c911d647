/** Operators that turn any function of bits into one of mean zero. */

import { sigmoid } from "@tracta/numerics";

export const OPERATORS = ["gibbs", "flow", "difference"] as const;

/**
 * The weights of a function's values with each bit flipped and, last, at the point itself.
 *
 * @param epsilon - Added to the denominator of the odds. It tames them, and breaks the zero mean.
 */
export function steinWeights(
  operator: string,
  bits: Float32Array,
  logits: Float64Array,
  epsilon: number,
): Float64Array {
  const { length } = bits;
  const weights = new Float64Array(length + 1);
  for (let bit = 0; bit < length; bit++) {
    const towardsFlip = bits[bit] === 1 ? -logits[bit] : logits[bit];
    const flip = sigmoid(towardsFlip);
    if (operator === "gibbs") weights[bit] = flip / length;
    else {
      const odds = flip / (sigmoid(-towardsFlip) + epsilon);
      weights[bit] = operator === "flow" ? Math.sqrt(odds) : 1 / length;
      if (operator === "difference") weights[length] -= odds / length;
    }
    if (operator !== "difference") weights[length] -= weights[bit];
  }
  return weights;
}
