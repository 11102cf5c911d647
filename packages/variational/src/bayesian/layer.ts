/** Local reparameterisation and variational dropout, after Kingma, "Variational Inference & Deep Learning: A New Synthesis", 2017. */

import type { Tensor } from "@tensorflow/tfjs";
import { invalidData, invalidOption, is, limitExceeded, quote, readOptions } from "@tracta/core";
import { dense, type Layer, type Noise, tensorFlow, type Weights } from "@tracta/neural";
import { standardDivergence } from "../gaussian.js";
import { exactDivergence, polynomialDivergence } from "./log-uniform.js";

export interface BayesianLayerOptions {
  /**
   * `gaussian` weights have free means and variances, under a Gaussian prior. The kinds of dropout
   * multiply each weight (`independent`, the default) or each input (`correlated`) by noise.
   */
  readonly noise?: "independent" | "correlated" | "gaussian" | "none";
  /** What shares a learned dropout rate. The default is `unit`: one for each input. */
  readonly rates?: "fixed" | "layer" | "unit" | "weight";
  /** The first dropout rate. The default is 0.5. */
  readonly dropout?: number;
  /** The cap on alpha, which is rate / (1 - rate). The default is 1. */
  readonly cap?: number;
  /** The form of dropout's divergence from its prior. The default is `exact`. */
  readonly divergence?: "exact" | "polynomial";
  /** Of `gaussian` weights: the prior's deviation (1 by default), and their own at first (0.05). */
  readonly priorDeviation?: number;
  readonly deviation?: number;
}

/** Where the noise is drawn: for the outputs, for the weights once in a batch, or for each row's own weights. */
export type NoiseEstimator = "local" | "batch" | "row";

/** A dense layer with uncertain weights, without an activation. */
export interface BayesianLayer {
  /** Without noise it uses the mean weights. */
  apply(x: Tensor, noise?: Noise, estimator?: NoiseEstimator): Tensor;
  /** One function, for all the inputs that it is then given. */
  draw(noise: Noise): Layer;
  /** From the prior, as a scalar. Divide it by the number of rows. */
  divergence(): Tensor;
  /** Brings alpha back under its cap. Call it after each step: a cap in the forward pass would end its gradient. */
  project(): void;
  /** The dropout rates, if it has any. */
  rates(): Tensor | undefined;
}

export const LAYER_RULES = {
  noise: is.oneOf(["independent", "correlated", "gaussian", "none"]),
  rates: is.oneOf(["fixed", "layer", "unit", "weight"]),
  cap: is.real(1e-6, 1e5),
  divergence: is.oneOf(["exact", "polynomial"]),
  priorDeviation: is.real(1e-6),
  deviation: is.real(1e-30),
};

/** The square root has no finite gradient at 0, and a row of ReLU outputs can be all 0. */
const LEAST_VARIANCE = 1e-8;
const MOST_ROW_WEIGHTS = 2 ** 26;

