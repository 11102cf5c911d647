/** Attentive neural processes, after Kim, "Interpretable Models in Probabilistic Machine Learning", 2019. Tensors have the shape [tasks, points, width]. */

import type { Tensor } from "@tensorflow/tfjs";
import { invalidOption, is } from "@tracta/core";
import {
  dense,
  type Layer,
  type Noise,
  perceptron,
  tensorFlow,
  type Weights,
} from "@tracta/neural";
import { beside } from "../data/tensors.js";
import { halves, logNormalAt, type Normal, normalDivergence } from "../gaussian.js";
import { readSome, UNITS } from "../models/options.js";
import { type EpisodeBatch, type PointBatch, sharesOf, type Widths } from "../tasks/episodes.js";
import { type Attention, createAttention, type Memory, transformerBlock } from "./attention.js";

export interface ProcessShape {
  readonly width: number;
  readonly latents: number;
  readonly paths: string;
  readonly attention: string;
  readonly heads: number;
  readonly selfAttention: number;
  readonly transformer: boolean;
  readonly floor: number;
}

export const PROCESS_RULES = {
  width: UNITS,
  latents: UNITS,
  paths: is.oneOf(["both", "deterministic", "latent"]),
  attention: is.oneOf(["uniform", "laplace", "dot-product", "multihead"]),
  heads: is.whole(1, 64),
  selfAttention: is.whole(0, 16),
  transformer: is.flag(),
  floor: is.real(1e-4, 0.99),
};

/** All that predictions need of a context. Either path may be absent. */
export type Encoded = Partial<Memory & Normal>;

type SetEncoder = (points: PointBatch) => Tensor;

/**
 * The features of an input, for keys and queries. The first layer's bends start spread over the
 * inputs' range: with the usual zero biases all pass through the origin, and cannot tell places apart.
 */
function embedding(weights: Weights, inputs: number, width: number): Layer {
  const tf = tensorFlow();
  const gain = Math.sqrt(1 + width / inputs);
  const first = dense(weights, "embedding.0", inputs, width, { gain, bias: false });
  const bias = weights.add("embedding.0.bias", (noise) => tf.mul(noise.normal([width]), 0.7));
  const second = dense(weights, "embedding.1", width, width);
  return (x) => second(tf.relu(tf.add(first(x), bias)));
}

