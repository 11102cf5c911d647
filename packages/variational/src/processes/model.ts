import type { Tensor } from "@tensorflow/tfjs";
import {
  createRandom,
  createTask,
  invalidData,
  invalidOption,
  is,
  limitExceeded,
  type ModelKind,
  type Outline,
  readOptions,
} from "@tracta/core";
import { createNoise, tensorFlow, type Weights } from "@tracta/neural";
import { Layout, type Rows } from "../data/layout.js";
import { sourceOf, upTo } from "../data/source.js";
import { computeRows, holdTensors, takeFilled, toLists } from "../data/tensors.js";
import { assemble, modelKind, type Stored } from "../models/model.js";
import { type DrawOptions, readCount } from "../models/options.js";
import { batchPoints, drawDistinct, type Points } from "../tasks/episodes.js";
import { type FormatSpec, filled, TaskFormat } from "../tasks/format.js";
import { pixelPoints, placesOf, readImages } from "../tasks/images.js";
import type { ConditionedProcess, NeuralProcess } from "./api.js";
import { evaluateProcess, MOST_POINTS } from "./evaluate.js";
import { type Encoded, ProcessNetwork, type ProcessShape } from "./network.js";
import { thompsonSearch } from "./thompson.js";

export interface ProcessSpec {
  readonly format: FormatSpec;
  readonly shape: ProcessShape;
  readonly context: readonly [number, number];
}

/** Answers about one context, on scaled values. */
async function encodeContext(network: ProcessNetwork, format: TaskFormat, points: Points) {
  const tf = tensorFlow();
  const size = points.x.length / format.inputs;
  if (size > MOST_POINTS)
    throw limitExceeded(
      `The context has ${size} points, and the limit is ${MOST_POINTS}. Take a sample of them.`,
    );
  const encoded = await holdTensors(
    () => network.encode(batchPoints([points], format)) as Record<string, Tensor>,
  );
  const overRows = <Name extends string>(
    rows: Rows,
    draws: number,
    options: DrawOptions,
    work: (x: Tensor, context: Encoded) => Record<Name, Tensor>,
  ) => {
    const chunk = Math.max(
      1,
      Math.floor(2 ** 20 / Math.max(size * network.shape.heads, draws * network.shape.width)),
    );
    return computeRows(rows.count, chunk, options, (indices) =>
      work(tf.expandDims(takeFilled(rows, indices), 0), encoded()),
    );
  };
  /** The seed gives every chunk the same latents, so the rows lie on the same functions. */
  const decode = (x: Tensor, context: Encoded, draws: number, seed?: number) =>
    network.decode(x, context, network.draw(context, draws, createNoise(seed)));
  return {
    size,
    moments: (rows: Rows, draws: number, options: DrawOptions) =>
      overRows(rows, draws, options, (x, context) => {
        const each = decode(x, context, draws, options.seed);
        const { mean, variance } = tf.moments(each.mean, 0);
        return {
          mean,
          deviation: tf.sqrt(tf.add(variance, tf.mean(tf.square(each.deviation), 0))),
        };
      }),
    /** By row, function and output. */
    functions: (rows: Rows, count: number, options: DrawOptions) =>
      overRows(rows, count, options, (x, context) => {
        const means = tf.add(
          decode(x, context, count, options.seed).mean,
          tf.zeros([count, 1, 1, 1]),
        );
        return { values: tf.transpose(means, [1, 2, 0, 3]) };
      }),
    attention: (rows: Rows, options: DrawOptions) =>
      overRows(rows, 1, options, (x, context) => ({
        weights: tf.transpose(network.attentionWeights(x, context), [0, 2, 1, 3]),
      })),
  };
}

function inUserUnits(
  task: Awaited<ReturnType<typeof encodeContext>>,
  format: TaskFormat,
): ConditionedProcess {
  const { centres, scales } = format.y.spec;
  const { outputs } = format;
  const unscaled = (values: Float32Array, shift = 1): number[][] =>
    toLists(values, outputs).map((row) =>
      row.map((value, at) => shift * centres[at] + scales[at] * value),
    );
  return {
    async predict(data, options = {}) {
      const { draws = 32 } = readOptions("predict", options, {
        seed: is.whole(),
        draws: is.whole(1, 4096),
      });
      const found = await task.moments(format.x.read(await sourceOf(data)), draws, options);
      const deviations = unscaled(found.deviation, 0);
      return unscaled(found.mean).map((mean, row) => ({ mean, deviation: deviations[row] }));
    },
    async sample(data, count, options = {}) {
      readOptions("sample", options, { seed: is.whole() });
      const rows = format.x.read(await sourceOf(data));
      const all = unscaled(
        (await task.functions(rows, readCount(count, rows.count * outputs), options)).values,
      );
      return Array.from({ length: count }, (_, draw) =>
        Array.from({ length: rows.count }, (_, row) => all[row * count + draw]),
      );
    },
    async attention(data, options = {}) {
      readOptions("attention", options, {});
      const rows = format.x.read(await sourceOf(data));
      const byHead = toLists((await task.attention(rows, options)).weights, Math.max(1, task.size));
      const heads = byHead.length / rows.count;
      return Array.from({ length: rows.count }, (_, row) =>
        byHead.slice(row * heads, (row + 1) * heads).map((each) => each.slice(0, task.size)),
      );
    },
  };
}

