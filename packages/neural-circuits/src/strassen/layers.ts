/** Each node of a graph as tensor operations, with the way to export it. */
import type { Tensor, Tensor4D } from "@tensorflow/tfjs";
import type { Task } from "@tracta/core";
import { batchNorm, dropout, tensorFlow, type Weights } from "@tracta/neural";
import { range } from "@tracta/numerics";
import type { Source } from "./from-layers.js";
import { EPSILON, foldNormalization, type Pass, TensorMap, valuesOf } from "./maps.js";
import {
  type Activation,
  type Convolution,
  type Graph,
  type Lstm,
  mapsOf,
  type NodeValues,
  type Padding,
  tiling,
} from "./packed/graph.js";

export interface TensorLayer {
  apply(inputs: readonly Tensor[], pass: Pass): Tensor;
  export(): Promise<NodeValues>;
  /** Fits its Strassen forms to the weights of the layer that it was made from. */
  approximate?(task: Task): Promise<void>;
}

type Shape = readonly number[];
type Pairs = [[0, 0], [number, number], [number, number], [0, 0]];

const pairsOf = ([top, bottom, left, right]: Padding): Pairs => [
  [0, 0],
  [top, bottom],
  [left, right],
  [0, 0],
];

function activate(name: Activation, x: Tensor): Tensor {
  const tf = tensorFlow();
  if (name === "hardSigmoid") return tf.clipByValue(tf.add(tf.mul(x, 0.2), 0.5), 0, 1);
  return name === "linear" ? x : tf[name](x);
}

function convolve(
  node: Convolution,
  input: Shape,
  output: Shape,
  map: TensorMap,
  x: Tensor,
  pass: Pass,
): Tensor {
  const tf = tensorFlow();
  const { size, stride, padding, tiles } = tiling(node, input, output);
  const { patch, groups, outputs } = node;
  const { units } = map.size;
  const filter = tf.reshape(map.first(pass), [...size, input[2] / groups, units]);
  const slide = (images: Tensor, filters: Tensor): Tensor =>
    tf.conv2d(images as Tensor4D, filters as Tensor4D, [...stride], pairsOf(padding));
  const filters = groups > 1 ? tf.split(filter, groups, 3) : [];
  const hidden =
    groups > 1
      ? tf.concat(
          tf.split(x, groups, 3).map((part, at) => slide(part, filters[at])),
          3,
        )
      : slide(x, filter);
  const patches = map.finish(tf.reshape(hidden, [-1, units]), pass);
  if (patch === 1) return tf.reshape(patches, [-1, ...output]);
  const lines = tf.transpose(
    tf.reshape(patches, [-1, tiles[1], patch, patch * outputs]),
    [0, 2, 1, 3],
  );
  const whole = tf.reshape(lines, [-1, tiles[0] * patch, tiles[1] * patch, outputs]);
  return String(whole.shape.slice(1)) === String(output)
    ? whole
    : tf.slice(whole, [0, 0, 0, 0], [x.shape[0], ...output]);
}

/** A convolution as one matrix for each group, from a patch's window to all the patch's outputs. */
function patchMatrices(
  { size, stride, patch, groups, outputs }: Convolution,
  channels: number,
  kernel: ArrayLike<number>,
): Float32Array[] {
  const [tall, wide] = size.map((side, axis) => (patch - 1) * stride[axis] + side);
  const share = channels / groups;
  const columns = patch * patch * outputs;
  const matrices = range(groups).map(() => new Float32Array(tall * wide * share * columns));
  for (const place of range(patch * patch)) {
    const top = Math.floor(place / patch) * stride[0];
    const left = (place % patch) * stride[1];
    for (let line = 0; line * outputs < kernel.length; line++) {
      const channel = line % channels;
      const tap = Math.floor(line / channels);
      const pixel = (top + Math.floor(tap / size[1])) * wide + left + (tap % size[1]);
      const to = (pixel * share + (channel % share)) * columns + place * outputs;
      for (let out = 0; out < outputs; out++)
        matrices[Math.floor(channel / share)][to + out] = kernel[line * outputs + out];
    }
  }
  return matrices;
}

/** The forms are multiplied out once for a batch, which then runs as an ordinary LSTM. */
function recur(
  node: Lstm,
  maps: readonly TensorMap[],
  bias: Tensor | undefined,
  x: Tensor,
  pass: Pass,
): Tensor {
  const tf = tensorFlow();
  const [count, times, width] = x.shape;
  const matrices = maps.map((map) => map.finish(map.first(pass), pass));
  const kernel = tf.concat(matrices.slice(0, 4), 1);
  const recurrent = tf.concat(matrices.slice(4), 1);
  const driven = tf.matMul(tf.reshape(tf.transpose(x, [1, 0, 2]), [-1, width]), kernel);
  const states: Tensor[] = [];
  let cell: Tensor = tf.zeros([count, node.outputs]);
  for (const drive of tf.split(bias ? tf.add(driven, bias) : driven, times, 0)) {
    const before = states.at(-1);
    const [i, f, g, o] = tf.split(
      before ? tf.add(drive, tf.matMul(before, recurrent)) : drive,
      4,
      1,
    );
    cell = tf.add(
      tf.mul(activate(node.gate, f), cell),
      tf.mul(activate(node.gate, i), activate(node.activation, g)),
    );
    states.push(tf.mul(activate(node.gate, o), activate(node.activation, cell)));
  }
  if (!node.sequences) return states[times - 1];
  return tf.transpose(tf.reshape(tf.concat(states, 0), [times, count, -1]), [1, 0, 2]);
}

