/** Local reparameterisation and variational dropout, after Kingma, "Variational Inference & Deep Learning: A New Synthesis", 2017. */

import type { Tensor, Variable } from "@tensorflow/tfjs";
import {
  invalidData,
  invalidOption,
  is,
  limitExceeded,
  quote,
  readOptions,
  type Settings,
} from "@tracta/core";
import { type Layer, type Noise, tensorFlow, type Weights } from "@tracta/neural";
import { standardDivergence } from "../gaussian.js";
import { exactDivergence, polynomialDivergence } from "./log-uniform.js";
import { convolutionProduct, denseProduct, type Product } from "./products.js";
import { SparseNoise } from "./sparse.js";

export interface BayesianLayerOptions {
  /**
   * `gaussian` weights have free means and variances, under a Gaussian prior. The kinds of dropout
   * multiply each weight (`independent`, the default) or each input (`correlated`) by noise.
   * With `sparse`, each weight has a rate without a cap, and those that become mere noise can be pruned.
   */
  readonly noise?: "independent" | "correlated" | "sparse" | "gaussian" | "none";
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

/** A layer with uncertain weights, without an activation. */
export interface BayesianLayer {
  /** Without noise it uses the mean weights. */
  apply(x: Tensor, noise?: Noise, estimator?: NoiseEstimator): Tensor;
  /** One function, for all the inputs that it is then given. */
  draw(noise: Noise): Layer;
  /** From the prior, as a scalar. Divide it by the number of rows. */
  divergence(): Tensor;
  /** Brings alpha back under its cap. Call it after each step: a cap in the forward pass would end its gradient. */
  project(): void;
  /** With `sparse` noise, sets the weights whose rate is above 0.95 to 0. Call it after training. */
  prune(): void;
  /** The dropout rates, if it has any. */
  rates(): Tensor | undefined;
}

export const LAYER_RULES = {
  noise: is.oneOf(["independent", "correlated", "sparse", "gaussian", "none"]),
  rates: is.oneOf(["fixed", "layer", "unit", "weight"]),
  cap: is.real(1e-6, 1e5),
  divergence: is.oneOf(["exact", "polynomial"]),
  priorDeviation: is.real(1e-6),
  deviation: is.real(1e-30),
};

const RULES = { ...LAYER_RULES, dropout: is.real(1e-12, 0.999) };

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
  const settings = readOptions("bayesianDense", options, RULES);
  return bayesianLayer(weights, name, denseProduct(inputs, outputs), settings);
}

/** Takes images with their channels last, and pads them. By default the filter's `size` is 3 and the `stride` 1. */
export function bayesianConvolution(
  weights: Weights,
  name: string,
  inputs: number,
  outputs: number,
  options: BayesianLayerOptions & { readonly size?: number; readonly stride?: number } = {},
): BayesianLayer {
  const rules = { ...RULES, size: is.whole(1, 64), stride: is.whole(1, 64) };
  const { size = 3, stride = 1, ...settings } = readOptions("bayesianConvolution", options, rules);
  const product = convolutionProduct(inputs, outputs, { size, stride });
  return bayesianLayer(weights, name, product, settings);
}

