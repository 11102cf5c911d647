/** The models M2 and M1+M2 of Kingma, "Variational Inference & Deep Learning: A New Synthesis", 2017. */

import type { Tensor } from "@tensorflow/tfjs";
import type { ModelKind, Registry, TaskOptions } from "@tracta/core";
import { is, loadKind, readOptions } from "@tracta/core";
import type { CellValue } from "@tracta/data";
import {
  type Activation,
  createNoise,
  type Layer,
  type Noise,
  perceptron,
  tensorFlow,
  type Weights,
} from "@tracta/neural";
import { Layout, type LayoutSpec } from "../data/layout.js";
import { type ClassPrediction, classPredictions } from "../data/predictions.js";
import { type AnyRow, type Data, sourceOf } from "../data/source.js";
import { type Cells, chunkFor, computeRows, repeat, takeFilled } from "../data/tensors.js";
import {
  assemble,
  type ModelOutline,
  modelKind,
  type Stored,
  type VariationalModel,
  versionOf,
} from "../models/model.js";
import { type DrawOptions, readCount } from "../models/options.js";
import type { Autoencoder } from "./api.js";
import { autoencoderKind, networkOf } from "./model.js";
import { Network, type NetworkSpec } from "./network.js";

export interface SemiSupervised<Row = AnyRow> extends VariationalModel<"semi-supervised"> {
  readonly labels: readonly CellValue[];
  predict(rows: Data, options?: TaskOptions): Promise<ClassPrediction[]>;
  /** New rows of one class. With `means`, only the codes are drawn. */
  sample(
    count: number,
    label: CellValue,
    options?: DrawOptions & { readonly means?: boolean },
  ): Promise<Row[]>;
  /** For each row, what it would be in each class, in the order of `labels`. */
  analogies(rows: Data, options?: DrawOptions): Promise<Row[][]>;
}

export interface SemiSupervisedSpec {
  readonly network: NetworkSpec;
  readonly labels: LayoutSpec;
  /** The latents of the autoencoder beneath that are in use. */
  readonly active?: readonly number[];
  /** As an autoencoder's. */
  readonly nonNegative?: readonly number[];
}

/** The autoencoder given the label, and the classifier that stands in for labels that are unknown. */
export class ClassModel {
  private constructor(
    readonly network: Network,
    readonly classifier: Layer,
  ) {}

  static async build(
    weights: Weights,
    spec: NetworkSpec,
    registry: Registry,
    means?: Float32Array,
  ): Promise<ClassModel> {
    const network = await Network.build(weights, spec, { registry, means });
    const sizes = [network.observations.layout.width, ...spec.hidden, spec.given];
    const activation = spec.activation as Activation;
    return new ClassModel(network, perceptron(weights, "classifier", sizes, { activation }));
  }

  /** The bound on log p(x, y), under a uniform prior on the labels. */
  labelled(cells: Cells, given: Tensor, noise: Noise): Tensor {
    const tf = tensorFlow();
    const { fit, divergence } = this.network.terms({ ...cells, given }, { noise });
    return tf.sub(tf.sub(fit, tf.sum(divergence, 1)), Math.log(this.network.spec.given));
  }

  /** Each label in turn, for all of so many rows. */
  everyLabel(rows: number): Tensor {
    const classes = this.network.spec.given;
    const labels = new Float32Array(classes * rows * classes);
    for (let at = 0; at < classes * rows; at++) labels[at * classes + Math.floor(at / rows)] = 1;
    return tensorFlow().tensor(labels, [classes * rows, classes]);
  }

  /** The bound on log p(x). It sums over the labels and draws none. */
  unlabelled({ x, mask }: Cells, noise: Noise, logits = this.classifier(x)): Tensor {
    const tf = tensorFlow();
    const classes = this.network.spec.given;
    const tiled = { x: repeat(x, classes), mask: mask && repeat(mask, classes) };
    const bounds = tf.transpose(
      tf.reshape(this.labelled(tiled, this.everyLabel(x.shape[0]), noise), [classes, -1]),
    );
    const logChances = tf.logSoftmax(logits);
    return tf.sum(tf.mul(tf.exp(logChances), tf.sub(bounds, logChances)), 1);
  }
}

