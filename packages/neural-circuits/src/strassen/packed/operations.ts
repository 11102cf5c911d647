/** Each node of a packed network, as a function of a batch. */
import { invalidData, quote } from "@tracta/core";
import { sizeOf } from "@tracta/numerics";
import {
  type Activation,
  type Convolution,
  type Graph,
  type Lstm,
  mapsOf,
  type NodeValues,
  type Padding,
  tiling,
  type Window,
} from "./graph.js";
import { type Apply, type Machine, steps } from "./machine.js";

export type Step = (inputs: readonly Float32Array[], count: number) => Float32Array;
type Shape = readonly number[];

const FUNCTIONS: Readonly<Record<Exclude<Activation, "softmax">, (x: number) => number>> = {
  linear: (x) => x,
  relu: (x) => (x + Math.abs(x)) / 2,
  relu6: (x) => Math.min(6, Math.max(0, x)),
  elu: (x) => (x > 0 ? x : Math.expm1(x)),
  tanh: Math.tanh,
  sigmoid: (x) => 1 / (1 + Math.exp(-x)),
  hardSigmoid: (x) => Math.min(1, Math.max(0, 0.2 * x + 0.5)),
  softplus: (x) => Math.max(0, x) + Math.log1p(Math.exp(-Math.abs(x))),
};

function activate(x: Float32Array, name: Activation, width: number): Float32Array {
  const y = new Float32Array(x.length);
  if (name === "relu") {
    // The commonest has its own loop, which a call through the table would slow severalfold.
    for (let at = 0; at < x.length; at++) y[at] = (x[at] + Math.abs(x[at])) / 2;
  } else if (name === "softmax") {
    for (let start = 0; start < x.length; start += width) {
      let largest = -Infinity;
      let total = 0;
      for (let at = start; at < start + width; at++) largest = Math.max(largest, x[at]);
      for (let at = start; at < start + width; at++) {
        y[at] = Math.exp(x[at] - largest);
        total += y[at];
      }
      for (let at = start; at < start + width; at++) y[at] /= total;
    }
  } else {
    const apply = FUNCTIONS[name];
    for (let at = 0; at < x.length; at++) y[at] = apply(x[at]);
  }
  return y;
}

/** Adds a border of zeros to images, or with negative sizes at the bottom and right, crops them. */
function frame(
  x: Float32Array,
  [height, width, channels]: Shape,
  [top, bottom, left, right]: Padding,
): Float32Array {
  if (!(top || bottom || left || right)) return x;
  const tall = height + top + bottom;
  const wide = width + left + right;
  const count = x.length / (height * width * channels);
  const y = new Float32Array(count * tall * wide * channels);
  const line = (width + Math.min(0, right)) * channels;
  for (let image = 0; image < count; image++) {
    for (let row = 0; row < height + Math.min(0, bottom); row++) {
      const from = (image * height + row) * width * channels;
      y.set(x.subarray(from, from + line), ((image * tall + row + top) * wide + left) * channels);
    }
  }
  return y;
}

/** The offsets of the points of a grid, given each axis's count and step. The last varies fastest. */
function grid(...axes: (readonly [count: number, step: number])[]): Int32Array {
  let offsets = Int32Array.of(0);
  for (const [count, step] of axes) {
    const finer = new Int32Array(offsets.length * count);
    for (let outer = 0, at = 0; outer < offsets.length; outer++)
      for (let inner = 0; inner < count; inner++) finer[at++] = offsets[outer] + inner * step;
    offsets = finer;
  }
  return offsets;
}

function convolve(
  node: Convolution,
  input: Shape,
  output: Shape,
  load: (taps: Parameters<Machine["load"]>[2]) => Apply,
): Step {
  const { size, stride, padding, tiles } = tiling(node, input, output);
  const { patch, outputs } = node;
  const channels = input[2];
  const line = (input[1] + padding[2] + padding[3]) * channels;
  const image = (input[0] + padding[0] + padding[1]) * line;
  const whole = [tiles[0] * patch, tiles[1] * patch, outputs];
  const outLine = whole[1] * outputs;
  const apply = load({
    channels,
    inputs: grid([size[0], line], [size[1] * channels, 1]),
    outputs: grid([patch, outLine], [patch * outputs, 1]),
  });
  return ([x], count) => {
    const y = apply(
      frame(x, input, padding),
      grid([count, image], [tiles[0], stride[0] * line], [tiles[1], stride[1] * channels]),
      grid([count * tiles[0], patch * outLine], [tiles[1], patch * outputs]),
      count * sizeOf(whole),
    );
    return frame(y, whole, [0, output[0] - whole[0], 0, output[1] - whole[1]]);
  };
}

