/** The network of `heads/network.ts`, differentiable, and its first weights. */

import type { Tensor } from "@tensorflow/tfjs";
import type { Random } from "@tracta/core";
import { tensorFlow } from "@tracta/neural";
import { sizeOf, sumOf } from "@tracta/numerics";
import type { HeadDesign, HeadLayout } from "../heads/design.js";
import type { HeadContents } from "../heads/head.js";
import { type Circuits, slices } from "./loss.js";
import type { Targets } from "./windows.js";

export type Variables = Readonly<Record<string, Tensor>>;

/** The chance with which a hidden variable starts out keeping its parent's state. */
const STAYING = 0.8;
const BIAS_NOISE = 0.5;

/** The mean of each column, and the inverse of its deviation. */
export function standardization(rows: Float32Array, size: number): [number[], number[]] {
  const count = rows.length / size;
  const means = new Array<number>(size).fill(0);
  const squares = new Array<number>(size).fill(0);
  for (let at = 0; at < rows.length; at++) means[at % size] += rows[at] / count;
  for (let at = 0; at < rows.length; at++)
    squares[at % size] += (rows[at] - means[at % size]) ** 2 / count;
  const floor = 1e-12 + (1e-4 * sumOf(squares)) / size;
  return [means, squares.map((variance) => 1 / Math.sqrt(variance + floor))];
}

export function initialArrays(
  design: HeadDesign,
  { shapes, positions, inputs }: HeadLayout,
  logShares: Float32Array,
  random: Random,
): Record<string, Float32Array> {
  const { rank, shortlist } = design;
  const arrays = Object.fromEntries(
    Object.entries(shapes).map(([name, shape]) => [name, new Float32Array(sizeOf(shape))]),
  );
  const fill = (name: string, value: (at: number) => number): void => {
    for (let at = 0; at < (arrays[name]?.length ?? 0); at++) arrays[name][at] = value(at);
  };
  fill("trunk.weights", () => random.normal() / Math.sqrt(inputs));
  // States that start alike would stay alike.
  fill(
    "leaves.bias",
    (at) => logShares[at % shortlist] + (rank > 1 ? BIAS_NOISE * random.normal() : 0),
  );
  const diagonal = Math.log((STAYING * Math.max(1, rank - 1)) / (1 - STAYING));
  fill("sums.bias", (at) =>
    at >= rank && at % rank === (Math.floor(at / rank) - 1) % rank ? diagonal : 0,
  );
  // The model's own logits are the best guess at the pending token.
  const first = (arrays["leaves.carry"]?.length ?? 0) / positions;
  fill("leaves.carry", (at) => Number(design.pending === "evidence" && at < first));
  for (const name of Object.keys(shapes).filter((name) => name.endsWith(".down"))) {
    fill(name, () => random.normal() / Math.sqrt(shapes[name][0]));
  }
  return arrays;
}

/** Starts from a trained head. If that is fully factorised, each state gets a noisy copy of its leaves. */
export function inherit(
  arrays: Record<string, Float32Array>,
  design: HeadDesign,
  parent: HeadContents,
  random: Random,
): void {
  const { rank, shortlist } = design;
  const alike = parent.design.rank === rank;
  for (const [name, values] of Object.entries(arrays)) {
    const source = parent.arrays[name];
    const byState =
      name === "leaves.bias" || (name === "leaves.weights" && design.leaves === "full");
    if (alike || !byState) {
      if (source?.length === values.length) values.set(source);
      continue;
    }
    for (let at = 0; at < values.length; at++) {
      const from = Math.floor(at / (rank * shortlist)) * shortlist + (at % shortlist);
      values[at] = source[from] + (name === "leaves.bias" ? BIAS_NOISE * random.normal() : 0);
    }
  }
}

export interface HeadInputs {
  readonly states: Tensor;
  readonly pending?: Tensor;
  /** Multiplies rows by the shortlist's unembedding, for factored leaves. */
  readonly unembed?: (vectors: Tensor) => Tensor;
}

/** The leaves at the targets' symbols only, since the loss needs no others. */
function leavesAt(
  design: HeadDesign,
  positions: number,
  variables: Variables,
  features: Tensor,
  inputs: HeadInputs,
  { symbols, choices }: Targets,
): Tensor {
  const tf = tensorFlow();
  const { rank, shortlist } = design;
  const [windows] = features.shape;
  const shape = [positions, windows, choices + 1];
  const pick = (
    table: Tensor,
    width: number,
    line: (position: number, window: number) => number,
  ): Tensor => {
    const places = symbols.map((symbol, at) => {
      const cell = Math.floor(at / (choices + 1));
      return line(Math.floor(cell / windows), cell % windows) * shortlist + symbol;
    });
    return tf.reshape(tf.gather(tf.reshape(table, [-1, width]), tf.tensor1d(places, "int32")), [
      ...shape,
      width,
    ]);
  };
  const projected = tf.matMul(features, variables["leaves.weights"]);
  if (design.leaves === "full") {
    const logits = tf.add(
      tf.reshape(projected, [windows, positions, rank, shortlist]),
      variables["leaves.bias"],
    );
    const bySymbol = tf.transpose(tf.softmax(logits), [0, 1, 3, 2]);
    return pick(bySymbol, rank, (position, window) => window * positions + position);
  }
  const size = inputs.states.shape[1] as number;
  const centred = tf.sub(inputs.states, tf.slice(variables["input.shift"], 0, size));
  const vectors = tf.add(
    tf.transpose(tf.reshape(projected, [windows, positions, size]), [1, 0, 2]),
    tf.mul(tf.expandDims(variables["leaves.carry"], 1), centred),
  );
  const logits = inputs.unembed?.(tf.reshape(vectors, [-1, size])) as Tensor;
  const shared = tf.reshape(tf.softmax(logits), [positions, windows, shortlist]);
  const own = tf.transpose(tf.softmax(variables["leaves.bias"]), [0, 2, 1]);
  const totals = tf.add(tf.expandDims(tf.matMul(shared, own), 2), 1e-15);
  const common = pick(shared, 1, (position, window) => position * windows + window);
  return tf.div(
    tf.mul(
      common,
      pick(own, rank, (position) => position),
    ),
    totals,
  );
}

export function circuitsOf(
  design: HeadDesign,
  layout: HeadLayout,
  variables: Variables,
  inputs: HeadInputs,
  targets: Targets,
): Circuits {
  const tf = tensorFlow();
  const { rank } = design;
  const { states, pending } = inputs;
  const joined = pending ? tf.concat([states, pending], 1) : states;
  let features = tf.mul(tf.sub(joined, variables["input.shift"]), variables["input.scale"]);
  if (design.hidden > 0) {
    features = tf.relu(
      tf.add(tf.matMul(features, variables["trunk.weights"]), variables["trunk.bias"]),
    );
  }
  const driven = tf.matMul(features, variables["sums.weights"]);
  const bias = tf.expandDims(variables["sums.bias"], 0);
  const count = layout.route.transitions;
  const contextual = design.transitions === "contextual";
  const logits = contextual ? tf.add(driven, bias) : bias;
  const first = tf.slice(logits, [0, 0], [-1, rank]);
  const rest = (): Tensor =>
    tf.reshape(tf.slice(logits, [0, rank], [-1, -1]), [-1, count, rank, rank]);
  return {
    prior: tf.softmax(contextual ? first : tf.add(driven, first)),
    transitions: count > 0 ? slices(tf.softmax(rest()), 1) : [],
    leaves: leavesAt(design, layout.positions, variables, features, inputs, targets),
  };
}
