import type { Tensor } from "@tensorflow/tfjs";
import { invalidData, invalidOption, is, readOptions, unsupported } from "@tracta/core";
import { type Batch, createNoise, tensorFlow } from "@tracta/neural";
import { Layout } from "../data/layout.js";
import { fitLabels, knownRows } from "../data/scaling.js";
import { type Data, type Labels, type RowOf, type Source, sourceOf, upTo } from "../data/source.js";
import {
  type Cells,
  chunkFor,
  columnMoments,
  computeRows,
  pick,
  takeFilled,
} from "../data/tensors.js";
import { loadAutoencoder } from "../load.js";
import { stepDown, trainModel, withWeights } from "../models/fitting.js";
import { FIT_NAMES } from "../models/options.js";
import { registryOf } from "../models/registry.js";
import type { Autoencoder, AutoencoderOptions } from "./api.js";
import { NETWORK_NAMES, prepare } from "./fit.js";
import { networkOf } from "./model.js";
import { NETWORK_RULES } from "./network.js";
import { ClassModel, type SemiSupervised, semiSupervisedOf } from "./semi-supervised.js";

export interface SemiSupervisedOptions
  extends Omit<AutoencoderOptions, "objective" | "estimator" | "prior" | "given" | "validation"> {
  /** Empty where the class is unknown. */
  readonly labels: Labels;
  /** An autoencoder of the same rows, without their labels. The model then learns from draws of its latents. */
  readonly features?: Autoencoder<unknown>;
  /** The weight of the classifier's own loss, as a multiple of the number of rows. The default is 1. */
  readonly alpha?: number;
}

/** Latents whose means vary less than this carry mostly noise. */
const LEAST_SPREAD = 0.1;

/** The posteriors of the latents in use, for each row. */
async function latentsOf(
  features: Autoencoder<unknown>,
  source: Source,
  options: SemiSupervisedOptions,
) {
  const network = networkOf(features);
  if (!network || network.spec.given > 0)
    throw invalidOption(
      '"features" must be an autoencoder without "given", from fitAutoencoder or loadAutoencoder.',
    );
  const rows = network.observations.layout.read(source);
  const { width } = features;
  const noise = createNoise();
  const found = await computeRows(
    rows.count,
    chunkFor(rows.width),
    { signal: options.signal },
    (indices) => {
      const own = network.features({ x: takeFilled(rows, indices) });
      return {
        deviations: network.deviation(own, '"features"'),
        means: network.posterior.centre(own, noise),
      };
    },
  );
  const spreads = columnMoments(found.means, width).deviations;
  const active = [...spreads.keys()].filter((latent) => spreads[latent] >= LEAST_SPREAD);
  if (active.length === 0)
    throw invalidData(
      'No latent of "features" varies from row to row. Train it longer, or leave it out.',
    );
  const [means, deviations] = [found.means, found.deviations].map((all) =>
    new Float32Array(rows.count * active.length).map(
      (_, at) => all[Math.floor(at / active.length) * width + active[at % active.length]],
    ),
  );
  return {
    active,
    deviations,
    source: await sourceOf({ shape: [rows.count, active.length], values: means }),
  };
}

/**
 * Fits a classifier to a few labelled rows and many others, by modelling how each class makes its rows.
 *
 * @example
 * ```ts
 * const classifier = await fitSemiSupervised(penguins, { labels: "species" });
 * ```
 */
export async function fitSemiSupervised<Given extends Data>(
  data: Given,
  options: SemiSupervisedOptions,
): Promise<SemiSupervised<RowOf<Given>>> {
  const others = [...FIT_NAMES, ...NETWORK_NAMES, "labels", "features"];
  const { alpha = 1 } = readOptions(
    "fitSemiSupervised",
    options,
    { ...NETWORK_RULES, alpha: is.real(0) },
    others,
  );
  const registry = registryOf(options);
  const source = await sourceOf(data);
  const notices: string[] = [];
  const labels = fitLabels("labels", options.labels, source, "category");
  const latents = options.features && (await latentsOf(options.features, source, options));
  const { spec, rows, means } = await prepare(
    latents?.source ?? source,
    latents
      ? {
          ...options,
          latents: options.latents ?? 10,
          hidden: options.hidden ?? [200],
          likelihood: "gaussian",
        }
      : options,
    { registry, notices, given: labels.layout.width, without: latents ? [] : labels.without },
  );
  const nonNegative = new Layout(spec.layout).nonNegativePlaces(latents?.source ?? source);
  const known = knownRows(labels.rows);
  const isKnown = new Set(known);
  const unknown = upTo(rows.count).filter((row) => !isKnown.has(row));
  const share = known.length / rows.count;

  return withWeights(options.seed, async (weights) => {
    const tf = tensorFlow();
    const model = await ClassModel.build(weights, spec, registry, means);
    if (model.network.posterior.logits)
      throw unsupported('Here the latents must be continuous. Take the posterior "diagonal".');
    const { scales } = spec.layout;

    function cellsAt(indices: Int32Array, { random }: Batch["noise"]): Cells {
      const values = rows.take(indices);
      for (let at = 0; latents && at < values.length; at++) {
        const place = at % rows.width;
        const deviation =
          latents.deviations[indices[Math.floor(at / rows.width)] * rows.width + place];
        values[at] += (deviation / scales[place]) * random.normal();
      }
      return model.network.observations.cells(values, random);
    }

    function loss({ rows: places, noise }: Batch): Tensor {
      const size = options.batchSize ?? 100;
      const chosen =
        known.length <= size
          ? known
          : upTo(size).map(() => known[noise.random.integer(known.length)]);
      const cells = cellsAt(chosen, noise);
      const given = takeFilled(labels.rows, chosen);
      const guessed = tf.sum(tf.mul(given, tf.logSoftmax(model.classifier(cells.x))), 1);
      const own = tf.mean(
        tf.add(tf.mul(model.labelled(cells, given, noise), -share), tf.mul(guessed, -alpha)),
      );
      if (unknown.length === 0) return own;
      return tf.sub(
        own,
        tf.mul(tf.mean(model.unlabelled(cellsAt(pick(unknown, places), noise), noise)), 1 - share),
      );
    }

    const features = options.features?.toBytes();
    const describe = () => ({
      kind: "semi-supervised",
      spec: { network: spec, labels: labels.layout.spec, active: latents?.active, nonNegative },
      notices,
      parts: features && { features },
    });
    const plan = {
      loss,
      rows: Math.max(1, unknown.length),
      steps: 3000,
      batchSize: 100,
      rate: stepDown(0.003),
    };
    const stored = await trainModel(weights, describe, options, plan);
    // A copy of its own, so that the caller may dispose of theirs.
    const beneath = features && (await loadAutoencoder(features, { registry }));
    return semiSupervisedOf(stored, weights, model, beneath) as unknown as SemiSupervised<
      RowOf<Given>
    >;
  });
}
