/** Tschannen, Khanna and Anandkumar, "StrassenNets: Deep Learning with a Multiplication Budget", 2018. */
import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import type { LayersModel, Tensor } from "@tensorflow/tfjs";
import { setUpTensorFlow } from "@tracta/neural";
import type { PackedNetwork } from "@tracta/neural-circuits/packed";
import {
  type ConversionOptions,
  convertModel,
  type PhaseOptions,
  type StrassenNet,
  searchAlgorithm,
  verifyAlgorithm,
} from "@tracta/neural-circuits/strassen";
import { dataFile } from "@tracta/testing";
import { mean } from "../circuits/binary-sets.js";
import type { Marks } from "../marks.js";
import type { Parts } from "../runner.js";
import { measure } from "../timing.js";

interface Labelled {
  readonly inputs: Float32Array;
  readonly labels: Uint8Array;
}

const { tf } = await setUpTensorFlow({ backend: "cpu" });
const PERCENT = { unit: "%", digits: 4 };
const unzip = (file: string): Uint8Array => gunzipSync(readFileSync(dataFile(file)));
const seeded = (seed: number) => ({ kernelInitializer: tf.initializers.glorotUniform({ seed }) });

/** Pixels are centred on the mean of the training pixels. */
function mnist(part: "train" | "t10k"): Labelled {
  const pixels = unzip(`mnist/${part}-images-idx3-ubyte.gz`).subarray(16);
  const inputs = new Float32Array(pixels.length);
  for (let at = 0; at < pixels.length; at++) inputs[at] = pixels[at] / 255 - 0.1307;
  return { inputs, labels: unzip(`mnist/${part}-labels-idx1-ubyte.gz`).subarray(8) };
}

async function score(
  packed: PackedNetwork,
  { inputs, labels }: Labelled,
): Promise<{ accuracy: number; perplexity: number }> {
  const outputs = await packed.predict(inputs);
  const classes = outputs.length / labels.length;
  let [right, loss] = [0, 0];
  for (const [at, label] of labels.entries()) {
    const row = outputs.subarray(at * classes, (at + 1) * classes);
    right += Number(row.indexOf(Math.max(...row)) === label);
    loss -= Math.log(row[label]);
  }
  return { accuracy: (100 * right) / labels.length, perplexity: Math.exp(loss / labels.length) };
}

async function trained(
  model: LayersModel,
  conversion: ConversionOptions,
  data: Labelled,
  options: PhaseOptions,
): Promise<StrassenNet> {
  const net = await convertModel(model, { start: "random", ...conversion });
  await net.train(data, options);
  return net;
}

/** Trains a model of dense and convolutional layers in place, and gives its test accuracy. */
async function pretrain(
  model: LayersModel,
  data: Labelled,
  test: Labelled,
  options: PhaseOptions,
): Promise<number> {
  const net = await trained(model, { form: "full" }, data, options);
  for (const layer of model.layers.filter(({ weights }) => weights.length > 0)) {
    const values = ["kernel", "bias"].map((part, at) =>
      tf.reshape(
        net.weights.variables.get(`${layer.name}.${part}`) as Tensor,
        layer.weights[at].shape as number[],
      ),
    );
    layer.setWeights(values);
  }
  return (await score(await net.pack(), test)).accuracy;
}

/** Both starts get the same short training, on the same rows. */
async function compareStarts(
  marks: Marks,
  model: LayersModel,
  conversion: ConversionOptions,
  teaching: PhaseOptions,
): Promise<void> {
  const data = mnist("train");
  const test = mnist("t10k");
  marks.inform("The model", await pretrain(model, data, test, teaching), PERCENT);
  const means: number[][] = [];
  for (const start of ["weights", "random"] as const) {
    const runs: number[][] = [];
    for (const seed of [1, 2, 3]) {
      const net = await convertModel(model, { ...conversion, start, seed });
      const before = await score(await net.pack(), test);
      await net.train(data, { epochs: [0.1, 0.1, 0.05], batchSize: 64, seed });
      runs.push([before.accuracy, (await score(await net.pack(), test)).accuracy]);
      net.dispose();
    }
    const figures = [0, 1].map((stage) => mean(runs.map((run) => run[stage])));
    marks.inform(`From ${start}: converted, trained`, figures.map((x) => x.toFixed(2)).join(" "));
    means.push(figures);
  }
  marks.atLeast("From weights, without training", means[0][0], 90, PERCENT);
  marks.atLeast("Points ahead of a random start", means[0][1] - means[1][1], 1, { digits: 3 });
}

