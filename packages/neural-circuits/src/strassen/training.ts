/** The three phases of training, and distillation. */

import type { Tensor } from "@tensorflow/tfjs";
import {
  createRandom,
  createTask,
  invalidData,
  invalidOption,
  is,
  readOptions,
  type Task,
} from "@tracta/core";
import {
  adam,
  gradientsOf,
  linearDecay,
  sgd,
  tensorFlow,
  train,
  type Weights,
} from "@tracta/neural";
import { sizeOf } from "@tracta/numerics";
import type { Evaluation, Examples, PhaseOptions, PhaseScores } from "./api.js";
import type { Pass } from "./maps.js";
import type { Graph } from "./packed/graph.js";
import { readExamples } from "./packed/network.js";
import { checkTokens } from "./packed/operations.js";

/** A network as training sees it. */
export interface Trainee {
  readonly graph: Graph;
  readonly weights: Weights;
  readonly pretrained: boolean;
  /** @param logits - Whether to leave out a final softmax. */
  forward(x: Tensor, pass: Pass, logits?: boolean): Tensor;
}

const RULES = {
  optimizer: is.oneOf(["adam", "sgd"]),
  batchSize: is.whole(1, 2 ** 30),
  weightDecay: is.real(0),
  clipNorm: is.real(0),
  seed: is.whole(),
};
const PHASES = ["real", "quantized", "frozen"] as const;
const REFRESH_BATCHES = 32;

export function readInputs({ nodes, shapes }: Graph, inputs: ArrayLike<number>): Float32Array {
  const cells = readExamples(inputs, shapes[0]);
  for (const node of nodes)
    if (node.op === "embedding" && node.from[0] === 0) checkTokens(node.name, node.tokens, cells);
  return cells;
}

/** How many examples to evaluate at a time. */
export const batchOf = ({ shapes }: Graph): number =>
  Math.max(1, Math.min(512, Math.floor(2 ** 19 / Math.max(...shapes.map(sizeOf)))));

class Batches {
  readonly count: number;
  readonly classes?: number;
  readonly #inputs: Float32Array;
  readonly #wanted: Float32Array;

  constructor(
    readonly graph: Graph,
    examples: Examples,
  ) {
    const { inputs, labels, targets } = examples ?? {};
    const output = graph.shapes[graph.shapes.length - 1];
    const last = graph.nodes[graph.nodes.length - 1];
    if (!labels === !targets) throw invalidData('Give the examples either "labels" or "targets".');
    this.#inputs = readInputs(graph, inputs);
    this.count = this.#inputs.length / sizeOf(graph.shapes[0]);
    const shape = labels ? output.slice(0, -1) : output;
    this.#wanted = readExamples(labels ?? targets ?? [], shape, labels ? "labels" : "targets");
    if (this.count === 0 || this.#wanted.length !== this.count * sizeOf(shape)) {
      throw invalidData(
        `There are ${this.count} inputs, and answers for ${this.#wanted.length / sizeOf(shape)}. Give as many of both, and at least one.`,
      );
    }
    if (!labels) return;
    this.classes = output[output.length - 1];
    if (this.classes < 2 || (last.op === "activation" && last.activation !== "softmax"))
      throw invalidData(
        'Labels need a model that ends in a softmax or in logits. Give "targets" instead.',
      );
    checkTokens(last.name, this.classes, this.#wanted);
  }

  inputs(rows: Int32Array): Tensor {
    return tensorFlow().tensor(this.#take(this.#inputs, rows), [
      rows.length,
      ...this.graph.shapes[0],
    ]);
  }

  /** The targets, or the labels as rows of 0 and 1. */
  wanted(rows: Int32Array): Tensor {
    const { classes = 0, graph } = this;
    const cells = this.#take(this.#wanted, rows);
    const hot = new Float32Array(cells.length * classes);
    for (let at = 0; classes > 0 && at < cells.length; at++) hot[at * classes + cells[at]] = 1;
    return tensorFlow().tensor(classes > 0 ? hot : cells, [
      rows.length,
      ...graph.shapes[graph.shapes.length - 1],
    ]);
  }

  loss(output: Tensor, wanted: Tensor): Tensor {
    const tf = tensorFlow();
    if (!this.classes) return tf.mean(tf.square(tf.sub(output, wanted)));
    return tf.mul(tf.mean(tf.mul(tf.logSoftmax(output), wanted)), -this.classes);
  }

  #take(cells: Float32Array, rows: Int32Array): Float32Array {
    const size = cells.length / this.count;
    const taken = new Float32Array(rows.length * size);
    for (const [at, row] of rows.entries())
      taken.set(cells.subarray(row * size, (row + 1) * size), at * size);
    return taken;
  }
}

