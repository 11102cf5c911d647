/** What the architectures for images share: levels that halve the image, and dense layers above them. */
import type { Tensor, Tensor4D } from "@tensorflow/tfjs";
import { type Layer, tensorFlow, type Weights } from "@tracta/neural";
import { sizeOf } from "@tracta/numerics";
import { type Level, levelsOf } from "../../data/levels.js";
import { beside } from "../../data/tensors.js";
import type { Architecture, ArchitectureRequest } from "../contracts.js";
import { stack } from "./dense.js";

/** Makes the layer between a level and the next smaller one. Level 0 is the image. */
export type Stage = (request: ArchitectureRequest, at: number, large: Level, small: Level) => Layer;

export const activationOf = ({ activation }: ArchitectureRequest): Layer =>
  typeof activation === "function" ? activation : (x) => tensorFlow()[activation](x);

/** A transposed convolution of stride 2, without an activation. */
export function upsampling(
  weights: Weights,
  name: string,
  inputs: number,
  [height, width, outputs]: Level,
  { size, gain = 1 }: { readonly size: number; readonly gain?: number },
): Layer {
  const tf = tensorFlow();
  // Each output is reached by a quarter of the filter's taps.
  const deviation = gain * Math.sqrt(4 / (size * size * inputs));
  const filter = weights.add(`${name}.kernel`, (noise) =>
    tf.mul(noise.normal([size, size, outputs, inputs]), deviation),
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

/** The request's `hidden` gives the dense layers. */
export function pyramid(channels: readonly number[], down: Stage, up: Stage): Architecture {
  return {
    encoder(request) {
      const { shape, given, hidden } = request;
      const tf = tensorFlow();
      const levels = levelsOf(shape, channels);
      const layers = channels.map((_, at) => down(request, at, levels[at], levels[at + 1]));
      const flat = sizeOf(levels[channels.length]);
      const top = stack(request, "encoder", flat + given);
      function layer(input: Tensor): Tensor {
        const [x, rest] = given > 0 ? tf.split(input, [sizeOf(shape), given], 1) : [input];
        const image = tf.reshape(x, [-1, ...levels[0]]);
        const mapped = layers.reduce((value, each) => each(value), image);
        return top(beside(tf.reshape(mapped, [-1, flat]), rest));
      }
      return { features: hidden.at(-1) ?? flat + given, layer };
    },

    decoder(request) {
      const { weights, shape, code, given, hidden, start } = request;
      const tf = tensorFlow();
      const outputs = start.length / sizeOf(shape);
      const [[height, width, colours], ...smaller] = levelsOf(shape, channels);
      const levels: Level[] = [[height, width, colours * outputs], ...smaller];
      const smallest = levels[channels.length];
      const widths = [...hidden.toReversed(), sizeOf(smallest)];
      const bottom = stack(request, "decoder", code + given, widths);
      const layers = [...channels.keys()]
        .reverse()
        .map((at) => up(request, at, levels[at], levels[at + 1]));
      const bias = weights.add("decoder.bias", () => tf.tensor(start));
      return (z) => {
        const seed = tf.reshape(bottom(z), [-1, ...smallest]);
        const image = layers.reduce((value, layer) => layer(value), seed);
        const byOutput = tf.transpose(tf.reshape(image, [-1, sizeOf(shape), outputs]), [0, 2, 1]);
        return tf.add(tf.reshape(byOutput, [-1, start.length]), bias);
      };
    },
  };
}
