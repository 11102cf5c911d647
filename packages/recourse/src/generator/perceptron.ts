/** A trained network's forward pass, so that answering needs no TensorFlow.js. */
import { invalidModel } from "@tracta/core";

/** The arrays of trained networks, by the names that their layers gave them. */
export type Arrays = Readonly<Record<string, Float32Array>>;

export type Network = (inputs: ArrayLike<number>) => Float64Array;

export function arrayOf(arrays: Arrays, name: string, length: number): Float32Array {
  const array = arrays[name];
  if (array?.length === length && array.every(Number.isFinite)) return array;
  throw invalidModel(`The weights "${name}" are damaged. Train the model again.`);
}

/** Dense layers through `sizes`, with ReLU between them. */
export function openPerceptron(arrays: Arrays, name: string, sizes: readonly number[]): Network {
  const layers = sizes.slice(1).map((width, at) => ({
    kernel: arrayOf(arrays, `${name}.${at}.kernel`, sizes[at] * width),
    bias: arrayOf(arrays, `${name}.${at}.bias`, width),
  }));
  return (inputs) => {
    let values = inputs;
    for (let layer = 0; layer < layers.length; layer++) {
      const { kernel, bias } = layers[layer];
      const next = new Float64Array(bias);
      for (let from = 0; from < values.length; from++) {
        const value = values[from];
        if (value === 0 || (layer > 0 && value < 0)) continue;
        for (let to = 0, at = from * next.length; to < next.length; )
          next[to++] += value * kernel[at++];
      }
      values = next;
    }
    return values as Float64Array;
  };
}
