/** The autoencoder in the user's own rows. */

import type { Tensor } from "@tensorflow/tfjs";
import {
  createRandom,
  createTask,
  invalidData,
  invalidOption,
  is,
  type ModelKind,
  readOptions,
  type SettingRules,
} from "@tracta/core";
import { createNoise, type Noise, tensorFlow, type Weights } from "@tracta/neural";
import { meanOf } from "@tracta/numerics";
import { Layout, type LayoutSpec } from "../data/layout.js";
import { type Data, type Source, sourceOf } from "../data/source.js";
import { chunkFor, columnMoments, computeRows, takeFilled, toLists } from "../data/tensors.js";
import { assemble, type ModelOutline, modelKind, type Stored, versionOf } from "../models/model.js";
import { readCount } from "../models/options.js";
import type { Autoencoder, AutoencoderDiagnosis, GivenOptions, LikelihoodBound } from "./api.js";
import { circuitFrom } from "./circuit-prior.js";
import { weighDraws } from "./importance.js";
import { type Inputs, Network, type NetworkSpec } from "./network.js";
import { totalCorrelation } from "./total-correlation.js";

export interface AutoencoderSpec {
  readonly network: NetworkSpec;
  readonly given?: LayoutSpec;
  /** The places of the numbers that no training row has below 0. Version 1 has no such list. */
  readonly nonNegative?: readonly number[];
  readonly report: Readonly<Record<string, number>>;
}

/** Below this deviation over the data, a latent counts as collapsed. */
export const LEAST_ACTIVE = 0.05;

const NETWORKS = new WeakMap<object, Network>();
/** For models that build on an autoencoder. */
export const networkOf = (model: object): Network | undefined => NETWORKS.get(model);

const read = <Rules extends SettingRules>(owner: string, options: object, rules: Rules) =>
  readOptions(owner, options, { seed: is.whole(), ...rules }, ["given"]);

type Work<Name extends string> = (inputs: Inputs, noise: Noise) => Record<Name, Tensor>;

