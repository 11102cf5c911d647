/** Rounding after noise, as a choice among levels. */

import type { Tensor } from "@tensorflow/tfjs";
import { checkOptionNames, invalidOption, is, readSettings } from "@tracta/core";
import { tensorFlow } from "@tracta/neural";
import { embed } from "./embeddings.js";

export interface QuantizerOptions {
  /** The results are 0 to `levels - 1`. */
  readonly levels: number;
  /** The default is `triangular`, on -1 to 1. */
  readonly noise?: "triangular" | "logistic";
  /** Of logistic noise: 1/3 by default. A scalar variable is learned. */
  readonly deviation?: number | Tensor;
}

const RULES = {
  levels: is.whole(2),
  noise: is.oneOf(["triangular", "logistic"]),
} as const;

function check(options: QuantizerOptions): void {
  checkOptionNames("the quantiser", options, ["levels", "noise", "deviation"]);
  const { levels = 0, noise, deviation = 1 } = options;
  readSettings("the quantiser", RULES, { levels, noise });
  if (typeof deviation === "number" && !(deviation > 0))
    throw invalidOption(`A deviation must be positive, not ${deviation}.`);
}

/** The logits, of shape [1, size, levels], of each entry of `x` rounded after noise. The end levels take the tails. */
export function quantizerLogits(x: Tensor, options: QuantizerOptions): Tensor {
  check(options);
  const tf = tensorFlow();
  const { levels, noise = "triangular", deviation = 1 / 3 } = options;
  return tf.tidy(() => {
    // Each edge between levels is a row, as operations on long rows are the fast ones.
    const edges = tf.sub(
      tf.tensor(Array.from({ length: levels - 1 }, (_, at) => [at + 0.5])),
      tf.reshape(x, [1, -1]),
    );
    const filled = (value: number): Tensor => tf.fill([1, x.size], value, "float32");
    let logs: Tensor;
    if (noise === "triangular") {
      const z = tf.maximum(tf.minimum(edges, 1), -1);
      const below = tf.add(tf.mul(z, tf.sub(1, tf.mul(tf.abs(z), 0.5))), 0.5);
      logs = tf.log(
        tf.maximum(tf.sub(tf.concat([below, filled(1)]), tf.concat([filled(0), below])), 1e-20),
      );
    } else {
      // A difference of two sigmoids is a product of three factors, none of which cancels.
      const sharpness = tf.div(Math.PI / Math.sqrt(3), deviation);
      const z = tf.mul(edges, sharpness);
      const inner = tf.tensor(
        Array.from({ length: levels }, (_, at) => [Number(at > 0 && at < levels - 1)]),
      );
      const sides = tf.add(
        tf.concat([tf.softplus(tf.neg(z)), filled(0)]),
        tf.concat([filled(0), tf.softplus(z)]),
      );
      logs = tf.sub(tf.mul(inner, tf.log1p(tf.neg(tf.exp(tf.neg(sharpness))))), sides);
    }
    return tf.reshape(tf.transpose(logs), [1, x.size, levels]);
  });
}

/**
 * Rounds weights or activations to whole levels, in the shape of `x`.
 *
 * @param choose - Draws from logits, such as `(logits) => sample(estimator, logits)`. Without it the
 * noise is off, as it should be in a test.
 */
export function quantize(
  x: Tensor,
  options: QuantizerOptions,
  choose?: (logits: Tensor) => Tensor,
): Tensor {
  check(options);
  const tf = tensorFlow();
  return tf.tidy(() =>
    choose
      ? tf.reshape(embed(choose(quantizerLogits(x, options)), "integers"), x.shape)
      : tf.clipByValue(tf.round(x), 0, options.levels - 1),
  );
}