function reportCost(marks: Marks, name: string, { cost }: PackedNetwork): void {
  for (const key of ["multiplications", "additions", "nonZeroAdditions", "bytes"] as const)
    marks.inform(`${name}: ${key}`, `${cost[key]} of ${cost.original[key]}`);
}

const perceptron = (): LayersModel =>
  tf.sequential({
    layers: [
      tf.layers.dense({
        name: "hidden",
        inputShape: [784],
        units: 128,
        activation: "relu",
        ...seeded(1),
      }),
      tf.layers.dense({ name: "digits", units: 10, activation: "softmax", ...seeded(2) }),
    ],
  });
const budgets = (hidden: number, seed = 1): ConversionOptions => ({
  layers: { hidden: { budget: hidden }, digits: { budget: 32 } },
  normalize: false,
  seed,
});

const WINDOW = { kernelSize: 5, strides: 2, padding: "same", activation: "relu" } as const;
const convolutional = (): LayersModel =>
  tf.sequential({
    layers: [
      tf.layers.conv2d({ inputShape: [28, 28, 1], filters: 16, ...WINDOW, ...seeded(1) }),
      tf.layers.conv2d({ filters: 32, ...WINDOW, ...seeded(2) }),
      tf.layers.flatten(),
      tf.layers.dense({ name: "digits", units: 10, activation: "softmax", ...seeded(3) }),
    ],
  });

const STEPS = 32;
const recurrent = (tokens: number): LayersModel =>
  tf.sequential({
    layers: [
      tf.layers.embedding({
        ...{ inputDim: tokens, outputDim: 32, inputLength: STEPS },
        embeddingsInitializer: tf.initializers.randomNormal({ stddev: 1, seed: 1 }),
      }),
      tf.layers.lstm({
        ...{ units: 128, returnSequences: true, recurrentActivation: "sigmoid", ...seeded(2) },
        recurrentInitializer: tf.initializers.glorotUniform({ seed: 3 }),
      }),
      tf.layers.dense({ units: tokens, activation: "softmax", ...seeded(4) }),
    ],
  });