function pool(
  largest: boolean,
  { size, stride, padding }: Window,
  [height, width, channels]: Shape,
  output: Shape,
): Step {
  return ([x], count) => {
    const y = new Float32Array(count * sizeOf(output)).fill(largest ? -Infinity : 0);
    for (let pixel = 0, to = 0; to < y.length; pixel++, to += channels) {
      const image = Math.floor(pixel / (output[0] * output[1]));
      const top = (Math.floor(pixel / output[1]) % output[0]) * stride[0] - padding[0];
      const left = (pixel % output[1]) * stride[1] - padding[2];
      let cells = 0;
      for (let row = Math.max(0, top); row < Math.min(height, top + size[0]); row++) {
        for (
          let column = Math.max(0, left);
          column < Math.min(width, left + size[1]);
          column++, cells++
        ) {
          const from = ((image * height + row) * width + column) * channels;
          for (let at = 0; at < channels; at++)
            y[to + at] = largest ? Math.max(y[to + at], x[from + at]) : y[to + at] + x[from + at];
        }
      }
      for (let at = 0; !largest && at < channels; at++) y[to + at] /= cells;
    }
    return y;
  };
}

function recur(node: Lstm, [times, width]: Shape, maps: readonly Apply[], machine: Machine): Step {
  const units = node.outputs;
  const [gate, squash] = [node.gate, node.activation].map((name) => FUNCTIONS[name as "tanh"]);
  return ([x], count) => {
    const rows = count * times;
    const states = steps(count, units);
    const starts = steps(rows, width);
    const outStarts = steps(rows, units);
    const [xi, xf, xg, xo] = maps
      .slice(0, 4)
      .map((apply) => apply(x, starts, outStarts, rows * units));
    const hidden = new Float32Array(count * units);
    const cell = new Float32Array(count * units);
    const all = new Float32Array(rows * units);
    for (let time = 0; time < times; time++) {
      const [hi, hf, hg, ho] = maps
        .slice(4)
        .map((apply) => apply(hidden, states, states, hidden.length));
      for (let row = 0; row < count; row++) {
        for (
          let own = row * units, at = (row * times + time) * units;
          own < (row + 1) * units;
          own++, at++
        ) {
          cell[own] =
            gate(xf[at] + hf[own]) * cell[own] + gate(xi[at] + hi[own]) * squash(xg[at] + hg[own]);
          hidden[own] = gate(xo[at] + ho[own]) * squash(cell[own]);
          all[at] = hidden[own];
        }
      }
      machine.multiplications += 3 * hidden.length;
    }
    return node.sequences ? all : hidden;
  };
}

export function checkTokens(name: string, tokens: number, x: Float32Array): void {
  const stray = x.find((token) => !(Number.isInteger(token) && token >= 0 && token < tokens));
  if (stray === undefined) return;
  throw invalidData(
    `The layer ${quote(name)} takes whole numbers from 0 to ${tokens - 1}, not ${stray}.`,
  );
}

export function stepOf(graph: Graph, index: number, values: NodeValues, machine: Machine): Step {
  const node = graph.nodes[index];
  const output = graph.shapes[index];
  const input = graph.shapes[node.from[0]];
  const width = output[output.length - 1];
  const sizes = mapsOf(graph, index);
  const { maps, table = new Float32Array(0) } = values;
  switch (node.op) {
    case "dense": {
      const [{ inputs, uses }] = sizes;
      const apply = machine.load(sizes[0], maps[0]);
      return ([x], count) =>
        apply(x, steps(count * uses, inputs), steps(count * uses, width), count * uses * width);
    }
    case "convolution":
      return convolve(node, input, output, (taps) => machine.load(sizes[0], maps[0], taps));
    case "lstm":
      return recur(
        node,
        input,
        sizes.map((size, at) => machine.load(size, maps[at])),
        machine,
      );
    case "embedding":
      return ([x]) => {
        checkTokens(node.name, node.tokens, x);
        const y = new Float32Array(x.length * width);
        for (let at = 0; at < x.length; at++)
          y.set(table.subarray(x[at] * width, (x[at] + 1) * width), at * width);
        return y;
      };
    case "activation":
      return ([x]) => activate(x, node.activation, width);
    case "max":
    case "mean": {
      const step = pool(node.op === "max", node, input, output);
      return (inputs, count) => {
        if (node.op === "mean") machine.multiplications += count * sizeOf(output);
        return step(inputs, count);
      };
    }
    case "pad":
      return ([x]) => frame(x, input, node.padding);
    case "normalize":
      return ([x]) => {
        const y = new Float32Array(x.length);
        for (let start = 0; start < x.length; start += width)
          for (let at = 0; at < width; at++)
            y[start + at] = x[start + at] * table[at] + table[width + at];
        machine.multiplications += x.length;
        return y;
      };
    case "add":
      return ([first, ...others]) => {
        const y = first.slice();
        for (const other of others) for (let at = 0; at < y.length; at++) y[at] += other[at];
        return y;
      };
    default:
      return ([x]) => x;
  }
}