export function autoencoderOf(
  stored: Stored<AutoencoderSpec>,
  weights: Weights,
  network: Network,
): Autoencoder {
  const tf = tensorFlow();
  const { observations, posterior, prior } = network;
  const { layout } = observations;
  const { width } = posterior;
  const givenLayout = stored.spec.given && new Layout(stored.spec.given);
  const chunk = chunkFor(layout.width);

  async function conditions(count: number, { given }: GivenOptions, own?: Source) {
    if (given && !givenLayout)
      throw invalidOption('This model is conditioned on nothing. Leave out "given".');
    if (!givenLayout) return () => undefined;
    const source = given ? await sourceOf(given) : own && "given" in own ? own : undefined;
    if (!source)
      throw invalidOption('This model is conditioned on other values. Give them as "given".');
    if (source.count !== count && source.count !== 1)
      throw invalidData(`"given" has ${source.count} rows. Give 1, or ${count}.`);
    const rows = givenLayout.read(source);
    return (indices: Int32Array) =>
      takeFilled(
        rows,
        indices.map((row) => row % source.count),
      );
  }

  /** Bits are drawn from the seed alone, so that every score of the same rows sees the same bits. */
  async function overRows<Name extends string>(
    data: Data,
    options: GivenOptions,
    work: Work<Name>,
    bits = true,
  ) {
    const source = await sourceOf(data);
    const rows = layout.read(source);
    const given = await conditions(source.count, options, source);
    const random = createRandom(options.seed);
    const noise = createNoise(random.fork());
    const logScales = new Float64Array(rows.count);
    const found = await computeRows(rows.count, chunk, options, (indices) => {
      const values = rows.take(indices);
      logScales.set(layout.logScales(values), indices[0]);
      return work(
        { ...observations.cells(values, bits ? random : undefined), given: given(indices) },
        noise,
      );
    });
    return { ...found, logScales };
  }

  async function fromCodes(
    count: number,
    options: GivenOptions,
    codes: (indices: Int32Array) => Tensor,
    noise?: Noise,
  ) {
    const given = await conditions(count, options);
    const { cells } = await computeRows(count, chunk, options, (indices) => {
      const outputs = network.outputs(codes(indices), given(indices));
      return { cells: noise ? observations.sample(outputs, noise) : observations.mean(outputs) };
    });
    layout.keepNonNegative(cells, stored.spec.nonNegative ?? [], noise !== undefined);
    return layout.write(cells, noise !== undefined);
  }

  function boundOf(
    samples: number,
    logs: ArrayLike<number>,
    logScales: Float64Array,
  ): LikelihoodBound {
    const values = logScales.map((logScale, row) => logs[row] - logScale);
    return { exact: false, samples, values, mean: meanOf(values) };
  }

  async function diagnose(rows: Data, options: GivenOptions): Promise<AutoencoderDiagnosis> {
    const { fit, divergence, centre, logScales } = await overRows(
      rows,
      options,
      (inputs, noise) => {
        const terms = network.terms(inputs, { noise });
        return {
          fit: terms.fit,
          divergence: terms.divergence,
          centre: posterior.centre(network.features(inputs), noise),
        };
      },
    );
    const divergences = columnMoments(divergence, divergence.length / fit.length).means;
    const reconstructionError = meanOf(logScales) - meanOf(fit);
    const { deviations } = columnMoments(centre, width);
    return {
      elbo: -divergences.reduce((sum, each) => sum + each, reconstructionError),
      reconstructionError,
      divergences,
      active: [...deviations.keys()].filter((latent) => deviations[latent] >= LEAST_ACTIVE),
    };
  }

  const outline: ModelOutline = {
    title: "A variational autoencoder",
    columns: layout.names,
    schema: layout.schema,
    verbs: stored.spec.given ? [] : ["encode", "sample"],
    details: { latents: width, ...layout.details },
  };
  const model: Autoencoder = assemble<Autoencoder>(
    stored,
    weights,
    outline,
    {
      width,
      report: stored.spec.report,

      async encode(rows, options = {}) {
        const { draw } = read("encode", options, { draw: is.flag() });
        const work: Work<"codes"> = (inputs, noise) => {
          const features = network.features(inputs);
          return {
            codes: draw ? posterior.draw(features, noise, 1).z : posterior.centre(features, noise),
          };
        };
        return toLists((await overRows(rows, options, work, false)).codes, width);
      },

      async decode(codes, options = {}) {
        read("decode", options, {});
        const rows = Layout.plain(width).read(await sourceOf(codes));
        return fromCodes(rows.count, options, (indices) => takeFilled(rows, indices));
      },

      async sample(count, options = {}) {
        const { seed, means } = read("sample", options, { means: is.flag() });
        const noise = createNoise(seed);
        const drawn = await prior?.sample(readCount(count, width), noise.random);
        const codes = ({ 0: first, length }: Int32Array): Tensor =>
          drawn
            ? tf.tensor(drawn.slice(first * width, (first + length) * width), [length, width])
            : network.drawPrior(length, noise);
        return fromCodes(readCount(count, layout.width), options, codes, means ? undefined : noise);
      },

      async elbo(rows, options = {}) {
        read("elbo", options, {});
        const { logs, logScales } = await overRows(rows, options, (inputs, noise) => {
          const { fit, divergence } = network.terms(inputs, { noise });
          return { logs: tf.sub(fit, tf.sum(divergence, 1)) };
        });
        return boundOf(1, logs, logScales);
      },

      async logLikelihood(rows, options = {}) {
        const { samples = 128 } = read("logLikelihood", options, { samples: is.whole(1, 100_000) });
        const source = await sourceOf(rows);
        const own = layout.read(source);
        const given = await conditions(source.count, options, source);
        const { logs, logScales } = await weighDraws(network, own, given, { ...options, samples });
        return boundOf(samples, logs, logScales);
      },

      async diagnose(rows, options = {}) {
        read("diagnose", options, {});
        return diagnose(rows, options);
      },

      async totalCorrelation(rows, options = {}) {
        const { seed, draws = 1000 } = read("totalCorrelation", options, { draws: is.whole(1) });
        const { means, deviations } = await overRows(
          rows,
          { ...options, onProgress: undefined },
          (inputs, noise) => {
            const features = network.features(inputs);
            return {
              deviations: network.deviation(features, "The total correlation"),
              means: posterior.centre(features, noise),
            };
          },
        );
        return totalCorrelation(
          { means, deviations, width },
          draws,
          createRandom(seed),
          createTask(options),
        );
      },

      async traverse(rows, options = {}) {
        const { count = 9, range = 2 } = read("traverse", options, {
          count: is.whole(2, 1000),
          range: is.real(0),
        });
        const { seed, signal, given: otherRows } = options;
        const [code] = await model.encode(rows, { seed, signal, given: otherRows });
        const { divergences } = await diagnose(rows, options);
        const source = await sourceOf(rows);
        const given = await conditions(source.count, options, source);
        const values = Array.from(
          { length: count },
          (_, at) => range * ((2 * at) / (count - 1) - 1),
        );
        const order = [...code.keys()];
        if (divergences.length === width) order.sort((a, b) => divergences[b] - divergences[a]);
        const { cells } = await computeRows(width, 1, { signal }, ([at]) => {
          const codes = tf.tensor(values.map((value) => code.with(order[at], value)));
          return { cells: observations.mean(network.outputs(codes, given(new Int32Array(count)))) };
        });
        layout.keepNonNegative(cells, stored.spec.nonNegative ?? [], false);
        const decoded = layout.write(cells);
        return order.map((latent, at) => ({
          latent,
          values,
          rows: decoded.slice(at * count, (at + 1) * count),
        }));
      },

      prior: async () => prior?.toCircuit(),
    },
    prior?.dispose,
  );
  NETWORKS.set(model, network);
  return model;
}

export const autoencoderKind: ModelKind = modelKind<AutoencoderSpec>(
  async (weights, stored, registry) => {
    const circuit = stored.parts?.prior && circuitFrom(stored.parts.prior);
    return autoencoderOf(
      stored,
      weights,
      await Network.build(weights, stored.spec.network, { registry, circuit }),
    );
  },
  versionOf("autoencoder"),
);
