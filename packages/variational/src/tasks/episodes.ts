/** The one source of episodes, for neural processes and few-shot learners alike. */

import type { Tensor } from "@tensorflow/tfjs";
import type { Random } from "@tracta/core";
import { invalidData } from "@tracta/core";
import { tensorFlow } from "@tracta/neural";

/** Flat arrays, point after point. A class is a one-hot vector. */
export interface Points {
  readonly x: ArrayLike<number>;
  readonly y: ArrayLike<number>;
}

/** Two sets of points of one task, with none in both. */
export interface Episode {
  readonly support: Points;
  readonly query: Points;
}

export interface EpisodeSizes {
  readonly support: number;
  readonly query: number;
}

/** Makes tasks. Its values are taken as they are, so keep them of a size near 1. */
export interface TaskSource<Drawn extends Episode = Episode> {
  /** How many numbers a point's input and output have. */
  readonly inputs: number;
  readonly outputs: number;
  /** Whether the outputs are classes. */
  readonly classes?: boolean;
  /** A small task may give fewer points. */
  episode(random: Random, sizes: EpisodeSizes): Drawn;
  /** Other tasks of the same kind, on which to choose settings. */
  readonly heldOut?: TaskSource<Drawn>;
}

export type Widths = Pick<TaskSource, "inputs" | "outputs">;

/** Of shape [tasks, points, width]. The mask has a width of 1, and is 0 where a task has run out of points. */
export interface PointBatch {
  readonly x: Tensor;
  readonly y: Tensor;
  readonly mask: Tensor;
}

/** Pads the sets to one length, which is at least 1. */
export function batchPoints(sets: readonly Points[], { inputs, outputs }: Widths): PointBatch {
  const tf = tensorFlow();
  const counts = sets.map(({ x, y }) => {
    if (Number.isInteger(x.length / inputs) && x.length / inputs === y.length / outputs)
      return x.length / inputs;
    throw invalidData(
      `An episode has ${x.length} inputs and ${y.length} outputs. Give ${inputs} and ${outputs} for each point.`,
    );
  });
  const most = Math.max(1, ...counts);
  function padded(width: number, values: (at: number) => ArrayLike<number>): Tensor {
    const all = new Float32Array(sets.length * most * width);
    for (const at of sets.keys()) all.set(values(at), at * most * width);
    if (!all.every(Number.isFinite))
      throw invalidData("An episode has a value that is not finite. Leave out that point.");
    return tf.tensor(all, [sets.length, most, width]);
  }
  return {
    x: padded(inputs, (at) => sets[at].x),
    y: padded(outputs, (at) => sets[at].y),
    mask: padded(1, (at) => new Float32Array(counts[at]).fill(1)),
  };
}

export interface EpisodeBatch {
  readonly support: PointBatch;
  readonly query: PointBatch;
}

export const batchEpisodes = (episodes: readonly Episode[], widths: Widths): EpisodeBatch => ({
  support: batchPoints(
    episodes.map(({ support }) => support),
    widths,
  ),
  query: batchPoints(
    episodes.map(({ query }) => query),
    widths,
  ),
});

export const drawEpisodes = <Drawn extends Episode>(
  source: TaskSource<Drawn>,
  count: number,
  random: Random,
  sizes: EpisodeSizes,
): Drawn[] => Array.from({ length: count }, () => source.episode(random, sizes));

/** Cuts an episode from points in random order. */
export function splitPoints(
  x: Float32Array,
  y: Float32Array,
  support: number,
  { inputs, outputs }: Widths,
): Episode {
  return {
    support: { x: x.subarray(0, support * inputs), y: y.subarray(0, support * outputs) },
    query: { x: x.subarray(support * inputs), y: y.subarray(support * outputs) },
  };
}

/** The first `count` places of a shuffle, at a cost that does not grow with `total`. */
export function drawDistinct(total: number, count: number, random: Random): Int32Array {
  const moved = new Map<number, number>();
  return new Int32Array(Math.min(total, count)).map((_, at) => {
    const other = at + random.integer(total - at);
    const value = moved.get(other) ?? other;
    moved.set(other, moved.get(at) ?? at);
    return value;
  });
}

/** Each point's share of its task, which is 0 in a task without any. */
export function sharesOf(mask: Tensor): Tensor {
  const tf = tensorFlow();
  return tf.div(mask, tf.maximum(tf.sum(mask, 1, true), 1));
}
