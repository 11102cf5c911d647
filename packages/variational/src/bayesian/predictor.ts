/** A classifier or regressor of Bayesian layers. */

import type { Tensor, Variable } from "@tensorflow/tfjs";
import { createTask, invalidData, is, type ModelKind, readOptions } from "@tracta/core";
import type { CellValue } from "@tracta/data";
import { createNoise, gradientsOf, type Noise, tensorFlow, type Weights } from "@tracta/neural";
import { normalQuantile, sizeOf } from "@tracta/numerics";
import { Layout, type LayoutSpec } from "../data/layout.js";
import { levelsOf } from "../data/levels.js";
import { type ClassPrediction, classPredictions } from "../data/predictions.js";
import { knownRows, labelSource } from "../data/scaling.js";
import { type Data, type Labels, sourceOf, upTo } from "../data/source.js";
import { chunkFor, compute, computeRows, repeat, takeFilled } from "../data/tensors.js";
import { logNormal } from "../gaussian.js";
import {
  assemble,
  type ModelOutline,
  modelKind,
  type Stored,
  type VariationalModel,
  versionOf,
} from "../models/model.js";
import { type DrawOptions, readWidths } from "../models/options.js";
import {
  type BayesianLayer,
  type BayesianLayerOptions,
  bayesianConvolution,
  bayesianDense,
  type NoiseEstimator,
} from "./layer.js";

/** A class has `probabilities`, and a number has a `deviation` in its own units. */
export interface Prediction extends Partial<ClassPrediction> {
  readonly predicted: CellValue;
  /** The ends of an interval for a new observation, which takes its error to be Gaussian. */
  readonly low?: CellValue;
  readonly high?: CellValue;
  /** Of a new observation. */
  readonly deviation?: number;
  /** The part of it that comes from the weights. */
  readonly modelDeviation?: number;
}

export interface GradientVarianceOptions extends DrawOptions {
  /** For arrays, the values to predict. */
  readonly target?: Labels;
  readonly estimator?: NoiseEstimator | "none";
  readonly batchSize?: number;
  readonly batches?: number;
}

export interface Predictor extends VariationalModel<"bayesian-predictor"> {
  /** Of a classifier. */
  readonly labels: readonly CellValue[];
  /** The share of its weights that are 0. */
  readonly sparsity: number;
  /** Averages over noisy `passes`, 30 by default. With 0 it uses the mean weights. The default `level` of an interval is 0.9. */
  predict(
    rows: Data,
    options?: DrawOptions & { readonly passes?: number; readonly level?: number },
  ): Promise<Prediction[]>;
  /** For each layer, its dropout rates. */
  rates(): Promise<number[][]>;
  /** For each layer, the mean variance of its weights' gradients between batches. */
  gradientVariance(rows: Data, options?: GradientVarianceOptions): Promise<number[]>;
}

export interface PredictorSpec {
  readonly inputs: LayoutSpec;
  readonly target: LayoutSpec;
  readonly channels?: readonly number[];
  readonly hidden: readonly number[];
  /** The first dropout rates of the input and of the hidden layers. */
  readonly dropout: readonly [number, number];
  readonly layer: BayesianLayerOptions;
}

export class NoisyNetwork {
  readonly inputs: Layout;
  readonly target: Layout;
  readonly layers: readonly BayesianLayer[];
  /** Of a regressor's observations. */
  readonly logNoise?: Variable;
  /** The most numbers that a layer takes for a row. */
  readonly widest: number;
  /** Of each layer's input. */
  readonly #shapes: readonly (readonly number[])[];