export function semiSupervisedOf(
  stored: Stored<SemiSupervisedSpec>,
  weights: Weights,
  model: ClassModel,
  beneath?: Autoencoder,
): SemiSupervised {
  const tf = tensorFlow();
  const { network } = model;
  const { active = [] } = stored.spec;
  const { observations } = network;
  const labels = new Layout(stored.spec.labels);
  const { layout } = observations;
  const classes = labels.width;
  const chunk = chunkFor(layout.width * labels.width);

  async function rowsOf(data: Data, { signal }: TaskOptions) {
    const codes = await beneath?.encode(data, { signal });
    return layout.read(await sourceOf(codes?.map((code) => active.map((at) => code[at])) ?? data));
  }

  async function write(cells: Float32Array, whole: boolean): Promise<AnyRow[]> {
    layout.keepNonNegative(cells, stored.spec.nonNegative ?? [], whole);
    const rows = layout.write(cells, whole);
    const widen = (row: AnyRow): number[] =>
      Array.from(
        { length: beneath?.width ?? 0 },
        (_, at) => (row as number[])[active.indexOf(at)] ?? 0,
      );
    return beneath?.decode(rows.map(widen)) ?? rows;
  }

  const inputs = (beneath && networkOf(beneath)?.observations.layout) ?? layout;
  const outline: ModelOutline = {
    title: "A semi-supervised classifier",
    columns: inputs.names,
    schema: inputs.schema,
    verbs: ["predict"],
    details: { target: labels.names[0], ...inputs.details },
  };
  return assemble<SemiSupervised>(
    stored,
    weights,
    outline,
    {
      labels: labels.labels,

      async predict(data, options = {}) {
        readOptions("predict", options, {});
        const rows = await rowsOf(data, options);
        const { chances } = await computeRows(rows.count, chunk, options, (indices) => ({
          chances: tf.softmax(model.classifier(takeFilled(rows, indices))),
        }));
        return classPredictions(labels, chances);
      },

      async sample(count, label, options = {}) {
        const { seed, means } = readOptions("sample", options, {
          seed: is.whole(),
          means: is.flag(),
        });
        const name = labels.spec.columns?.[0].name as string;
        const given = labels.read({ count: 1, given: [{ [name]: label }] });
        const noise = createNoise(seed);
        const { cells } = await computeRows(
          readCount(count, layout.width),
          chunk,
          options,
          ({ length }) => {
            const outputs = network.outputs(
              network.drawPrior(length, noise),
              takeFilled(given, new Int32Array(length)),
            );
            return {
              cells: means ? observations.mean(outputs) : observations.sample(outputs, noise),
            };
          },
        );
        return write(cells, !means);
      },

      async analogies(data, options = {}) {
        const noise = createNoise(readOptions("analogies", options, { seed: is.whole() }).seed);
        const rows = await rowsOf(data, options);
        const { cells } = await computeRows(rows.count, chunk, options, (indices) => {
          const x = takeFilled(rows, indices);
          const given = tf.cast(tf.oneHot(tf.argMax(model.classifier(x), 1), classes), "float32");
          const z = network.posterior.centre(network.features({ x, given }), noise);
          const means = observations.mean(
            network.outputs(repeat(z, classes), model.everyLabel(indices.length)),
          );
          return {
            cells: tf.transpose(tf.reshape(means, [classes, indices.length, -1]), [1, 0, 2]),
          };
        });
        const all = await write(cells, false);
        return Array.from({ length: rows.count }, (_, row) =>
          all.slice(row * classes, (row + 1) * classes),
        );
      },
    },
    beneath?.dispose,
  );
}

export const semiSupervisedKind: ModelKind = modelKind<SemiSupervisedSpec>(
  async (weights, stored, registry) => {
    const model = await ClassModel.build(weights, stored.spec.network, registry);
    const beneath =
      stored.parts?.features &&
      ((await loadKind(stored.parts.features, "autoencoder", autoencoderKind, {
        registry,
      })) as Autoencoder);
    return semiSupervisedOf(stored, weights, model, beneath);
  },
  versionOf("semi-supervised"),
);
