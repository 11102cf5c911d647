/** A network as plain data, which training and the packed runtime both follow. Channels come last. */

import { checkStored, quote } from "@tracta/core";
import { sizeOf } from "@tracta/numerics";
import { isCount } from "../../files.js";

/** A sum-product form with a budget, one matrix of -1, 0 and 1, or one real matrix. */
export type LayerForm = "strassen" | "ternary" | "full";

export const FORMS: readonly LayerForm[] = ["strassen", "ternary", "full"];
export const ACTIVATIONS = [
  "linear",
  "relu",
  "relu6",
  "elu",
  "tanh",
  "sigmoid",
  "hardSigmoid",
  "softplus",
  "softmax",
] as const;
export type Activation = (typeof ACTIVATIONS)[number];

type Pair = readonly [number, number];
/** Top, bottom, left and right. */
export type Padding = readonly [number, number, number, number];

export interface Window {
  readonly size: Pair;
  readonly stride: Pair;
  readonly padding: Padding;
}

export interface Linear {
  readonly form: LayerForm;
  /** Channels, or an LSTM's units. */
  readonly outputs: number;
  /** The hidden units of a sum-product form. */
  readonly budget: number;
}

export type Convolution = {
  readonly op: "convolution";
  readonly patch: number;
  readonly groups: number;
} & Linear &
  Window;
export type Lstm = {
  readonly op: "lstm";
  readonly sequences: boolean;
  readonly activation: Activation;
  readonly gate: Activation;
} & Linear;

export type Operation =
  | { readonly op: "input"; readonly shape: readonly number[] }
  | ({ readonly op: "dense" } & Linear)
  | Convolution
  | Lstm
  | { readonly op: "embedding"; readonly tokens: number; readonly outputs: number }
  | { readonly op: "activation"; readonly activation: Activation }
  | ({ readonly op: "max" | "mean" } & Window)
  | { readonly op: "pad"; readonly padding: Padding }
  | { readonly op: "reshape"; readonly shape: readonly number[] }
  | { readonly op: "dropout"; readonly rate: number }
  | { readonly op: "normalize" | "add" };

/** `from` lists earlier nodes. The first node is the input, and the last the output. */
export type Node = Operation & { readonly name: string; readonly from: readonly number[] };

export interface Graph {
  readonly nodes: readonly Node[];
  /** By node, the shape of one example's output. */
  readonly shapes: readonly (readonly number[])[];
}

const isList = (list: readonly number[], least: number, length = list?.length): boolean =>
  Array.isArray(list) && list.length === length && list.every((size) => isCount(size, least));

function slide({ size, stride, padding }: Window, input: readonly number[]): number[] {
  if (!(input.length === 3 && isList(size, 1, 2) && isList(stride, 1, 2) && isList(padding, 0, 4)))
    return [NaN];
  return [0, 1].map(
    (axis) =>
      Math.floor(
        (input[axis] + padding[2 * axis] + padding[2 * axis + 1] - size[axis]) / stride[axis],
      ) + 1,
  );
}

/** A node's output shape, or undefined if its settings do not suit its inputs. */
export function shapeOf(
  node: Node,
  inputs: readonly (readonly number[])[],
): readonly number[] | undefined {
  const [input] = inputs;
  if (node.op === "input") return inputs.length === 0 ? node.shape : undefined;
  if (!input || (node.op !== "add" && inputs.length > 1)) return undefined;
  const linear = ({ form, budget }: Linear): boolean => FORMS.includes(form) && isCount(budget);
  const when = (holds: boolean, shape: readonly number[]) => (holds ? shape : undefined);
  switch (node.op) {
    case "dense":
      return when(linear(node), input.with(-1, node.outputs));
    case "convolution": {
      const { patch, groups, budget, form } = node;
      const cut =
        isCount(patch) && isCount(groups) && budget % groups === 0 && input[2] % groups === 0;
      const plain = form === "strassen" || patch * groups === 1;
      return when(linear(node) && cut && plain, [...slide(node, input), node.outputs]);
    }
    case "lstm": {
      const known = [node.activation, node.gate].every(
        (name) => name !== "softmax" && ACTIVATIONS.includes(name),
      );
      return when(
        linear(node) && known && input.length === 2,
        node.sequences ? [input[0], node.outputs] : [node.outputs],
      );
    }
    case "embedding":
      return when(isCount(node.tokens), [...input, node.outputs]);
    case "activation":
      return when(ACTIVATIONS.includes(node.activation), input);
    case "max":
    case "mean":
      return [...slide(node, input), input[2]];
    case "pad":
      return [...slide({ ...node, size: [1, 1], stride: [1, 1] }, input), input[2]];
    case "reshape":
      return when(isList(node.shape, 1) && sizeOf(node.shape) === sizeOf(input), node.shape);
    case "add":
      return when(
        inputs.every((other) => String(other) === String(input)),
        input,
      );
    case "dropout":
    case "normalize":
      return input;
  }
}

