/** The semi-implicit family of Yin, "Variational Methods with Dependence Structure", 2020: a network places a Gaussian. */

import type { Tensor } from "@tensorflow/tfjs";
import { invalidOption, is } from "@tracta/core";
import {
  type Layer,
  type Noise,
  perceptron,
  stopGradient,
  tensorFlow,
  type Weights,
} from "@tracta/neural";
import { belowDiagonal, HALF_LOG_TAU } from "../gaussian.js";
import { readSome, readWidths } from "../models/options.js";

export interface FamilySpec {
  /** With 0 there is no network, and the family is the Gaussian alone. */
  readonly noiseSize: number;
  readonly hidden: readonly number[];
  readonly conditional: string;
  readonly deviation: number;
}

export const FAMILY_RULES = {
  noiseSize: is.whole(0, 4096),
  conditional: is.oneOf(["fixed", "diagonal", "full"]),
  deviation: is.real(1e-6),
};
const MOST_FULL = 512;

/** Log-densities of some draws under the Gaussians at their own centres, and at others. */
export interface Weighed {
  readonly points: Tensor;
  /** Of shape [draws, 1]. */
  readonly own: Tensor;
  /** Of shape [draws, others]. It is absent without others. */
  readonly others?: Tensor;
}

/** The inverse of I + N for a strictly triangular N, as the finite product (I - N)(I + N^2)(I + N^4)... */
function unitInverse(lower: Tensor): Tensor {
  const tf = tensorFlow();
  const [size] = lower.shape;
  let power = lower;
  let inverse = tf.sub(tf.eye(size), lower);
  for (let reach = 2; reach < size; reach *= 2) {
    power = tf.matMul(power, power);
    inverse = tf.add(inverse, tf.matMul(inverse, power));
  }
  return inverse;
}

export class Family {
  readonly #network?: Layer;
  readonly #centre?: Tensor;
  readonly #logDeviation: Tensor;
  /** The covariance's factor is the deviations times (I + the lower triangle of this). */
  readonly #factor?: Tensor;

  constructor(
    weights: Weights,
    readonly size: number,
    readonly spec: FamilySpec,
  ) {
    readSome("fitPosterior", spec, FAMILY_RULES);
    const tf = tensorFlow();
    const { noiseSize, conditional, deviation } = spec;
    if (conditional === "full" && size > MOST_FULL)
      throw invalidOption(
        `A full covariance takes up to ${MOST_FULL} parameters. Take the conditional "diagonal".`,
      );
    if (noiseSize > 0)
      this.#network = perceptron(weights, "mixing", [
        noiseSize,
        ...readWidths("hidden", spec.hidden),
        size,
      ]);
    else this.#centre = weights.add("centre", () => tf.zeros([1, size]));
    this.#logDeviation = weights.add(
      "logDeviation",
      () => tf.fill([size], Math.log(deviation), "float32"),
      { trainable: conditional !== "fixed" },
    );
    if (conditional === "full") this.#factor = weights.add("factor", () => tf.zeros([size, size]));
  }

  centres(count: number, noise: Noise): Tensor {
    return (
      this.#network?.(noise.normal([count, this.spec.noiseSize])) ??
      tensorFlow().tile(this.#centre as Tensor, [count, 1])
    );
  }

  /** Scaled so that steps of one size in all its entries do not swamp the diagonal. */
  #lower(): Tensor | undefined {
    const tf = tensorFlow();
    return (
      this.#factor && tf.mul(this.#factor, tf.div(belowDiagonal(this.size), Math.sqrt(this.size)))
    );
  }

  around(centres: Tensor, scores: Tensor): Tensor {
    const tf = tensorFlow();
    const lower = this.#lower();
    const mixed = lower ? tf.add(scores, tf.matMul(scores, lower, false, true)) : scores;
    return tf.add(centres, tf.mul(mixed, tf.exp(this.#logDeviation)));
  }

  #logPeak(): Tensor {
    const tf = tensorFlow();
    return tf.sub(-this.size * HALF_LOG_TAU, tf.sum(this.#logDeviation));
  }

  /** The log-density of each point around each centre, from one matrix product. */
  table(points: Tensor, centres: Tensor): Tensor {
    const tf = tensorFlow();
    const lower = this.#lower();
    // Far from the origin the expansion would cancel in float32.
    const middle = stopGradient(tf.mean(centres, 0));
    const inverse = lower && unitInverse(lower);
    const precision = tf.exp(tf.neg(this.#logDeviation));
    const [a, b] = [points, centres].map((x) => {
      const scaled = tf.mul(tf.sub(x, middle), precision);
      return inverse ? tf.matMul(scaled, inverse, false, true) : scaled;
    });
    const halfSquares = (x: Tensor): Tensor => tf.mul(tf.sum(tf.square(x), 1), 0.5);
    const byPoint = tf.expandDims(tf.sub(this.#logPeak(), halfSquares(a)), 1);
    return tf.sub(tf.add(tf.matMul(a, b, false, true), byPoint), halfSquares(b));
  }

  /** Draws points, and `mixing` more centres that they all share. */
  weigh(draws: number, mixing: number, noise: Noise): Weighed {
    const tf = tensorFlow();
    const scores = noise.normal([draws, this.size]);
    const all = this.centres(draws + mixing, noise);
    const [centres, shared] = mixing > 0 ? tf.split(all, [draws, mixing]) : [all];
    const points = this.around(centres, scores);
    const own = tf.sub(this.#logPeak(), tf.mul(tf.sum(tf.square(scores), 1, true), 0.5));
    return { points, own, others: shared && this.table(points, shared) };
  }
}

/** Of each row. Its shift has no gradient, which halves the work of the backward pass. */
export function logMeanOfRows(logs: Tensor): Tensor {
  const tf = tensorFlow();
  const largest = stopGradient(tf.max(stopGradient(logs), 1, true));
  return tf.add(tf.log(tf.mean(tf.exp(tf.sub(logs, largest)), 1)), tf.reshape(largest, [-1]));
}

/** The estimate of the family's density that makes the bound a lower one: it counts the draw's own centre. */
export const logSurrogate = ({ own, others }: Weighed): Tensor =>
  others ? logMeanOfRows(tensorFlow().concat([own, others], 1)) : tensorFlow().reshape(own, [-1]);