export function processOf(
  stored: Stored<ProcessSpec>,
  weights: Weights,
  network: ProcessNetwork,
  format: TaskFormat,
): NeuralProcess {
  const outline: Outline = {
    title: "A neural process",
    columns: [...format.x.names, ...format.y.names],
  };
  return assemble<NeuralProcess>(stored, weights, outline, {
    targets: format.y.names,

    condition: async (context) =>
      inUserUnits(await encodeContext(network, format, await format.points(context)), format),

    evaluate: async (tasks, options = {}) =>
      evaluateProcess(network, format, await format.source(tasks), {
        context: stored.spec.context,
        ...options,
      }),

    async complete(data, options = {}) {
      const images = await readImages(data);
      const side = is.whole(1, 4096);
      const {
        seed,
        height = images.height,
        width = images.width,
      } = readOptions("complete", options, { seed: is.whole(), height: side, width: side }, [
        "keep",
      ]);
      const total = images.height * images.width;
      const { channels, rows } = images;
      const random = createRandom(seed);
      const task = createTask(options);
      const { keep = total } = options;
      if (keep !== "top-half" && !(Number.isInteger(keep) && keep >= 0))
        throw invalidOption('The option "keep" must be a number of pixels, or "top-half".');
      if (format.inputs !== 2 || format.outputs !== channels || format.x.spec.scales[0] !== 1)
        throw invalidData(
          `The model was not fitted to images of ${channels} channels. Fit one to imageTasks of such images.`,
        );
      const grid = Layout.plain(2).read(
        await sourceOf({
          shape: [height * width, 2],
          values: placesOf(upTo(height * width), height, width),
        }),
      );
      const size = height * width * channels;
      const [mean, deviation] = [0, 1].map(
        () => new Float32Array(readCount(rows.count, size) * size),
      );
      for (let image = 0; image < rows.count; image++) {
        const pixels =
          keep === "top-half"
            ? upTo(Math.floor(images.height / 2) * images.width)
            : drawDistinct(total, keep, random);
        const context = await encodeContext(network, format, pixelPoints(images, image, pixels));
        const found = await context.moments(grid, 8, {
          ...task.part(image / rows.count, (image + 1) / rows.count).asOptions(),
          seed,
        });
        mean.set(
          found.mean.map((value) => Math.min(1, Math.max(0, value + 0.5))),
          image * size,
        );
        deviation.set(found.deviation, image * size);
      }
      const shape = [rows.count, height, width, channels];
      return { mean: { shape, values: mean }, deviation: { shape, values: deviation } };
    },

    async minimize(candidates, objective, options = {}) {
      const { seed, evaluations = 20 } = readOptions("minimize", options, {
        seed: is.whole(),
        evaluations: is.whole(1, MOST_POINTS),
      });
      if (format.outputs !== 1)
        throw invalidOption(
          "Only a model of one output can be minimised. Fit one to that target alone.",
        );
      const rows = format.x.read(await sourceOf(candidates));
      const random = createRandom(seed);
      const { centres, scales } = format.y.spec;
      const draw: Parameters<typeof thompsonSearch>[0] = async (trials) => {
        const x = filled(
          rows,
          trials.map(({ candidate }) => candidate),
        );
        const context = await encodeContext(network, format, {
          x,
          y: trials.map(({ value }) => (value - centres[0]) / scales[0]),
        });
        return (await context.functions(rows, 1, { seed: random.integer(2 ** 32) })).values;
      };
      const trials = await thompsonSearch(draw, objective, evaluations, createTask(options));
      return {
        best: trials.reduce((best, trial) => (trial.value < best.value ? trial : best)),
        trials,
      };
    },
  });
}

export const processKind: ModelKind = modelKind<ProcessSpec>((weights, stored) => {
  const format = new TaskFormat(stored.spec.format);
  return processOf(stored, weights, new ProcessNetwork(weights, format, stored.spec.shape), format);
});
