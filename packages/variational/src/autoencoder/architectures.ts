import type { Tensor, Tensor4D } from "@tensorflow/tfjs";
import { invalidData } from "@tracta/core";
import {
  convolution,
  dense,
  type Layer,
  perceptron,
  tensorFlow,
  type Weights,
} from "@tracta/neural";
import { sizeOf } from "@tracta/numerics";
import { beside } from "../data/tensors.js";
import type { Architecture, ArchitectureRequest } from "./contracts.js";

/** Dense layers, each with the activation. */
function stack(
  { weights, activation, hidden }: ArchitectureRequest,
  name: string,
  inputs: number,
  widths = hidden,
): Layer {
  const layers = widths.map((width, at) =>
    dense(weights, `${name}.${at}`, widths[at - 1] ?? inputs, width, { activation }),
  );
  return (x) => layers.reduce((value, layer) => layer(value), x);
}

const plain: Architecture = {
  encoder(request) {
    const inputs = sizeOf(request.shape) + request.given;
    return { features: request.hidden.at(-1) ?? inputs, layer: stack(request, "encoder", inputs) };
  },
  decoder: ({ weights, code, given, hidden, start, activation }) =>
    perceptron(weights, "decoder", [code + given, ...hidden.toReversed(), start.length], {
      activation,
      bias: start,
    }),
};

const CHANNELS = [32, 32, 64, 64];

/** The sizes of an image, and those after each of four strides of 2. */
function pyramid(shape: readonly number[]): [height: number, width: number, channels: number][] {
  if (shape.length < 2 || shape.length > 3)
    throw invalidData(
      `Convolutions need images, and a row has the shape [${shape}]. Give [rows, height, width, channels], or take the architecture "dense".`,
    );
  return [shape[2] ?? 1, ...CHANNELS].map((channels, level) => [
    Math.ceil(shape[0] / 2 ** level),
    Math.ceil(shape[1] / 2 ** level),
    channels,
  ]);
}

function upsampling(
  weights: Weights,
  name: string,
  inputs: number,
  [height, width, outputs]: readonly number[],
): Layer {
  const tf = tensorFlow();
  // Each output is reached by 4 of the filter's 16 taps.
  const filter = weights.add(`${name}.kernel`, (noise) =>
    tf.mul(noise.normal([4, 4, outputs, inputs]), Math.sqrt(1 / (4 * inputs))),
  );
  const bias = weights.add(`${name}.bias`, () => tf.zeros([outputs]));
  return (x) =>
    tf.add(
      tf.conv2dTranspose(
        x as Tensor4D,
        filter as Tensor4D,
        [x.shape[0], height, width, outputs],
        2,
        "same",
      ),
      bias,
    );
}

/** The networks of Kim, "Interpretable Models in Probabilistic Machine Learning", 2019. `hidden` gives their dense layers. */
const convolutional: Architecture = {
  encoder(request) {
    const { weights, shape, given, hidden, activation } = request;
    const tf = tensorFlow();
    const levels = pyramid(shape);
    const layers = CHANNELS.map((channels, at) =>
      convolution(weights, `encoder.filter${at}`, levels[at][2], channels, {
        size: 4,
        stride: 2,
        activation,
      }),
    );
    const flat = sizeOf(levels[4]);
    const top = stack(request, "encoder", flat + given);
    function layer(input: Tensor): Tensor {
      const [x, rest] = given > 0 ? tf.split(input, [sizeOf(shape), given], 1) : [input];
      const mapped = layers.reduce((value, each) => each(value), tf.reshape(x, [-1, ...levels[0]]));
      return top(beside(tf.reshape(mapped, [-1, flat]), rest));
    }
    return { features: hidden.at(-1) ?? flat + given, layer };
  },

  decoder(request) {
    const { weights, shape, code, given, hidden, start, activation } = request;
    const tf = tensorFlow();
    const levels = pyramid(shape);
    const outputs = start.length / sizeOf(shape);
    const bottom = stack(request, "decoder", code + given, [
      ...hidden.toReversed(),
      sizeOf(levels[4]),
    ]);
    const layers = [3, 2, 1, 0].map((at) => {
      const [height, width, channels] = levels[at];
      const sizes = [height, width, at === 0 ? channels * outputs : channels];
      return upsampling(weights, `decoder.filter${at}`, CHANNELS[at], sizes);
    });
    const bias = weights.add("decoder.bias", () => tf.tensor(start));
    const activate =
      typeof activation === "function" ? activation : (x: Tensor) => tf[activation](x);
    return (z) => {
      const image = layers.reduce(
        (value, layer, at) => layer(at === 0 ? value : activate(value)),
        tf.reshape(bottom(z), [-1, ...levels[4]]),
      );
      const byOutput = tf.transpose(tf.reshape(image, [-1, sizeOf(shape), outputs]), [0, 2, 1]);
      return tf.add(tf.reshape(byOutput, [-1, start.length]), bias);
    };
  },
};

export const ARCHITECTURES = { dense: plain, convolutional };
