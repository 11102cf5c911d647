/** How well a few-shot learner does, and whether it reads its examples. */

import type { Tensor } from "@tensorflow/tfjs";
import { createRandom, createTask, invalidOption, is, readOptions } from "@tracta/core";
import { createNoise, type Noise, tensorFlow } from "@tracta/neural";
import { meanOf } from "@tracta/numerics";
import { compute, medianOf } from "../data/tensors.js";
import type { DrawOptions } from "../models/options.js";
import {
  batchEpisodes,
  drawEpisodes,
  type Episode,
  sharesOf,
  type TaskSource,
} from "../tasks/episodes.js";
import type { TaskFormat } from "../tasks/format.js";
import { taskLosses } from "./heads.js";
import type { Learner } from "./learner.js";

export interface AssessOptions extends DrawOptions {
  /** How many. The default is 100. */
  readonly episodes?: number;
  /** The rows to learn from and to predict in each. By default as in training. */
  readonly support?: number;
  readonly query?: number;
  /** Of the encoder's weights. The default is 10. */
  readonly draws?: number;
}

/** Over episodes: squared errors in the user's units, or cross-entropies. One whose adaptation diverged counts as infinite. */
export interface FewShotScores {
  readonly mean: number;
  readonly median: number;
  /** Of a classifier. */
  readonly errorRate?: number;
}

export const SIZE_RULES = { support: is.whole(1, 4096), query: is.whole(1, 4096) };
export const DRAW_RULES = { seed: is.whole(), draws: is.whole(1, 1000) };

/** Only noisy weights need more than one draw. */
export const drawsFor = ({ shape }: Learner, draws = 10): number =>
  shape.regularizer === "weights" ? draws : 1;

/** The mean prediction over draws: of a number, or the logarithms of mean chances. */
export function averaged(
  draws: number,
  classes: boolean,
  predict: (draw: number) => Tensor,
): Tensor {
  const tf = tensorFlow();
  const each = Array.from({ length: draws }, (_, draw) =>
    tf.tidy(() => (classes ? tf.softmax(predict(draw)) : predict(draw))),
  );
  const mean = tf.div(tf.addN(each), draws);
  return classes ? tf.log(tf.add(mean, 1e-12)) : mean;
}

/** @param shown - Its own examples, none, or those of another episode. */
export async function assess(
  learner: Learner,
  format: TaskFormat,
  source: TaskSource,
  options: AssessOptions,
  shown: "own" | "none" | "other" = "own",
): Promise<FewShotScores> {
  const {
    seed,
    episodes: count = 100,
    support = 10,
    query = 10,
    draws,
  } = readOptions("evaluate", options, { ...DRAW_RULES, ...SIZE_RULES, episodes: is.whole(2) });
  const tf = tensorFlow();
  const random = createRandom(seed);
  const task = createTask(options);
  const { head, shape } = learner;
  const noise: Noise = createNoise(random.fork());
  const losses: number[] = [];
  const errors: number[] = [];
  const unit = (format.y.spec.scales[0] ?? 1) ** 2;
  let last: Episode | undefined;
  while (losses.length < count) {
    await task.pause();
    const own = drawEpisodes(source, Math.min(50, count - losses.length), random, {
      support,
      query,
    });
    const episodes =
      shown === "other"
        ? own.map((each, at) => ({
            ...each,
            support: (own[at - 1] ?? last ?? own[own.length - 1]).support,
          }))
        : own;
    last = own.at(-1);
    const found = await compute(() => {
      const batch = batchEpisodes(episodes, format);
      const outputs = averaged(drawsFor(learner, draws), format.classes, () => {
        const encode = learner.encoder(noise);
        const state =
          shown === "none"
            ? head.start(own.length)
            : head.adapt({ ...batch.support, x: encode(batch.support.x) }, shape.testSteps);
        return head.predict(state, encode(batch.query.x));
      });
      const wrong = tf.cast(
        tf.notEqual(tf.argMax(outputs, 2), tf.argMax(batch.query.y, 2)),
        "float32",
      );
      return {
        losses: taskLosses(outputs, batch.query, format.classes),
        errors: tf.sum(tf.mul(tf.expandDims(wrong, 2), sharesOf(batch.query.mask)), [1, 2]),
      };
    });
    losses.push(
      ...Array.from(found.losses, (loss) => (Number.isNaN(loss) ? Infinity : loss * unit)),
    );
    errors.push(...found.errors);
    task.report("Evaluating", losses.length / count);
  }
  return {
    mean: meanOf(losses),
    median: medianOf(losses),
    ...(format.classes && { errorRate: meanOf(errors) }),
  };
}

/**
 * How far the error on new tasks can exceed that on the training tasks, for a loss from 0 to 1, with a
 * chance of `delta` (0.05) of being wrong. Above 1 it says nothing. `beta` is the weight that it suggests.
 */
export function pacBayesBound(options: {
  readonly tasks: number;
  /** Query rows in each task. */
  readonly queries: number;
  readonly divergence: number;
  readonly delta?: number;
}): { readonly gap: number; readonly beta: number } {
  const rules = {
    tasks: is.whole(2),
    queries: is.whole(2),
    divergence: is.real(0),
    delta: is.real(1e-300, 1),
  };
  const { tasks, queries, divergence, delta = 0.05 } = readOptions("pacBayesBound", options, rules);
  if (tasks === undefined || queries === undefined || divergence === undefined)
    throw invalidOption('The bound needs "tasks", "queries" and "divergence".');
  const factor = Math.sqrt(1 / (2 * (queries - 1))) + Math.sqrt(1 / (2 * (tasks - 1)));
  const confidence = Math.log((tasks * (queries + 1)) / delta);
  return {
    gap: factor * Math.sqrt(divergence + confidence),
    beta: factor / (2 * Math.sqrt(confidence)),
  };
}