export function bayesianDense(
  weights: Weights,
  name: string,
  inputs: number,
  outputs: number,
  options: BayesianLayerOptions = {},
): BayesianLayer {
  const settings = readOptions("bayesianDense", options, {
    ...LAYER_RULES,
    dropout: is.real(1e-12, 0.999),
  });
  const {
    noise: kind = "independent",
    rates = "unit",
    dropout = 0.5,
    cap = 1,
    priorDeviation = 1,
  } = settings;
  if (kind === "correlated" && rates === "weight")
    throw invalidOption(
      'Correlated noise has one scale for each input, so no rate for each weight. Take the rates "unit".',
    );
  if (settings.divergence === "polynomial" && cap > 1)
    throw invalidOption(
      'The polynomial divergence is wrong above alpha = 1. Lower the cap, or take "exact".',
    );
  const tf = tensorFlow();
  dense(weights, name, inputs, outputs);
  const [theta, bias] = ["kernel", "bias"].map(
    (part) => weights.variables.get(`${name}.${part}`) as Tensor,
  );
  const dropping = kind === "independent" || kind === "correlated";
  const learned = dropping && rates !== "fixed";
  const shape = { unit: [inputs, 1], weight: [inputs, outputs] }[rates] ?? [1, 1];
  const firstAlpha = Math.min(learned ? cap : Infinity, dropout / (1 - dropout));
  const logAlpha = dropping
    ? weights.add(`${name}.logAlpha`, () => tf.fill(shape, Math.log(firstAlpha), "float32"), {
        trainable: learned,
      })
    : undefined;
  const firstRho = Math.log(Math.expm1(settings.deviation ?? 0.05));
  const rho =
    kind === "gaussian"
      ? weights.add(`${name}.rho`, () => tf.fill([inputs, outputs], firstRho, "float32"))
      : undefined;

  const spread = (): Tensor => tf.exp(tf.mul(logAlpha as Tensor, 0.5));
  /** With leading sizes, a set of weights for each. */
  function drawWeights(noise: Noise, ...leading: number[]): Tensor {
    if (kind === "none") return theta;
    const scores = noise.normal([...leading, inputs, kind === "correlated" ? 1 : outputs]);
    return tf.add(theta, tf.mul(rho ? tf.softplus(rho) : tf.mul(theta, spread()), scores));
  }

  function mapRows(x: Tensor, map: (rows: Tensor) => Tensor): Tensor {
    if (x.shape.at(-1) !== inputs)
      throw invalidData(
        `The layer ${quote(name)} takes a shape of [..., ${inputs}], not [${x.shape}]. Reshape its input.`,
      );
    if (x.rank === 2) return tf.add(map(x), bias);
    return tf.reshape(tf.add(map(tf.reshape(x, [-1, inputs])), bias), [
      ...x.shape.slice(0, -1),
      outputs,
    ]);
  }

  function noisy(x: Tensor, noise: Noise, estimator: NoiseEstimator): Tensor {
    const [rows] = x.shape;
    if (estimator === "batch") return tf.matMul(x, drawWeights(noise));
    if (estimator === "row") {
      if (rows * theta.size > MOST_ROW_WEIGHTS * 2)
        throw limitExceeded(
          `Weights for each of ${rows} rows do not fit in memory. Take fewer rows, or the estimator "local".`,
        );
      return tf.reshape(tf.matMul(tf.expandDims(x, 1), drawWeights(noise, rows)), [rows, outputs]);
    }
    if (estimator !== "local")
      throw invalidOption(
        `There is no estimator ${quote(estimator)}. Take "local", "batch" or "row".`,
      );
    if (kind === "correlated") {
      const factors = tf.add(tf.mul(noise.normal(x.shape), tf.transpose(spread())), 1);
      return tf.matMul(tf.mul(x, factors), theta);
    }
    const variances = rho
      ? tf.square(tf.softplus(rho))
      : tf.mul(tf.square(theta), tf.exp(logAlpha as Tensor));
    const deviations = tf.sqrt(tf.add(tf.matMul(tf.square(x), variances), LEAST_VARIANCE));
    return tf.add(tf.matMul(x, theta), tf.mul(deviations, noise.normal([rows, outputs])));
  }

  function divergence(): Tensor {
    if (rho) {
      // Far below 0 the softplus is the exponential, and its logarithm would underflow.
      const floored = tf.sub(tf.relu(tf.add(rho, 20)), 20);
      const logDeviation = tf.add(tf.log(tf.softplus(floored)), tf.sub(rho, floored));
      if (priorDeviation === 1)
        return tf.sum(standardDivergence(theta, tf.square(tf.softplus(rho)), logDeviation));
      const variance = tf.square(tf.div(tf.softplus(rho), priorDeviation));
      return tf.sum(
        standardDivergence(
          tf.div(theta, priorDeviation),
          variance,
          tf.sub(logDeviation, Math.log(priorDeviation)),
        ),
      );
    }
    if (!logAlpha || !learned) return tf.scalar(0);
    const each = (settings.divergence === "polynomial" ? polynomialDivergence : exactDivergence)(
      logAlpha,
    );
    // One term for each random quantity, however widely they share alpha.
    return tf.mul(tf.mean(each), kind === "correlated" ? inputs : inputs * outputs);
  }

  return {
    apply: (x, noise, estimator = "local") =>
      tf.tidy(() =>
        mapRows(x, (rows) =>
          noise && kind !== "none" ? noisy(rows, noise, estimator) : tf.matMul(rows, theta),
        ),
      ),
    draw(noise) {
      const drawn = tf.tidy(() => tf.clone(drawWeights(noise)));
      return (x) => tf.tidy(() => mapRows(x, (rows) => tf.matMul(rows, drawn)));
    },
    divergence: () => tf.tidy(divergence),
    project() {
      if (learned) tf.tidy(() => logAlpha?.assign(tf.minimum(logAlpha, Math.log(cap))));
    },
    rates: () => logAlpha && tf.sigmoid(logAlpha),
  };
}