export const parts: Parts = {
  async rediscovery(marks) {
    const { algorithm, restarts } = await searchAlgorithm({ seed: 1 });
    marks.atMost("Restarts until 7 products verify", algorithm ? restarts : NaN, 1000);
    if (algorithm) marks.inform("Its additions", verifyAlgorithm(algorithm).additions);
  },

  pretrainedDense: (marks) =>
    compareStarts(marks, perceptron(), budgets(128), {
      optimizer: "sgd",
      epochs: [7, 0, 0],
      rates: [0.1, 0, 0],
    }),

  pretrainedConvolutional: (marks) =>
    compareStarts(marks, convolutional(), { ratio: 2 }, { epochs: [4, 0, 0], batchSize: 64 }),

  async dense(marks) {
    const [data, test, model] = [mnist("train"), mnist("t10k"), perceptron()];
    const teacher = await trained(model, { form: "full" }, data, {
      optimizer: "sgd",
      epochs: [7, 0, 0],
      rates: [0.1, 0, 0],
    });
    const { accuracy: dense } = await score(await teacher.pack(), test);
    marks.inform("Dense teacher", dense, PERCENT);
    const run = async (name: string, conversion: ConversionOptions, more: PhaseOptions = {}) => {
      const net = await convertModel(model, { start: "random", ...conversion });
      const stages = await net.train(data, {
        optimizer: "sgd",
        seed: conversion.seed,
        validation: test,
        ...more,
      });
      const packed = await net.pack();
      net.dispose();
      const { accuracy } = await score(packed, test);
      const figures = [stages.real, stages.justQuantized].map(
        (stage) => 100 * (stage?.accuracy ?? NaN),
      );
      marks.inform(
        `${name}: real, just quantised, packed`,
        [...figures, accuracy].map((x) => x.toFixed(2)).join(" "),
      );
      return { packed, accuracy };
    };
    const { packed, accuracy } = await run("r = 128, seed 1", budgets(128));
    marks.atLeast("r = 128: accuracy of the packed model", accuracy, 96.5, PERCENT);
    marks.atMost("r = 128: points below dense", dense - accuracy, 1.2, { digits: 3 });
    marks.atMost(
      "r = 128: multiplications counted in the kernel",
      (await packed.measure(test.inputs.subarray(0, 784))).multiplications,
      160,
    );
    reportCost(marks, "r = 128", packed);
    for (const seed of [2, 3]) await run(`r = 128, seed ${seed}`, budgets(128, seed));
    for (const seed of [1, 2, 3])
      await run(`Distilled, seed ${seed}`, budgets(128, seed), { teacher });
    await run("r = 32", budgets(32));
    reportCost(
      marks,
      "Ternary weights",
      (await run("Ternary weights", { form: "ternary" })).packed,
    );
  },

  async convolutional(marks) {
    const [data, test, model] = [mnist("train"), mnist("t10k"), convolutional()];
    const teacher = await trained(model, { form: "full" }, data, {
      epochs: [4, 0, 0],
      batchSize: 64,
    });
    const { accuracy: dense } = await score(await teacher.pack(), test);
    marks.inform("Teacher", dense, PERCENT);
    for (const patch of [1, 2]) {
      const net = await trained(model, { ratio: 2, patch, seed: 1 }, data, {
        epochs: [2, 1.5, 0.5],
        batchSize: 64,
      });
      const packed = await net.pack();
      const { accuracy } = await score(packed, test);
      marks.inform(`p = ${patch}: accuracy of the packed model`, accuracy, PERCENT);
      marks.atMost(`p = ${patch}: points below the teacher`, dense - accuracy, patch, {
        digits: 3,
      });
      marks.atLeast(
        `p = ${patch}: fewer multiplications`,
        100 * packed.cost.reduction,
        97,
        PERCENT,
      );
      reportCost(marks, `p = ${patch}`, packed);
    }
  },

  async lstm(marks) {
    const text = unzip("text/tinyshakespeare.txt.gz");
    const alphabet = [...new Set(text)].sort((a, b) => a - b);
    const codes = Uint8Array.from(text, (byte) => alphabet.indexOf(byte));
    const cut = (from: number, to: number): Labelled => {
      const end = from + STEPS * Math.floor((to - from - 1) / STEPS);
      return {
        inputs: Float32Array.from(codes.subarray(from, end)),
        labels: codes.subarray(from + 1, end + 1),
      };
    };
    const split = Math.floor(0.9 * codes.length);
    const [data, test, model] = [
      cut(0, split),
      cut(split, codes.length),
      recurrent(alphabet.length),
    ];
    const shared = { batchSize: 64, clipNorm: 5 };
    const teacher = await trained(model, { form: "full" }, data, {
      ...shared,
      epochs: [4, 0, 0],
      rates: [0.01, 0, 0],
    });
    const { perplexity: dense } = await score(await teacher.pack(), test);
    marks.inform("Teacher's perplexity", dense, { digits: 4 });
    const net = await trained(model, { ratio: 2, seed: 1 }, data, {
      ...shared,
      teacher,
      epochs: [2, 1.75, 0.25],
      rates: [0.005, 0.002, 0.002],
    });
    const packed = await net.pack();
    const { perplexity } = await score(packed, test);
    marks.inform("Perplexity of the packed model", perplexity, { digits: 4 });
    marks.atMost("Perplexity over the teacher's", perplexity / dense, 1.1, { digits: 4 });
    marks.atLeast("Fewer multiplications", 100 * packed.cost.reduction, 95, PERCENT);
    reportCost(marks, "LSTM", packed);
  },

  /** Random signs are as sparse as trained ones, so these networks are not trained. */
  async latency(marks) {
    const subjects = [
      ["784-128-10", perceptron(), budgets(128)],
      ["CNN, p = 1", convolutional(), { ratio: 2 }],
      ["CNN, p = 2", convolutional(), { ratio: 2, patch: 2 }],
      ["LSTM", recurrent(65), { ratio: 2 }],
    ] as const;
    for (const [name, model, conversion] of subjects) {
      const packed = await (await convertModel(model, { start: "random", ...conversion })).pack();
      const dense = await convertModel(model, { form: "full" });
      for (const count of [1, 128]) {
        const size = packed.inputShape.reduce((a, b) => a * b, count);
        const inputs = Float32Array.from({ length: size }, (_, at) => at % 61);
        const { seconds } = await packed.measure(inputs);
        const { best } = await measure(() => dense.predict(inputs), {
          warmUps: 10,
          repeats: count > 1 ? 20 : 200,
        });
        marks.inform(
          `${name}, batch of ${count}: packed, dense SIMD`,
          `${[seconds, best].map((time) => (1000 * time).toPrecision(3)).join(", ")} ms`,
        );
      }
    }
  },
};