function bayesianLayer(
  weights: Weights,
  name: string,
  product: Product,
  settings: Settings<typeof RULES>,
): BayesianLayer {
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
  if (kind === "sparse" && (settings.rates ?? settings.cap ?? settings.divergence) !== undefined)
    throw invalidOption(
      'Sparse noise learns a rate without a cap for each weight. Leave out "rates", "cap" and "divergence".',
    );
  const tf = tensorFlow();
  product.declare(weights, name);
  const [theta, bias] = ["kernel", "bias"].map(
    (part) => weights.variables.get(`${name}.${part}`) as Variable,
  );
  const [inputs, outputs] = theta.shape.slice(-2);
  const sparse = kind === "sparse" ? new SparseNoise(weights, name, theta) : undefined;
  const dropping = kind === "independent" || kind === "correlated";
  const learned = dropping && rates !== "fixed";
  const shape = { unit: [inputs, 1], weight: theta.shape }[rates] ?? [1, 1];
  const firstAlpha = Math.min(learned ? cap : Infinity, dropout / (1 - dropout));
  const logAlpha = dropping
    ? weights.add(`${name}.logAlpha`, () => tf.fill(shape, Math.log(firstAlpha), "float32"), {
        trainable: learned,
      })
    : undefined;
  const firstRho = Math.log(Math.expm1(settings.deviation ?? 0.05));
  const rho =
    kind === "gaussian"
      ? weights.add(`${name}.rho`, () => tf.fill(theta.shape, firstRho, "float32"))
      : undefined;

  const spread = (): Tensor => tf.exp(tf.mul(logAlpha as Tensor, 0.5));
  /** With leading sizes, a set of weights for each. */
  function drawWeights(noise: Noise, ...leading: number[]): Tensor {
    if (kind === "none") return theta;
    const scores = noise.normal([
      ...leading,
      ...(kind === "correlated" ? [inputs, 1] : theta.shape),
    ]);
    if (sparse) return tf.add(theta, tf.mul(tf.sqrt(sparse.variances()), scores));
    return tf.add(theta, tf.mul(rho ? tf.softplus(rho) : tf.mul(theta, spread()), scores));
  }

  function mapRows(x: Tensor, map: (rows: Tensor) => Tensor): Tensor {
    const takesImages = product.rank === 4;
    if (x.shape.at(-1) !== inputs || (takesImages && x.rank !== 4))
      throw invalidData(
        `The layer ${quote(name)} takes a shape of [${takesImages ? "batch, height, width" : "..."}, ${inputs}], not [${x.shape}]. Reshape its input.`,
      );
    if (x.rank === product.rank) return tf.add(map(x), bias);
    return tf.reshape(tf.add(map(tf.reshape(x, [-1, inputs])), bias), [
      ...x.shape.slice(0, -1),
      outputs,
    ]);
  }

  function noisy(x: Tensor, noise: Noise, estimator: NoiseEstimator): Tensor {
    const [rows] = x.shape;
    if (estimator === "batch") return product.apply(x, drawWeights(noise));
    if (estimator === "row") {
      if (product.rank > 2)
        throw invalidOption(
          'A convolution has no weights for each row. Take the estimator "local" or "batch".',
        );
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
      // The places of an image share each channel's factor.
      const scores = noise.normal([rows, ...new Array<number>(x.rank - 2).fill(1), inputs]);
      const factors = tf.add(tf.mul(scores, tf.transpose(spread())), 1);
      return product.apply(tf.mul(x, factors), theta);
    }
    const variances =
      sparse?.variances() ??
      (rho ? tf.square(tf.softplus(rho)) : tf.mul(tf.square(theta), tf.exp(logAlpha as Tensor)));
    const deviations = tf.sqrt(tf.add(product.apply(tf.square(x), variances), LEAST_VARIANCE));
    return tf.add(product.apply(x, theta), tf.mul(deviations, noise.normal(deviations.shape)));
  }

  function divergence(): Tensor {
    if (sparse) return sparse.divergence();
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
    return tf.mul(tf.mean(each), kind === "correlated" ? inputs : theta.size);
  }

  return {
    apply: (x, noise, estimator = "local") =>
      tf.tidy(() =>
        mapRows(x, (rows) =>
          noise && kind !== "none" ? noisy(rows, noise, estimator) : product.apply(rows, theta),
        ),
      ),
    draw(noise) {
      const drawn = tf.tidy(() => tf.clone(drawWeights(noise)));
      return (x) => tf.tidy(() => mapRows(x, (rows) => product.apply(rows, drawn)));
    },
    divergence: () => tf.tidy(divergence),
    project() {
      if (learned) tf.tidy(() => logAlpha?.assign(tf.minimum(logAlpha, Math.log(cap))));
    },
    prune: () => sparse?.prune(),
    rates: () => sparse?.rates() ?? (logAlpha && tf.sigmoid(logAlpha)),
  };
}
