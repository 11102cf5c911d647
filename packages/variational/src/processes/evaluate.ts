import type { Tensor } from "@tensorflow/tfjs";
import { createRandom, createTask, invalidOption, is, readOptions } from "@tracta/core";
import { createNoise, tensorFlow } from "@tracta/neural";
import { compute } from "../data/tensors.js";
import { logNormalAt } from "../gaussian.js";
import type { DrawOptions } from "../models/options.js";
import {
  batchEpisodes,
  drawEpisodes,
  type Episode,
  type PointBatch,
  sharesOf,
  type TaskSource,
} from "../tasks/episodes.js";
import type { TaskFormat } from "../tasks/format.js";
import { joined, type ProcessNetwork } from "./network.js";

export interface EpisodeOptions extends DrawOptions {
  /** How many. The default is 256. */
  readonly episodes?: number;
  /** The least and the most points in a context. */
  readonly context?: readonly [number, number];
  /** The unseen points in each. The default is 50. */
  readonly query?: number;
}

/** Means for each point, and then over tasks, in the user's units. Losses are negative log-likelihoods, and all are estimates. */
export interface ProcessScores {
  readonly contextLoss: number;
  readonly unseenLoss: number;
  /** Of the unseen points together, by importance sampling, and divided by their number. */
  readonly jointLoss: number;
  readonly contextSquaredError: number;
  readonly unseenSquaredError: number;
  /** How much the unseen points would move the latent. Near 0, samples hardly differ. */
  readonly divergence: number;
}

export const MOST_POINTS = 4096;
export const EPISODE_RULES = {
  seed: is.whole(),
  episodes: is.whole(1),
  query: is.whole(1, MOST_POINTS),
};

export function readRange(range: readonly [number, number]): readonly [number, number] {
  const [least, most] = Array.isArray(range) ? range : [-1, -1];
  if ([least, most].every(Number.isInteger) && least >= 0 && least <= most && most <= MOST_POINTS)
    return [least, most];
  throw invalidOption(
    `The option "context" must be the least and the most points, from 0 to ${MOST_POINTS}, such as [3, 50].`,
  );
}

/** The same options give the same episodes, whoever is scored on them. Contexts spread evenly over their range. */
export async function* evaluationBatches<Drawn extends Episode>(
  source: TaskSource<Drawn>,
  options: EpisodeOptions,
): AsyncGenerator<Drawn[]> {
  const { seed, episodes = 256, query = 50 } = options;
  const [least, most] = readRange(options.context ?? [3, 50]);
  const random = createRandom(seed);
  const task = createTask(options);
  for (let done = 0; done < episodes; done += 16) {
    await task.pause();
    const count = Math.min(16, episodes - done);
    const support = least + Math.floor(((done + count / 2) / episodes) * (most - least + 1));
    yield drawEpisodes(source, count, random, { support, query });
    task.report("Evaluating", (done + count) / episodes);
  }
}

export async function evaluateProcess(
  network: ProcessNetwork,
  format: TaskFormat,
  source: TaskSource,
  options: EpisodeOptions & { readonly draws?: number },
): Promise<ProcessScores> {
  const { seed, draws = 16 } = readOptions(
    "evaluate",
    options,
    { ...EPISODE_RULES, draws: is.whole(1, 4096) },
    ["context"],
  );
  const tf = tensorFlow();
  const noise = createNoise(createRandom(seed).fork());
  const scales = [...format.y.spec.scales];
  const logScale = scales.reduce((sum, scale) => sum + Math.log(scale), 0);
  const sums: Record<string, number> = {};
  for await (const episodes of evaluationBatches(source, options)) {
    const found = await compute(() => {
      const batch = batchEpisodes(episodes, format);
      const encoded = network.encode(batch.support);
      const z = network.draw(encoded, draws, noise);
      function score({
        x,
        y,
        mask,
      }: PointBatch): Record<"loss" | "joint" | "error" | "tasks", Tensor> {
        const { mean, deviation } = network.decode(x, encoded, z);
        const shares = sharesOf(mask);
        const logs = tf.sub(tf.sum(logNormalAt(y, mean, deviation), 3, true), logScale);
        const totals = tf.transpose(tf.sum(tf.mul(logs, mask), [2, 3]));
        const joint = tf.sub(Math.log(totals.shape[1] as number), tf.logSumExp(totals, 1));
        return {
          loss: tf.neg(tf.sum(tf.mul(tf.mean(logs, 0), shares))),
          joint: tf.sum(tf.mul(joint, tf.max(shares, [1, 2]))),
          error: tf.sum(
            tf.mul(
              tf.mean(tf.square(tf.mul(tf.sub(tf.mean(mean, 0), y), scales)), 2, true),
              shares,
            ),
          ),
          tasks: tf.sum(shares),
        };
      }
      const context = score(batch.support);
      const unseen = score(batch.query);
      const divergence = tf.sum(network.posteriors(batch, joined(batch))?.divergence ?? 0);
      return {
        ...unseen,
        divergence,
        contextLoss: context.loss,
        contextError: context.error,
        contexts: context.tasks,
      };
    });
    for (const [name, [value]] of Object.entries(found)) sums[name] = (sums[name] ?? 0) + value;
  }
  const contexts = sums.contexts || 1;
  const tasks = sums.tasks || 1;
  return {
    contextLoss: sums.contextLoss / contexts,
    unseenLoss: sums.loss / tasks,
    jointLoss: sums.joint / tasks,
    contextSquaredError: sums.contextError / contexts,
    unseenSquaredError: sums.error / tasks,
    divergence: sums.divergence / tasks,
  };
}
