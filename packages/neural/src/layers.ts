/** Layers are functions. Each keeps its variables in a {@link Weights}, under its name. */

import type { Tensor, Tensor4D } from "@tensorflow/tfjs";
import { invalidData, invalidOption, quote, quoteList } from "@tracta/core";
import { stopGradient } from "./functions.js";
import type { Noise } from "./noise.js";
import { tensorFlow } from "./tensorflow.js";
import type { Weights } from "./weights/weights.js";

export type Layer = (x: Tensor) => Tensor;

const ACTIVATIONS = ["relu", "leakyRelu", "elu", "tanh", "sigmoid", "softplus"] as const;
export type Activation = "relu" | "leakyRelu" | "elu" | "tanh" | "sigmoid" | "softplus" | Layer;

export interface LayerOptions {
  readonly activation?: Activation;
  /** The first bias: 0 by default. `false` leaves it out. */
  readonly bias?: false | number | Float32Array;
  /** Scales the first weights, which are Glorot's. */
  readonly gain?: number;
}

function activationOf(activation: Activation = (x) => x): Layer {
  if (typeof activation === "function") return activation;
  if (ACTIVATIONS.includes(activation)) return (x) => tensorFlow()[activation](x);
  throw invalidOption(
    `There is no activation ${quote(String(activation))}. Give a function, or one of ${quoteList(ACTIVATIONS)}.`,
  );
}

function checkInput(name: string, x: Tensor, width: number, rank?: number): void {
  if (x.shape.at(-1) === width && (rank ?? x.rank) === x.rank) return;
  const wanted = rank === 4 ? `[batch, height, width, ${width}]` : `[..., ${width}]`;
  throw invalidData(
    `The layer ${quote(name)} takes a shape of ${wanted}, not [${x.shape}]. Reshape its input.`,
  );
}

/** A linear map by a kernel whose last two sizes are the inputs and outputs, then a bias and an activation. */
function affine(
  weights: Weights,
  name: string,
  shape: number[],
  options: LayerOptions,
  apply: (x: Tensor, kernel: Tensor) => Tensor,
): Layer {
  if (!shape.every((size) => Number.isInteger(size) && size > 0)) {
    throw invalidOption(
      `The sizes of the layer ${quote(name)} must be positive whole numbers, not ${shape.join(", ")}.`,
    );
  }
  const tf = tensorFlow();
  const { bias: first = 0, gain = 1 } = options;
  const activate = activationOf(options.activation);
  const [inputs, outputs] = shape.slice(-2);
  const taps = shape.slice(0, -2).reduce((a, b) => a * b, 1);
  const limit = gain * Math.sqrt(6 / (taps * (inputs + outputs)));
  const kernel = weights.add(`${name}.kernel`, (noise) =>
    tf.sub(tf.mul(noise.uniform(shape), 2 * limit), limit),
  );
  const bias =
    first === false
      ? undefined
      : weights.add(`${name}.bias`, () => tf.add(tf.zeros([outputs]), first));
  return (x) =>
    tf.tidy(() => {
      checkInput(name, x, inputs, shape.length === 4 ? 4 : undefined);
      const mapped = apply(x, kernel);
      return activate(bias ? tf.add(mapped, bias) : mapped);
    });
}

/** Maps the last axis of a tensor of any rank. */
export function dense(
  weights: Weights,
  name: string,
  inputs: number,
  outputs: number,
  options: LayerOptions = {},
): Layer {
  const tf = tensorFlow();
  return affine(weights, name, [inputs, outputs], options, (x, kernel) =>
    x.rank === 2
      ? tf.matMul(x, kernel)
      : tf.reshape(tf.matMul(tf.reshape(x, [-1, inputs]), kernel), [
          ...x.shape.slice(0, -1),
          outputs,
        ]),
  );
}

/** Dense layers through `sizes`, with an activation (by default `relu`) between them. Other options are the last layer's. */
export function perceptron(
  weights: Weights,
  name: string,
  sizes: readonly number[],
  options: LayerOptions = {},
): Layer {
  const { activation = "relu", ...last } = options;
  const layers = sizes
    .slice(1)
    .map((outputs, at) =>
      dense(
        weights,
        `${name}.${at}`,
        sizes[at],
        outputs,
        at + 2 < sizes.length ? { activation } : last,
      ),
    );
  return (x) => tensorFlow().tidy(() => layers.reduce((value, layer) => layer(value), x));
}

export interface ConvolutionOptions extends LayerOptions {
  /** The side of the square filter. The default is 3. */
  readonly size?: number;
  readonly stride?: number;
  /** The default is `same`. */
  readonly padding?: "same" | "valid";
}

/** Takes images with their channels last. */
export function convolution(
  weights: Weights,
  name: string,
  inputs: number,
  outputs: number,
  options: ConvolutionOptions = {},
): Layer {
  const { size = 3, stride = 1, padding = "same" } = options;
  return affine(weights, name, [size, size, inputs, outputs], options, (x, kernel) =>
    tensorFlow().conv2d(x as Tensor4D, kernel as Tensor4D, stride, padding),
  );
}

/**
 * Normalises the last axis. In training it uses the batch's own moments, and moves its running ones
 * by `rate` towards them: 0.1 by default, and 1 to replace them.
 */
export function batchNorm(
  weights: Weights,
  name: string,
  width: number,
): (x: Tensor, options?: { readonly training?: boolean; readonly rate?: number }) => Tensor {
  const tf = tensorFlow();
  const add = (part: string, value: number, trainable: boolean) =>
    weights.add(`${name}.${part}`, () => tf.fill([width], value, "float32"), { trainable });
  const scale = add("scale", 1, true);
  const shift = add("shift", 0, true);
  const running = [add("mean", 0, false), add("variance", 1, false)];
  return (x, { training = false, rate = 0.1 } = {}) =>
    tf.tidy(() => {
      checkInput(name, x, width);
      const axes = [...x.shape.keys()].slice(0, -1);
      const mean = training ? tf.mean(x, axes) : running[0];
      const centred = tf.sub(x, mean);
      const variance = training ? tf.mean(tf.square(centred), axes) : running[1];
      for (const [at, moment] of training ? [mean, variance].entries() : []) {
        running[at].assign(
          tf.add(tf.mul(stopGradient(running[at]), 1 - rate), tf.mul(stopGradient(moment), rate)),
        );
      }
      return tf.add(tf.mul(centred, tf.div(scale, tf.sqrt(tf.add(variance, 1e-5)))), shift);
    });
}

/** Zeroes a share `rate` of the values, and scales the others so that the mean stays. */
export function dropout(x: Tensor, rate: number, noise: Noise): Tensor {
  if (!(rate >= 0 && rate < 1))
    throw invalidOption(`A dropout rate must be at least 0 and below 1, not ${rate}.`);
  const tf = tensorFlow();
  return tf.tidy(() => tf.mul(x, tf.div(tf.step(tf.sub(noise.uniform(x.shape), rate)), 1 - rate)));
}