export function buildLayer(
  graph: Graph,
  index: number,
  { weights: given, epsilon = EPSILON }: Source,
  weights: Weights,
  style: TensorMap["style"],
): TensorLayer {
  const tf = tensorFlow();
  const node = graph.nodes[index];
  const output = graph.shapes[index];
  const input = graph.shapes[node.from[0]];
  const name = node.name.replaceAll("/", ":");
  const copy = (part: string, from?: Tensor): Tensor | undefined =>
    // A variable made from the layer's own would share its memory.
    from && weights.add(`${name}.${part}`, () => tf.add(from, 0));
  const plain = (
    apply: TensorLayer["apply"],
    table?: () => Promise<Float32Array>,
  ): TensorLayer => ({
    apply,
    export: async () => ({ maps: [], table: await table?.() }),
  });

  switch (node.op) {
    case "dense":
    case "convolution": {
      const [size] = mapsOf(graph, index);
      const map = new TensorMap(weights, name, size, style, () => given.kernel as Tensor);
      const bias = copy("bias", given.bias);
      return {
        apply([x], pass) {
          const y =
            node.op === "dense"
              ? tf.reshape(
                  map.finish(tf.matMul(tf.reshape(x, [-1, size.inputs]), map.first(pass)), pass),
                  [-1, ...output],
                )
              : convolve(node, input, output, map, x, pass);
          return bias ? tf.add(y, bias) : y;
        },
        async approximate(task) {
          const kernel = await (given.kernel as Tensor).data();
          await map.approximate(
            node.op === "dense" ? [kernel] : patchMatrices(node, input[2], kernel),
            task,
          );
        },
        export: async () => ({ maps: [await map.export(await valuesOf(weights, `${name}.bias`))] }),
      };
    }
    case "lstm": {
      const kernelOf = (at: number): Tensor =>
        tf.tidy(
          () => tf.split((at < 4 ? given.kernel : given.recurrent_kernel) as Tensor, 4, 1)[at % 4],
        );
      const maps = mapsOf(graph, index).map((size, at) => {
        const own = `${name}.${at < 4 ? "input" : "recurrent"}.${"ifgo"[at % 4]}`;
        return new TensorMap(weights, own, size, { ...style, normalize: false }, () =>
          kernelOf(at),
        );
      });
      const bias = copy("bias", given.bias);
      return {
        apply: ([x], pass) => recur(node, maps, bias, x, pass),
        async approximate(task) {
          for (const [at, map] of maps.entries()) {
            const kernel = kernelOf(at);
            const values = await kernel.data();
            kernel.dispose();
            await map.approximate([values], task.part(at / maps.length, (at + 1) / maps.length));
          }
        },
        async export() {
          const biases = await valuesOf(weights, `${name}.bias`);
          const exports = maps.map((map, at) =>
            map.export(biases.subarray(at * node.outputs, (at + 1) * node.outputs)),
          );
          return { maps: await Promise.all(exports) };
        },
      };
    }
    case "embedding": {
      const table = copy("embeddings", given.embeddings) as Tensor;
      return plain(
        ([x]) =>
          tf.reshape(tf.gather(table, tf.cast(tf.reshape(x, [-1]), "int32")), [-1, ...output]),
        () => valuesOf(weights, `${name}.embeddings`),
      );
    }
    case "normalize": {
      const normalize = batchNorm(weights, name, output[output.length - 1]);
      tf.tidy(() => {
        const variance = tf.add(given.moving_variance as Tensor, epsilon - EPSILON);
        const parts = { scale: given.gamma, shift: given.beta, mean: given.moving_mean, variance };
        for (const [part, from] of Object.entries(parts))
          if (from) weights.variables.get(`${name}.${part}`)?.assign(tf.add(from, 0));
      });
      return plain(
        ([x], { rate }) => normalize(x, { training: rate !== undefined, rate }),
        async () =>
          Float32Array.from((await foldNormalization(weights, name)).flatMap((part) => [...part])),
      );
    }
    case "activation":
      return plain(([x]) => activate(node.activation, x));
    case "max":
    case "mean": {
      const pool = node.op === "max" ? tf.maxPool : tf.avgPool;
      const padding = node.padding.some(Boolean) ? "same" : "valid";
      return plain(([x]) => pool(x as Tensor4D, [...node.size], [...node.stride], padding));
    }
    case "pad":
      return plain(([x]) => tf.pad(x, pairsOf(node.padding)));
    case "dropout":
      return plain(([x], { noise }) => (noise ? dropout(x, node.rate, noise) : x));
    case "add":
      return plain((inputs) => inputs.reduce((sum, x) => tf.add(sum, x)));
    default:
      return plain(([x]) => tf.reshape(x, [-1, ...output]));
  }
}
