/** The one autoencoder, on tensors. */

import type { Tensor } from "@tensorflow/tfjs";
import type { Circuit } from "@tracta/circuits";
import { is, quote, type Registry, readSettings, unsupported } from "@tracta/core";
import type { Estimator } from "@tracta/estimators";
import { expectation, multiSampleBound } from "@tracta/estimators/tensors";
import { type Activation, type Layer, type Noise, tensorFlow, type Weights } from "@tracta/neural";
import { Layout, type LayoutSpec } from "../data/layout.js";
import { beside, type Cells, logMeanExp, repeat } from "../data/tensors.js";
import { readSome, readWidths } from "../models/options.js";
import { type CircuitPrior, circuitPrior } from "./circuit-prior.js";
import {
  Architecture,
  type BoundTerms,
  type LatentDraw,
  type LatentPosterior,
  Likelihood,
  PosteriorFamily,
} from "./contracts.js";
import { Observations } from "./observations.js";

/** A plugin's name, with its settings. */
export interface Chosen {
  readonly name: string;
  readonly [setting: string]: string | number | boolean;
}

export interface NetworkSpec {
  readonly layout: LayoutSpec;
  /** The width of the conditioning input. */
  readonly given: number;
  readonly latents: number;
  readonly hidden: readonly number[];
  readonly activation: string;
  readonly architecture: string;
  readonly likelihood: string;
  readonly posterior: Chosen;
}

export const ACTIVATION = is.oneOf(["relu", "leakyRelu", "elu", "tanh", "sigmoid", "softplus"]);
export const NETWORK_RULES = { latents: is.whole(1, 4096), activation: ACTIVATION };

/** Rows as the networks take them. */
export interface Inputs extends Cells {
  readonly given?: Tensor;
}

export interface PassOptions {
  readonly noise: Noise;
  readonly progress?: number;
  readonly sampled?: boolean;
  /** Gives discrete latents their gradient. Without it they are simply drawn. */
  readonly estimator?: Estimator;
}

const mapInputs = ({ x, mask, given }: Inputs, map: (tensor: Tensor) => Tensor): Inputs => ({
  x: map(x),
  mask: mask && map(mask),
  given: given && map(given),
});

export class Network {
  private constructor(
    readonly spec: NetworkSpec,
    readonly observations: Observations,
    readonly encoder: Layer,
    readonly posterior: LatentPosterior,
    readonly decoder: Layer,
    readonly prior?: CircuitPrior,
  ) {}

  static async build(
    weights: Weights,
    spec: NetworkSpec,
    { registry, means, circuit }: { registry: Registry; means?: Float32Array; circuit?: Circuit },
  ): Promise<Network> {
    readSome("the autoencoder", spec, { ...NETWORK_RULES, given: is.whole(0, 2 ** 17) });
    const {
      latents,
      given,
      posterior: { name, ...settings },
    } = spec;
    const layout = new Layout(spec.layout);
    const observations = new Observations(layout, await registry.get(Likelihood, spec.likelihood));
    const architecture = await registry.get(Architecture, spec.architecture);
    const family = await registry.get(PosteriorFamily, name);
    const request = {
      weights,
      given,
      shape: spec.layout.shape ?? [layout.width],
      hidden: readWidths("hidden", spec.hidden),
      activation: spec.activation as Activation,
    };
    const { features, layer } = architecture.encoder(request);
    const posterior = family.create({
      weights,
      features,
      latents,
      settings: readSettings(`the posterior ${quote(name)}`, family.settings ?? {}, settings),
    });
    const { width } = posterior;
    const decoder = architecture.decoder({
      ...request,
      code: width,
      start: observations.start(means),
    });
    if (circuit && posterior.drawPrior && !posterior.logits)
      throw unsupported(
        `The posterior ${quote(name)} brings its own prior. Choose another, or leave out "prior".`,
      );
    const states = posterior.logits && Math.max(2, width / latents);
    const prior = circuit && (await circuitPrior(weights, circuit, { latents, states, width }));
    return new Network(spec, observations, layer, posterior, decoder, prior);
  }