/** Checks nodes that may come from any file. The kernel trusts the sizes that follow from them. */
export function linkGraph(nodes: readonly Node[]): Graph {
  checkStored(Array.isArray(nodes) && nodes.length > 0, "it has no layers");
  const shapes: (readonly number[])[] = [];
  for (const node of nodes as readonly Node[]) {
    const linked =
      typeof node?.name === "string" &&
      Array.isArray(node.from) &&
      node.from.every((at) => isCount(at, 0, shapes.length - 1)) &&
      (node.op === "input") === (shapes.length === 0);
    const shape = linked
      ? shapeOf(
          node,
          node.from.map((at) => shapes[at]),
        )
      : undefined;
    checkStored(
      shape && isList(shape, 1) && shape.length > 0 && isCount(sizeOf(shape)),
      `the layer ${quote(String(node?.name))} does not suit its input`,
    );
    shapes.push(shape);
  }
  return { nodes, shapes };
}

/** How a convolution that makes a patch of outputs at a time covers its input. */
export function tiling(
  { size, stride, padding, patch }: Convolution,
  input: readonly number[],
  output: readonly number[],
): Window & { readonly tiles: Pair } {
  const pair = (of: (axis: number) => number): Pair => [of(0), of(1)];
  const tiles = pair((axis) => Math.ceil(output[axis] / patch));
  const after = pair((axis) =>
    Math.max(
      0,
      (tiles[axis] * patch - 1) * stride[axis] + size[axis] - input[axis] - padding[2 * axis],
    ),
  );
  return {
    tiles,
    size: pair((axis) => (patch - 1) * stride[axis] + size[axis]),
    stride: pair((axis) => patch * stride[axis]),
    padding: [padding[0], after[0], padding[2], after[1]],
  };
}

/** One linear map of a layer. Without the form `strassen`, its units are its outputs. */
export interface MapSize {
  readonly form: LayerForm;
  /** What one unit reads: within its own group. */
  readonly inputs: number;
  readonly units: number;
  readonly outputs: number;
  readonly groups: number;
  /** How often one example applies it. */
  readonly uses: number;
}

/** A layer's maps. An LSTM has eight: those of its input for the four gates, then the recurrent ones. */
export function mapsOf({ nodes, shapes }: Graph, index: number): MapSize[] {
  const node = nodes[index];
  if (node.op !== "dense" && node.op !== "convolution" && node.op !== "lstm") return [];
  const input = shapes[node.from[0]];
  const width = input[input.length - 1];
  const map = (inputs: number, outputs: number, uses: number, groups = 1): MapSize => ({
    form: node.form,
    inputs,
    outputs,
    uses,
    groups,
    units: node.form === "strassen" ? node.budget : outputs,
  });
  if (node.op === "dense") return [map(width, node.outputs, sizeOf(input) / width)];
  if (node.op === "lstm")
    return Array.from({ length: 8 }, (_, at) =>
      map(at < 4 ? width : node.outputs, node.outputs, input[0]),
    );
  const { size, tiles } = tiling(node, input, shapes[index]);
  return [
    map(
      (sizeOf(size) * width) / node.groups,
      node.patch ** 2 * node.outputs,
      sizeOf(tiles),
      node.groups,
    ),
  ];
}

/** A map's numbers. Matrices are stored as inputs by outputs. */
export interface MapValues {
  /** Signs, or for the form `full` real weights. */
  readonly first: Int8Array | Float32Array;
  /** One for each unit, unless the form is `full`. */
  readonly scale?: Float32Array;
  /** Only for the form `strassen`. */
  readonly second?: Int8Array;
  readonly bias: Float32Array;
}

/** `table` is an embedding, or a normalisation's scales followed by its shifts. */
export interface NodeValues {
  readonly maps: readonly MapValues[];
  readonly table?: Float32Array;
}

export function tableSize({ nodes, shapes }: Graph, index: number): number {
  const node = nodes[index];
  if (node.op === "embedding") return node.tokens * node.outputs;
  return node.op === "normalize" ? 2 * shapes[index][shapes[index].length - 1] : 0;
}