export class ProcessNetwork {
  readonly #deterministic?: {
    encode: SetEncoder;
    embed: Layer;
    attention: Attention;
    block?: ReturnType<typeof transformerBlock>;
  };
  readonly #latent?: { encode: SetEncoder; head: Layer; enter: Layer };
  readonly #enter: Layer;
  readonly #decoder: Layer;

  constructor(
    weights: Weights,
    { inputs, outputs }: Widths,
    readonly shape: ProcessShape,
  ) {
    readSome("fitNeuralProcess", shape, PROCESS_RULES);
    const { width, latents, paths, attention: kind, heads, selfAttention, transformer } = shape;
    if ((kind === "multihead" || selfAttention > 0) && width % heads !== 0)
      throw invalidOption(
        `The width ${width} does not divide among ${heads} heads. Change one of them.`,
      );

    function setEncoder(name: string): SetEncoder {
      const pairs = perceptron(weights, `${name}.pairs`, [
        inputs + outputs,
        width,
        width,
        width,
        width,
      ]);
      const layers = Array.from({ length: selfAttention }, (_, at) => ({
        attention: createAttention(weights, `${name}.self${at}`, "multihead", width, heads),
        block: transformer
          ? transformerBlock(weights, `${name}.block${at}`, width)
          : tensorFlow().add,
      }));
      return ({ x, y, mask }) =>
        layers.reduce(
          (r, { attention, block }) =>
            block(r, attention.attend(r, attention.remember(r, r, mask))),
          pairs(beside(x, y)),
        );
    }

    if (paths !== "latent") {
      // On a raw scalar input, a dot product cannot express nearness.
      const learned = kind === "dot-product" || kind === "multihead";
      this.#deterministic = {
        encode: setEncoder("deterministic"),
        embed: learned ? embedding(weights, inputs, width) : (x) => x,
        attention: createAttention(weights, "cross", kind, width, heads),
        block: transformer && learned ? transformerBlock(weights, "cross.block", width) : undefined,
      };
    }
    if (paths !== "deterministic")
      this.#latent = {
        encode: setEncoder("latent"),
        head: perceptron(weights, "latent.head", [width, width, 2 * latents]),
        enter: dense(weights, "decoder.latent", latents, width, {
          bias: false,
          gain: Math.SQRT1_2,
        }),
      };
    this.#enter = dense(weights, "decoder.first", inputs + (paths === "latent" ? 0 : width), width);
    this.#decoder = perceptron(weights, "decoder", [width, width, 2 * outputs]);
  }

  /** An empty set has the summary 0, so its distribution is a fixed, learned prior. */
  #posterior({ head }: { head: Layer }, features: Tensor, mask: Tensor): Normal {
    const tf = tensorFlow();
    const [mean, raw] = halves(head(tf.sum(tf.mul(features, sharesOf(mask)), 1)));
    return { mean, deviation: tf.add(tf.mul(tf.sigmoid(raw), 0.9), 0.1) };
  }

  #memory(context: PointBatch): Memory | undefined {
    const path = this.#deterministic;
    return path?.attention.remember(path.embed(context.x), path.encode(context), context.mask);
  }

  encode(context: PointBatch): Encoded {
    return {
      ...this.#memory(context),
      ...(this.#latent &&
        this.#posterior(this.#latent, this.#latent.encode(context), context.mask)),
    };
  }

  /** Of shape [draws, tasks, latents]. */
  draw({ mean, deviation }: Encoded, draws: number, noise: Noise): Tensor | undefined {
    const tf = tensorFlow();
    return (
      mean && deviation && tf.add(mean, tf.mul(deviation, noise.normal([draws, ...mean.shape])))
    );
  }

  attentionWeights(x: Tensor, encoded: Encoded): Tensor {
    const path = this.#deterministic;
    if (path) return path.attention.weigh(path.embed(x), encoded as Memory);
    throw invalidOption(
      'Only the deterministic path attends to the context. Fit with the paths "both".',
    );
  }

  /** Of shape [draws, tasks, points, outputs]. Only inputs come here, so no target can leak. */
  decode(x: Tensor, encoded: Encoded, z?: Tensor): Normal {
    const tf = tensorFlow();
    const path = this.#deterministic;
    const { floor } = this.shape;
    const queries = path?.embed(x) as Tensor;
    const attended = path?.attention.attend(queries, encoded as Memory);
    const first = this.#enter(
      beside(x, attended && (path?.block?.(queries, attended) ?? attended)),
    );
    const entered =
      z && this.#latent
        ? tf.add(first, tf.expandDims(this.#latent.enter(z), 2))
        : tf.expandDims(first, 0);
    const [mean, raw] = halves(this.#decoder(tf.relu(entered)));
    return { mean, deviation: tf.add(tf.mul(tf.softplus(raw), 1 - floor), floor) };
  }

  /** The distributions of the latent given all points and given the context alone, and their divergence for each task. */
  posteriors(
    { support, query }: EpisodeBatch,
    all: PointBatch,
  ): { posterior: Normal; divergence: Tensor } | undefined {
    const tf = tensorFlow();
    const latent = this.#latent;
    if (!latent) return undefined;
    const features = latent.encode(all);
    // Without self-attention a point's features do not depend on the others, so one pass serves both.
    const prior =
      this.shape.selfAttention > 0
        ? this.#posterior(latent, latent.encode(support), support.mask)
        : this.#posterior(latent, features, tf.concat([support.mask, tf.zerosLike(query.mask)], 1));
    const posterior = this.#posterior(latent, features, all.mask);
    return { posterior, divergence: tf.sum(normalDivergence(posterior, prior), 1) };
  }

  /** For each task, the bound on the log-likelihood of all its points, the context among them. */
  bound(batch: EpisodeBatch, noise: Noise, all = joined(batch)): Tensor {
    const tf = tensorFlow();
    const found = this.posteriors(batch, all);
    const { mean, deviation } = this.decode(
      all.x,
      this.#memory(batch.support) ?? {},
      found && this.draw(found.posterior, 1, noise),
    );
    const fit = tf.sum(tf.mul(logNormalAt(all.y, mean, deviation), all.mask), [0, 2, 3]);
    return found ? tf.sub(fit, found.divergence) : fit;
  }

  loss(batch: EpisodeBatch, noise: Noise): Tensor {
    const tf = tensorFlow();
    const all = joined(batch);
    return tf.neg(
      tf.mean(tf.div(this.bound(batch, noise, all), tf.maximum(tf.sum(all.mask, [1, 2]), 1))),
    );
  }
}

export function joined({ support, query }: EpisodeBatch): PointBatch {
  const join = (part: keyof PointBatch): Tensor =>
    tensorFlow().concat([support[part], query[part]], 1);
  return { x: join("x"), y: join("y"), mask: join("mask") };
}