export async function evaluate(
  net: Trainee,
  examples: Examples,
  phase: Pass["phase"],
  task: Task,
): Promise<Evaluation> {
  const tf = tensorFlow();
  const data = new Batches(net.graph, examples);
  const size = batchOf(net.graph);
  let loss = 0;
  let accuracy = 0;
  for (let first = 0; first < data.count; first += size) {
    await task.pause();
    const rows = Int32Array.from(
      { length: Math.min(size, data.count - first) },
      (_, at) => first + at,
    );
    const scores = tf.tidy(() => {
      const output = net.forward(data.inputs(rows), { phase }, Boolean(data.classes));
      const wanted = data.wanted(rows);
      const right = tf.cast(tf.equal(tf.argMax(output, -1), tf.argMax(wanted, -1)), "float32");
      return tf.stack([data.loss(output, wanted), tf.mean(right)]);
    });
    const [own, right] = await scores.data();
    scores.dispose();
    loss += (own * rows.length) / data.count;
    accuracy += (right * rows.length) / data.count;
  }
  return data.classes ? { loss, accuracy } : { loss };
}

function readPhases(name: string, values: readonly number[]): readonly number[] {
  if (
    Array.isArray(values) &&
    values.length === 3 &&
    values.every((value) => Number.isFinite(value) && value >= 0)
  )
    return values;
  throw invalidOption(
    `The option "${name}" must be three numbers of at least 0, one for each phase.`,
  );
}

export async function trainPhases(
  net: Trainee,
  examples: Examples,
  options: PhaseOptions,
  teacher?: Trainee,
): Promise<PhaseScores> {
  const tf = tensorFlow();
  const settings = readOptions("train", options, RULES, [
    "epochs",
    "rates",
    "teacher",
    "validation",
  ]);
  const { optimizer: method = "adam", batchSize = 128, weightDecay, clipNorm, seed = 0 } = settings;
  const epochs = readPhases("epochs", options.epochs ?? [4, 2, 1]);
  const rates = readPhases(
    "rates",
    options.rates ?? (method === "sgd" ? [0.03, 0.01, 0.003] : [0.003, 0.001, 0.0003]),
  );
  const ends = ({ graph: { shapes } }: Trainee): string => `[${shapes[0]}] to [${shapes.at(-1)}]`;
  if (teacher && ends(teacher) !== ends(net))
    throw invalidOption(
      `The teacher maps ${ends(teacher)}, but this network ${ends(net)}. Give one with the same shapes.`,
    );
  const data = new Batches(net.graph, examples);
  const task = createTask(options);
  const random = createRandom(seed);
  if (options.validation) new Batches(net.graph, options.validation);
  const logits = Boolean(data.classes);
  const perEpoch = Math.ceil(data.count / batchSize);
  const scores: Record<string, Evaluation> = {};

  /** Replaces the running moments, which lag behind the weights, and knew nothing of quantisation. */
  async function settle(stage: keyof PhaseScores, phase: Pass["phase"]): Promise<void> {
    const normalizes = [...net.weights.variables.values()].some(({ trainable }) => !trainable);
    const order = random.permutation(data.count);
    const size = Math.min(data.count, Math.max(batchSize, 64));
    for (
      let batch = 0;
      normalizes && batch < Math.min(REFRESH_BATCHES, Math.floor(data.count / size));
      batch++
    ) {
      await task.pause();
      const rows = order.subarray(batch * size, (batch + 1) * size);
      tf.tidy(() => void net.forward(data.inputs(rows), { phase, rate: 1 / (batch + 1) }));
    }
    if (options.validation) scores[stage] = await evaluate(net, options.validation, phase, task);
  }

  function gradients(
    phase: Pass["phase"],
    rows: Int32Array,
    noise: Pass["noise"],
  ): ReturnType<typeof gradientsOf> {
    const [x, wanted] = tf.tidy(() => {
      const inputs = data.inputs(rows);
      const own = data.wanted(rows);
      const taught = teacher?.forward(inputs, { phase: "frozen" }, logits);
      // Both losses are linear in the wanted output, up to a constant, so one term serves for the two.
      return [inputs, taught ? tf.div(tf.add(own, logits ? tf.softmax(taught) : taught), 2) : own];
    });
    try {
      return gradientsOf(net.weights, () =>
        tf.mul(
          data.loss(net.forward(x, { phase, rate: 0.1, noise }, logits), wanted),
          teacher ? 2 : 1,
        ),
      );
    } finally {
      tf.dispose([x, wanted]);
    }
  }

  if (net.pretrained) {
    const rows = random
      .permutation(data.count)
      .subarray(0, Math.max(batchSize, batchOf(net.graph)));
    tf.tidy(() => void net.forward(data.inputs(rows), { phase: "real", calibrate: true }));
  }
  const total = epochs.reduce((sum, count) => sum + count);
  let done = 0;
  for (const [at, phase] of PHASES.entries()) {
    if (phase === "quantized") await settle("justQuantized", "frozen");
    const steps = Math.ceil(epochs[at] * perEpoch);
    if (steps === 0) continue;
    const shared = { rate: linearDecay({ from: rates[at], to: 0, steps }), weightDecay, clipNorm };
    const optimizer = method === "sgd" ? sgd({ ...shared, momentum: 0.9 }) : adam(shared);
    try {
      await train(net.weights, {
        ...task.part(done / total, (done + epochs[at]) / total).asOptions(),
        ...{ optimizer, steps, batchSize, rows: data.count, seed: random.integer(2 ** 31) },
        gradients: ({ rows, noise }) => gradients(phase, rows, noise),
      });
    } finally {
      optimizer.dispose();
    }
    done += epochs[at];
    await settle(phase, phase);
  }
  return scores;
}