  features({ x, given }: Inputs): Tensor {
    return this.encoder(beside(x, given));
  }

  outputs(z: Tensor, given?: Tensor): Tensor {
    return this.decoder(beside(z, given));
  }

  #fit(z: Tensor, inputs: Inputs): Tensor {
    return this.observations.logDensity(this.outputs(z, inputs.given), inputs);
  }

  /** The logarithm of the posterior over the prior. */
  #logRatio(draw: LatentDraw): Tensor {
    const tf = tensorFlow();
    return this.prior
      ? tf.expandDims(tf.sub(tf.sum(draw.logPosterior, 1), this.prior.logDensity(draw.z)), 1)
      : tf.sub(draw.logPosterior, draw.logPrior);
  }

  terms(inputs: Inputs, { noise, progress = 1, sampled, estimator }: PassOptions): BoundTerms {
    const tf = tensorFlow();
    const { posterior, prior } = this;
    const features = this.features(inputs);
    const draw = posterior.draw(features, noise, progress);
    const { z } = draw;
    const moments = (): ReturnType<BoundTerms["moments"]> => ({
      mean: posterior.centre(features, noise),
      deviation: this.deviation(features, "This objective"),
    });
    if (!estimator || !posterior.logits) {
      const divergence = (!sampled && !prior && draw.divergence) || this.#logRatio(draw);
      return { z, moments, divergence, fit: this.#fit(z, inputs) };
    }
    const logits = posterior.logits(features);
    const flat = (x: Tensor): Tensor => tf.reshape(x, [-1, posterior.width]);
    const { random } = noise;
    const fit = expectation(
      estimator,
      logits,
      (x, expand) => this.#fit(flat(x), mapInputs(inputs, expand)),
      { random },
    );
    const own = draw.divergence ?? this.#logRatio(draw);
    if (!prior) return { z, moments, fit, divergence: own };
    const logPrior = expectation(estimator, logits, (x) => prior.logDensity(flat(x)), {
      random,
      layer: "prior",
    });
    const negativeEntropy = tf.sum(tf.add(own, draw.logPrior), 1);
    return { z, moments, fit, divergence: tf.expandDims(tf.sub(negativeEntropy, logPrior), 1) };
  }

  deviation(features: Tensor, asker: string): Tensor {
    if (this.posterior.deviation) return this.posterior.deviation(features);
    throw unsupported(
      `${asker} needs independent Gaussian latents, which the posterior ${quote(this.spec.posterior.name)} does not give. Take "diagonal".`,
    );
  }

  /** The importance-weighted bound of each row. The encoder runs once, however many draws there are. */
  bound(
    inputs: Inputs,
    samples: number,
    options: PassOptions,
    features = this.features(inputs),
  ): Tensor {
    const tf = tensorFlow();
    const { posterior, prior } = this;
    const { noise, progress = 1, estimator } = options;
    if (estimator && posterior.logits) {
      const uniform =
        -this.spec.latents * Math.log(Math.max(2, posterior.width / this.spec.latents));
      const logJoint: Parameters<typeof multiSampleBound>[2] = (x, expand) => {
        const z = tf.reshape(x, [-1, posterior.width]);
        return tf.add(this.#fit(z, mapInputs(inputs, expand)), prior?.logDensity(z) ?? uniform);
      };
      return multiSampleBound(estimator, posterior.logits(features), logJoint, {
        samples,
        random: noise.random,
      });
    }
    const draw = posterior.draw(repeat(features, samples), noise, progress);
    const fit = this.#fit(
      draw.z,
      mapInputs(inputs, (tensor) => repeat(tensor, samples)),
    );
    return logMeanExp(tf.sub(fit, tf.sum(this.#logRatio(draw), 1)), samples);
  }

  /** From the posterior family's own prior, not from a circuit. */
  drawPrior(count: number, noise: Noise): Tensor {
    return this.posterior.drawPrior?.(count, noise) ?? noise.normal([count, this.posterior.width]);
  }
}