  constructor(weights: Weights, spec: PredictorSpec) {
    this.inputs = new Layout(spec.inputs);
    this.target = new Layout(spec.target);
    const channels = readWidths("channels", spec.channels ?? []);
    const levels =
      channels.length > 0 ? levelsOf(spec.inputs.shape ?? [this.inputs.width], channels) : [];
    const filters = channels.map((outputs, at) =>
      bayesianConvolution(weights, `layer${at}`, levels[at][2], outputs, {
        ...spec.layer,
        dropout: spec.dropout[0],
        size: 5,
        stride: 2,
      }),
    );
    const flat = sizeOf(levels.at(-1) ?? [this.inputs.width]);
    const sizes = [flat, ...readWidths("hidden", spec.hidden), this.target.width];
    const denses = sizes.slice(1).map((outputs, at) =>
      bayesianDense(weights, `layer${filters.length + at}`, sizes[at], outputs, {
        ...spec.layer,
        dropout: spec.dropout[Math.min(filters.length + at, 1)],
      }),
    );
    this.layers = [...filters, ...denses];
    this.#shapes = [...levels.slice(0, -1), ...sizes.slice(0, -1).map((size) => [size])];
    this.widest = Math.max(...this.#shapes.map(sizeOf));
    if (this.target.numbers > 0)
      this.logNoise = weights.add("logNoise", () => tensorFlow().scalar(-1));
  }

  outputs(x: Tensor, noise?: Noise, estimator?: NoiseEstimator): Tensor {
    const tf = tensorFlow();
    return this.layers.reduce((value, layer, at) => {
      const input = tf.reshape(at > 0 ? tf.relu(value) : value, [-1, ...this.#shapes[at]]);
      return layer.apply(input, noise, estimator);
    }, x);
  }

  /** For each row. */
  logLikelihood(outputs: Tensor, y: Tensor): Tensor {
    const tf = tensorFlow();
    const { logNoise } = this;
    const logs = logNoise
      ? logNormal(tf.div(tf.sub(y, outputs), tf.exp(logNoise)), logNoise)
      : tf.mul(y, tf.logSoftmax(outputs));
    return tf.sum(logs, 1);
  }
}

const VARIANCE_RULES = {
  seed: is.whole(),
  estimator: is.oneOf(["local", "batch", "row", "none"]),
  batchSize: is.whole(1, 2 ** 16),
  batches: is.whole(2),
};

async function gradientVariance(
  network: NoisyNetwork,
  weights: Weights,
  data: Data,
  options: GradientVarianceOptions,
): Promise<number[]> {
  const {
    seed,
    estimator = "local",
    batchSize = 100,
    batches = 30,
  } = readOptions("gradientVariance", options, VARIANCE_RULES, ["target"]);
  const tf = tensorFlow();
  const source = await sourceOf(data);
  const task = createTask(options);
  const noise = createNoise(seed);
  const name = network.target.spec.columns?.[0].name as string;
  const x = network.inputs.read(source);
  const y = network.target.read(labelSource(name, options.target ?? name, source));
  const known = knownRows(y);
  if (known.length === 0) throw invalidData("No row has a target. Give rows that have one.");
  const sums = network.layers.map(() => ({ sum: new Float64Array(), squares: 0 }));
  for (let batch = 0; batch < batches; batch++) {
    await task.pause();
    const rows = upTo(batchSize).map(() => known[noise.random.integer(known.length)]);
    const found = await compute(
      () =>
        gradientsOf(weights, () => {
          const outputs = network.outputs(
            takeFilled(x, rows),
            estimator === "none" ? undefined : noise,
            estimator as NoiseEstimator,
          );
          return tf.mean(network.logLikelihood(outputs, takeFilled(y, rows)));
        }).gradients,
    );
    for (const [layer, own] of sums.entries()) {
      const gradient = found[`layer${layer}.kernel`];
      if (batch === 0) own.sum = new Float64Array(gradient.length);
      for (let at = 0; at < gradient.length; at++) {
        own.sum[at] += gradient[at];
        own.squares += gradient[at] ** 2;
      }
    }
    task.report("Drawing gradients", (batch + 1) / batches);
  }
  return sums.map(
    ({ sum, squares }) =>
      sum.reduce((left, each) => left - each ** 2 / batches, squares) / (batches - 1) / sum.length,
  );
}

function sparsityOf({ weights }: Stored<PredictorSpec>): number {
  let zeros = 0;
  let total = 0;
  for (const [name, { values }] of Object.entries(weights.state)) {
    if (!name.endsWith(".kernel")) continue;
    total += values.length;
    for (const value of values) zeros += Number(value === 0);
  }
  return zeros / total;
}

export function predictorOf(
  stored: Stored<PredictorSpec>,
  weights: Weights,
  network: NoisyNetwork,
): Predictor {
  const tf = tensorFlow();
  const { inputs, target, logNoise } = network;
  const sparsity = sparsityOf(stored);
  const outline: ModelOutline = {
    title: "A Bayesian predictor",
    columns: inputs.names,
    schema: inputs.schema,
    verbs: ["predict"],
    details: { target: target.names[0], ...inputs.details, ...(sparsity > 0 && { sparsity }) },
  };
  return assemble<Predictor>(stored, weights, outline, {
    labels: target.labels,
    sparsity,

    async predict(data, options = {}) {
      const {
        seed,
        passes = 30,
        level = 0.9,
      } = readOptions("predict", options, {
        seed: is.whole(),
        passes: is.whole(0, 10_000),
        level: is.real(0, 1 - 1e-9),
      });
      const rows = inputs.read(await sourceOf(data));
      const noise = createNoise(seed);
      const copies = Math.max(1, passes);
      const size = chunkFor(copies * network.widest);
      const { mean, variance, own } = await computeRows(rows.count, size, options, (indices) => {
        const outputs = network.outputs(
          repeat(takeFilled(rows, indices), copies),
          passes > 0 ? noise : undefined,
        );
        // Probabilities are averaged, not logits.
        const each = tf.reshape(logNoise ? outputs : tf.softmax(outputs), [copies, -1]);
        const moments = tf.moments(each, 0);
        return {
          ...moments,
          own: logNoise ? tf.add(moments.variance, tf.exp(tf.mul(logNoise, 2))) : moments.variance,
        };
      });
      if (!logNoise) return classPredictions(target, mean);
      const [scale] = target.spec.scales;
      const reach = normalQuantile((1 + level) / 2);
      return Array.from(mean, (value, row) => ({
        predicted: target.cell([value], 0),
        low: target.cell([value - reach * Math.sqrt(own[row])], 0),
        high: target.cell([value + reach * Math.sqrt(own[row])], 0),
        deviation: scale * Math.sqrt(own[row]),
        modelDeviation: scale * Math.sqrt(variance[row]),
      }));
    },

    rates: () =>
      Promise.all(
        network.layers.map(async (layer) =>
          Array.from((await compute(() => ({ rates: layer.rates() ?? tf.zeros([1]) }))).rates),
        ),
      ),

    gradientVariance: (data, options = {}) => gradientVariance(network, weights, data, options),
  });
}

export const predictorKind: ModelKind = modelKind<PredictorSpec>(
  (weights, stored) => predictorOf(stored, weights, new NoisyNetwork(weights, stored.spec)),
  versionOf("bayesian-predictor"),
);
