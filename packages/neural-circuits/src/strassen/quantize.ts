/** `adaptive` takes 0.7 of the mean magnitude as the threshold. `fixed` takes 0.5, with a scale of 1. */
export type Threshold = "adaptive" | "fixed";

export const ADAPTIVE_SHARE = 0.7;
export const FIXED_THRESHOLD = 0.5;

/** Weights as `scale` times `signs`. */
export interface Ternary {
  /** Each -1, 0 or 1. */
  readonly signs: Int8Array;
  readonly scale: number;
  /** Weights of at most this magnitude became 0. */
  readonly threshold: number;
}

/** The quantiser of Li, Zhang and Liu, "Ternary Weight Networks", 2016, over a whole matrix. */
export function quantize(weights: ArrayLike<number>, rule: Threshold = "adaptive"): Ternary {
  const signs = new Int8Array(weights.length);
  return { signs, ...quantizeInto(weights, rule, signs) };
}

export function quantizeInto(
  weights: ArrayLike<number>,
  rule: Threshold,
  signs: Int8Array,
): Omit<Ternary, "signs"> {
  let total = 0;
  for (let at = 0; at < weights.length; at++) total += Math.abs(weights[at]);
  const threshold =
    rule === "fixed" ? FIXED_THRESHOLD : (ADAPTIVE_SHARE * total) / Math.max(1, weights.length);
  let kept = 0;
  let count = 0;
  for (let at = 0; at < weights.length; at++) {
    const sign = Number(weights[at] > threshold) - Number(weights[at] < -threshold);
    signs[at] = sign;
    kept += sign * weights[at];
    count += sign * sign;
  }
  return { scale: rule === "fixed" ? 1 : kept / Math.max(1, count), threshold };
}
