/**
 * Molchanov, Ashukha and Vetrov, "Variational Dropout Sparsifies Deep Neural Networks", 2017. Each weight's
 * variance is free, so that alpha can grow without bound while the gradient of the mean stays quiet.
 */
import type { Tensor, Variable } from "@tensorflow/tfjs";
import { tensorFlow, type Weights } from "@tracta/neural";
import { sigmoidDivergence } from "./log-uniform.js";

const FIRST_LOG_VARIANCE = -10;
const PRUNED_LOG_VARIANCE = -60;
/** The noise of such a weight is 4.5 times its mean, as with a dropout rate of 0.95. */
const MOST_LOG_ALPHA = 3;
const LEAST_SQUARE = 1e-12;

export class SparseNoise {
  readonly #logVariance: Variable;

  constructor(
    weights: Weights,
    name: string,
    readonly theta: Variable,
  ) {
    this.#logVariance = weights.add(`${name}.logVariance`, () =>
      tensorFlow().fill(theta.shape, FIRST_LOG_VARIANCE, "float32"),
    );
  }

  #logAlpha(): Tensor {
    const tf = tensorFlow();
    return tf.sub(this.#logVariance, tf.log(tf.add(tf.square(this.theta), LEAST_SQUARE)));
  }

  variances(): Tensor {
    return tensorFlow().exp(this.#logVariance);
  }

  divergence(): Tensor {
    return tensorFlow().sum(sigmoidDivergence(this.#logAlpha()));
  }

  /** That of a pruned weight is 1. */
  rates(): Tensor {
    const tf = tensorFlow();
    return tf.tidy(() =>
      tf.maximum(tf.sigmoid(this.#logAlpha()), tf.cast(tf.equal(this.theta, 0), "float32")),
    );
  }

  prune(): void {
    const tf = tensorFlow();
    tf.tidy(() => {
      const kept = tf.less(this.#logAlpha(), MOST_LOG_ALPHA);
      const { shape } = this.theta;
      this.theta.assign(tf.where(kept, this.theta, tf.zeros(shape)));
      this.#logVariance.assign(
        tf.where(kept, this.#logVariance, tf.fill(shape, PRUNED_LOG_VARIANCE, "float32")),
      );
    });
  }
}
