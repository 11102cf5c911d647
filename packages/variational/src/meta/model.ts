import type { Tensor } from "@tensorflow/tfjs";
import {
  createRandom,
  invalidData,
  type ModelKind,
  type Outline,
  readOptions,
  type TaskOptions,
  TractaError,
} from "@tracta/core";
import type { CellValue } from "@tracta/data";
import { createNoise, tensorFlow } from "@tracta/neural";
import type { Prediction } from "../bayesian/predictor.js";
import { classPredictions } from "../data/predictions.js";
import { type Data, sourceOf } from "../data/source.js";
import {
  chunkFor,
  columnMoments,
  compute,
  computeRows,
  holdTensors,
  takeFilled,
} from "../data/tensors.js";
import {
  assemble,
  modelKind,
  type Stored,
  type VariationalModel,
  versionOf,
} from "../models/model.js";
import type { DrawOptions } from "../models/options.js";
import { batchPoints, drawEpisodes, type EpisodeSizes } from "../tasks/episodes.js";
import { type Examples, type FormatSpec, TaskFormat, type Tasks } from "../tasks/format.js";
import {
  type AssessOptions,
  assess,
  averaged,
  DRAW_RULES,
  drawsFor,
  type FewShotScores,
} from "./assess.js";
import { Learner, type LearnerShape } from "./learner.js";

/** A learner after one task's examples. It holds no tensor, so it needs no disposal. */
export interface Adapted {
  predict(rows: Data, options?: TaskOptions): Promise<Prediction[]>;
}

/** Mean losses on the same queries. */
export interface MemorizationDiagnosis {
  readonly adapted: number;
  /** Without any example. */
  readonly unadapted: number;
  /** With another episode's examples. */
  readonly swapped: number;
  /** Whether the examples gain less than a tenth of what guessing without any input would lose. */
  readonly memorized: boolean;
}

export interface FewShotLearner extends VariationalModel<"few-shot"> {
  /** Of a classifier. */
  readonly labels: readonly CellValue[];
  /** The one that was given or chosen. */
  readonly beta: number;
  /** Predictions average over `draws` of the encoder's weights, 10 by default. */
  adapt(examples: Examples, options?: DrawOptions & { readonly draws?: number }): Promise<Adapted>;
  evaluate(tasks: Tasks, options?: AssessOptions): Promise<FewShotScores>;
  /** Give it the training tasks. */
  diagnose(tasks: Tasks, options?: AssessOptions): Promise<MemorizationDiagnosis>;
  /** The encoder's divergence from its prior, and the mean size of its first weights from each scaled input. */
  inspect(): Promise<{ readonly divergence: number; readonly inputWeights: readonly number[] }>;
}

export interface FewShotSpec {
  readonly format: FormatSpec;
  readonly shape: LearnerShape;
  readonly sizes: EpisodeSizes;
  readonly beta: number;
}

export function fewShotOf(
  stored: Stored<FewShotSpec>,
  learner: Learner,
  format: TaskFormat,
): FewShotLearner {
  const tf = tensorFlow();
  const { head, shape, weights } = learner;
  const { sizes, beta } = stored.spec;
  const outline: Outline = {
    title: "A few-shot learner",
    columns: [...format.x.names, ...format.y.names],
  };
  return assemble<FewShotLearner>(stored, weights, outline, {
    labels: format.y.labels,
    beta,

    async adapt(examples, options = {}) {
      const { seed, draws } = readOptions("adapt", options, DRAW_RULES);
      const points = await format.points(examples);
      const random = createRandom(seed);
      if (points.x.length === 0)
        throw invalidData("There is no example with a target to adapt to. Give at least one.");
      // A seed stands for each draw of the encoder.
      const seeds = Array.from({ length: drawsFor(learner, draws) }, () => random.integer(2 ** 32));
      const states: (() => Record<string, Tensor>)[] = [];
      for (const own of seeds) {
        const state = await holdTensors(() => {
          const support = batchPoints([points], format);
          return Object.fromEntries(
            head
              .adapt(
                { ...support, x: learner.encoder(createNoise(own))(support.x) },
                shape.testSteps,
              )
              .entries(),
          );
        });
        states.push(state);
      }
      return {
        async predict(data, given = {}) {
          readOptions("predict", given, {});
          const rows = format.x.read(await sourceOf(data));
          const { outputs } = await computeRows(
            rows.count,
            chunkFor(format.inputs),
            given,
            (indices) => {
              const x = tf.expandDims(takeFilled(rows, indices), 0);
              return {
                outputs: averaged(seeds.length, format.classes, (draw) =>
                  head.predict(
                    Object.values(states[draw]()),
                    learner.encoder(createNoise(seeds[draw]))(x),
                  ),
                ),
              };
            },
          );
          if (!outputs.every(Number.isFinite))
            throw new TractaError(
              "diverged",
              'Adapting to these examples diverged. Fit with a lower "innerRate" or fewer "testSteps".',
            );
          return format.classes
            ? classPredictions(format.y, outputs.map(Math.exp))
            : Array.from(outputs, (value) => ({ predicted: format.y.cell([value], 0) }));
        },
      };
    },

    evaluate: async (tasks, options = {}) =>
      assess(learner, format, await format.source(tasks), { ...sizes, ...options }),

    async diagnose(tasks, options = {}) {
      const source = await format.source(tasks);
      const loss = async (shown: "own" | "none" | "other"): Promise<number> =>
        (await assess(learner, format, source, { ...sizes, ...options }, shown)).mean;
      const adapted = await loss("own");
      const unadapted = await loss("none");
      const swapped = await loss("other");
      const targets = drawEpisodes(source, 100, createRandom(), sizes).flatMap(({ query }) =>
        Array.from(query.y),
      );
      const guessing = format.classes
        ? Math.log(format.outputs)
        : (columnMoments(targets, 1).deviations[0] * format.y.spec.scales[0]) ** 2;
      return {
        adapted,
        unadapted,
        swapped,
        memorized: Math.min(unadapted, swapped) - adapted < guessing / 10,
      };
    },

    async inspect() {
      const first = weights.variables.get("encoder.0.kernel");
      const found = await compute(() => ({
        divergence: learner.divergence(),
        sizes: first ? tf.mean(tf.abs(first), 1) : tf.scalar(0),
      }));
      return {
        divergence: found.divergence[0],
        inputWeights: first ? Array.from(found.sizes) : [],
      };
    },
  });
}

export const fewShotKind: ModelKind = modelKind<FewShotSpec>((weights, stored) => {
  const format = new TaskFormat(stored.spec.format);
  return fewShotOf(stored, new Learner(weights, format, stored.spec.shape), format);
}, versionOf("few-shot"));
