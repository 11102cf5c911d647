/**
 * After Yin, "Variational Methods with Dependence Structure", 2020. Every input passes
 * an encoder that pays for its information, so the cheap way to the answer leads through the examples.
 */

import type { Tensor } from "@tensorflow/tfjs";
import { invalidOption, is } from "@tracta/core";
import { type Layer, type Noise, tensorFlow, type Weights } from "@tracta/neural";
import { type BayesianLayer, bayesianDense } from "../bayesian/layer.js";
import { halves, standardDivergence } from "../gaussian.js";
import { readSome, readWidths, UNITS } from "../models/options.js";
import type { EpisodeBatch } from "../tasks/episodes.js";
import type { TaskFormat } from "../tasks/format.js";
import {
  centredHead,
  gradientHead,
  type Head,
  type HeadShape,
  summaryHead,
  taskLosses,
} from "./heads.js";

export interface LearnerShape extends Omit<HeadShape, "inputs" | "outputs" | "classes"> {
  readonly learner: string;
  readonly regularizer: string;
  readonly encoder: readonly number[];
  readonly deviation: number;
  readonly innerSteps: number;
  readonly testSteps: number;
  /** Of a centred learner: the usual distance of a scaled target from its examples' mean. */
  readonly spread?: number;
}

export const LEARNER_RULES = {
  learner: is.oneOf(["cnp", "maml", "fine-tune"]),
  regularizer: is.oneOf(["weights", "activations", "weight-decay", "none"]),
  activation: is.oneOf(["relu", "tanh", "softplus"]),
  summary: UNITS,
  deviation: is.real(1e-30),
  innerRate: is.real(0),
  innerSteps: is.whole(1, 100),
  testSteps: is.whole(0, 10_000),
  firstOrder: is.flag(),
};

export class Learner {
  readonly layers: readonly BayesianLayer[];
  readonly head: Head;
  readonly #classes: boolean;

  constructor(
    readonly weights: Weights,
    { inputs, outputs, classes }: Pick<TaskFormat, "inputs" | "outputs" | "classes">,
    readonly shape: LearnerShape,
  ) {
    readSome("fitFewShot", shape, { ...LEARNER_RULES, spread: is.real(0) });
    const { regularizer, deviation } = shape;
    const sizes = [inputs, ...readWidths("encoder", shape.encoder)];
    if (sizes.length === 1 && ["weights", "activations"].includes(regularizer))
      throw invalidOption(
        `The regularizer "${regularizer}" acts on the encoder. Give that at least one layer.`,
      );
    this.layers = sizes.slice(1).map((width, at) => {
      const doubled = regularizer === "activations" && at === sizes.length - 2;
      const options =
        regularizer === "weights"
          ? ({ noise: "gaussian", deviation } as const)
          : ({ noise: "none" } as const);
      return bayesianDense(
        weights,
        `encoder.${at}`,
        sizes[at],
        doubled ? 2 * width : width,
        options,
      );
    });
    const own = {
      ...shape,
      hidden: readWidths("hidden", shape.hidden),
      inputs: sizes.at(-1) as number,
      outputs,
      classes,
    };
    const head = (shape.learner === "cnp" ? summaryHead : gradientHead)(weights, own);
    this.head = shape.spread ? centredHead(head, shape.spread) : head;
    this.#classes = classes;
  }

  /** One draw of the weights, which support and query must share. */
  #drawn(noise: Noise): Layer {
    const tf = tensorFlow();
    const layers = this.layers.map((layer) => layer.draw(noise));
    return (x) =>
      layers.reduce(
        (value, layer, at) => layer(at > 0 ? tf[this.shape.activation](value) : value),
        x,
      );
  }

  /** As after training, when noisy activations give way to their means. */
  encoder(noise: Noise): Layer {
    const drawn = this.#drawn(noise);
    return this.shape.regularizer === "activations" ? (x) => halves(drawn(x))[0] : drawn;
  }

  /** Of the encoder's weights from their prior. */
  divergence(): Tensor {
    const tf = tensorFlow();
    return this.layers.reduce(
      (sum: Tensor, layer) => tf.add(sum, layer.divergence()),
      tf.scalar(0),
    );
  }

  loss({ support, query }: EpisodeBatch, beta: number, noise: Noise): Tensor {
    const tf = tensorFlow();
    const { learner, regularizer, innerSteps, spread } = this.shape;
    let codes = this.#drawn(noise)(tf.concat([support.x, query.x], 1));
    let penalty = regularizer === "weights" ? this.divergence() : undefined;
    if (regularizer === "activations") {
      const [mean, raw] = halves(codes);
      const mask = tf.concat([support.mask, query.mask], 1);
      const deviation = tf.add(tf.softplus(raw), 1e-6);
      codes = tf.add(mean, tf.mul(deviation, noise.normal(mean.shape)));
      penalty = tf.div(
        tf.sum(tf.mul(standardDivergence(mean, tf.square(deviation), tf.log(deviation)), mask)),
        tf.sum(mask),
      );
    }
    if (regularizer === "weight-decay")
      penalty = tf.mul(
        tf.addN(Array.from(this.weights.variables.values(), (each) => tf.sum(tf.square(each)))),
        0.5,
      );
    const [shown, asked] = tf.split(
      codes,
      [support.x.shape[1] as number, query.x.shape[1] as number],
      1,
    );
    const state = this.head.adapt(
      { ...support, x: shown },
      learner === "fine-tune" ? 0 : innerSteps,
    );
    const error = tf.mean(taskLosses(this.head.predict(state, asked), query, this.#classes));
    const loss = spread ? tf.div(error, spread ** 2) : error;
    return penalty ? tf.add(loss, tf.mul(penalty, beta)) : loss;
  }
}
