/** Between rows and tensors. Reading awaits, so that it works on WebGPU too. */

import type { Tensor } from "@tensorflow/tfjs";
import { createTask, invalidData, type TaskOptions } from "@tracta/core";
import { tensorFlow } from "@tracta/neural";
import type { Rows } from "./layout.js";
import { upTo } from "./source.js";

export interface Cells {
  /** With 0 in empty cells, which is the mean of a standardised column. */
  readonly x: Tensor;
  /** 1 where a cell is known. It is absent if all are. */
  readonly mask?: Tensor;
}

/** It changes `values`. NaN never enters a tensor, as a mask could not remove it. */
export function toCells(values: Float32Array, width: number): Cells {
  const tf = tensorFlow();
  let mask: Float32Array | undefined;
  for (let at = 0; at < values.length; at++) {
    if (!Number.isNaN(values[at])) continue;
    mask ??= new Float32Array(values.length).fill(1);
    values[at] = 0;
    mask[at] = 0;
  }
  const shape = [values.length / width, width];
  return { x: tf.tensor(values, shape), mask: mask && tf.tensor(mask, shape) };
}

export const takeFilled = (rows: Rows, indices: ArrayLike<number>): Tensor =>
  toCells(rows.take(indices), rows.width).x;

export const pick = (from: ArrayLike<number>, places: ArrayLike<number>): Int32Array =>
  Int32Array.from(places, (place) => from[place]);

/** The values of some tensors. All that `work` makes is disposed of. */
export async function compute<Name extends string>(
  work: () => Record<Name, Tensor>,
): Promise<Record<Name, Float32Array>> {
  const tf = tensorFlow();
  // Copies, since what is returned may be a variable or belong to another.
  const tensors = tf.tidy(
    () =>
      Object.entries<Tensor>(work()).map(
        ([name, tensor]) => [name, tf.clone(tensor)] as const,
      ) as never,
  ) as [Name, Tensor][];
  try {
    const values = await Promise.all(tensors.map(([, tensor]) => tensor.data()));
    return Object.fromEntries(tensors.map(([name], at) => [name, values[at]])) as Record<
      Name,
      Float32Array
    >;
  } finally {
    for (const [, tensor] of tensors) tensor.dispose();
  }
}

/** Works through `count` rows, `size` at a time, and joins the values. */
export async function computeRows<Name extends string>(
  count: number,
  size: number,
  options: TaskOptions,
  work: (indices: Int32Array) => Record<Name, Tensor>,
): Promise<Record<Name, Float32Array>> {
  const task = createTask(options);
  if (count === 0) throw invalidData("There are no rows. Give at least one.");
  const joined = {} as Record<Name, Float32Array>;
  for (let from = 0; from < count; from += size) {
    await task.pause();
    const indices = upTo(Math.min(size, count - from), from);
    for (const [name, values] of Object.entries<Float32Array>(await compute(() => work(indices)))) {
      const width = values.length / indices.length;
      joined[name as Name] ??= new Float32Array(count * width);
      joined[name as Name].set(values, from * width);
    }
    task.report("Evaluating", (from + indices.length) / count);
  }
  return joined;
}

/** How many rows of this width to take at once. */
export const chunkFor = (width: number): number =>
  Math.max(1, Math.min(1024, Math.floor(2 ** 19 / width)));

export const toLists = (values: Float32Array, width: number): number[][] =>
  Array.from({ length: values.length / width }, (_, row) =>
    Array.from(values.subarray(row * width, (row + 1) * width)),
  );

export function medianOf(values: ArrayLike<number>): number {
  const sorted = Float64Array.from(values).sort();
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** The mean and the standard deviation of each column. */
export function columnMoments(
  values: ArrayLike<number>,
  width: number,
): { means: number[]; deviations: number[] } {
  const rows = values.length / width;
  const means = new Array<number>(width).fill(0);
  const squares = new Array<number>(width).fill(0);
  for (let at = 0; at < values.length; at++) means[at % width] += values[at] / rows;
  for (let at = 0; at < values.length; at++)
    squares[at % width] += (values[at] - means[at % width]) ** 2 / rows;
  return { means, deviations: squares.map(Math.sqrt) };
}

/** Joins along the last axis what is there. */
export function beside(...parts: readonly (Tensor | undefined)[]): Tensor {
  const present = parts.filter((part) => part !== undefined);
  return present.length === 1 ? present[0] : tensorFlow().concat(present, present[0].rank - 1);
}

/** Repeats all rows, in order, `times` times. */
export const repeat = (x: Tensor, times: number): Tensor =>
  times === 1
    ? x
    : tensorFlow().tile(
        x,
        x.shape.map((_, axis) => (axis === 0 ? times : 1)),
      );

/** Of `draws` blocks of rows, the logarithm of the mean of the exponentials. */
export function logMeanExp(logs: Tensor, draws: number): Tensor {
  const tf = tensorFlow();
  return tf.sub(tf.logSumExp(tf.transpose(tf.reshape(logs, [draws, -1])), 1), Math.log(draws));
}

/** Copies some tensors off the device, and gives a function that makes them again. So nothing needs disposal. */
export async function holdTensors<Name extends string>(
  work: () => Record<Name, Tensor>,
): Promise<() => Record<Name, Tensor>> {
  let shapes: [Name, number[]][] = [];
  const values = await compute(() => {
    const tensors = work();
    shapes = Object.entries<Tensor>(tensors).map(([name, { shape }]) => [name as Name, shape]);
    return tensors;
  });
  return () =>
    Object.fromEntries(
      shapes.map(([name, shape]) => [name, tensorFlow().tensor(values[name], shape)]),
    ) as Record<Name, Tensor>;
}
