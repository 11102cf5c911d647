/** Element-wise operations, copies and sums. */

import type { TensorInfo } from "@tensorflow/tfjs";
import { TensorFormat } from "@tracta/kernels/tensors";
import { sizeOf } from "@tracta/numerics";
import type { FastKernel, TensorHeap } from "./heap.js";

const { unary, binary, walkRank } = TensorFormat;

export function mapUnary(
  heap: TensorHeap,
  operation: number,
  x: TensorInfo,
  out: TensorInfo,
  alpha = 0,
): TensorInfo {
  heap.call(
    "map_unary",
    [operation, heap.addressOf(out), heap.addressOf(x), sizeOf(x.shape)],
    [alpha],
  );
  return out;
}

const unaryKernel =
  (operation: number): FastKernel<{ alpha?: number } | undefined> =>
  (heap, { x }, attributes) =>
    mapUnary(heap, operation, x, heap.create(x.shape), attributes?.alpha);

/** How far a dense tensor moves along each of `rank` dimensions. It stays put along those of size 1. */
export function stepsOf(shape: readonly number[], rank = shape.length): number[] {
  const steps = new Array<number>(rank).fill(0);
  for (let at = shape.length - 1, step = 1; at >= 0; step *= shape[at--]) {
    if (shape[at] > 1) steps[at + rank - shape.length] = step;
  }
  return steps;
}

export function broadcast(a: readonly number[], b: readonly number[]): number[] | undefined {
  const [long, short] = a.length >= b.length ? [a, b] : [b, a];
  const shape = [...long];
  for (let at = 0, to = long.length - short.length; at < short.length; at++, to++) {
    if (shape[to] === 1) shape[to] = short[at];
    else if (short[at] !== 1 && short[at] !== shape[to]) return undefined;
  }
  return shape;
}

export interface Operand {
  readonly address: number;
  readonly steps: readonly number[];
}

/** Fills a new tensor by walking `sizes`. Neighbouring dimensions are joined where the steps allow. */
export function walk(
  heap: TensorHeap,
  operation: number,
  shape: readonly number[],
  sizes: readonly number[],
  left: Operand,
  right = left,
): TensorInfo | undefined {
  const fields = new Array<number>(4 + 3 * walkRank).fill(0).fill(1, 4, 4 + walkRank);
  let place = 4 + walkRank;
  for (let at = sizes.length - 1; at >= 0; at--) {
    if (sizes[at] === 1) continue;
    const joins =
      place < 4 + walkRank &&
      left.steps[at] === fields[place] * fields[place + walkRank] &&
      right.steps[at] === fields[place] * fields[place + 2 * walkRank];
    if (!joins) {
      if (--place < 4) return undefined;
      fields[place + walkRank] = left.steps[at];
      fields[place + 2 * walkRank] = right.steps[at];
    }
    fields[place] *= sizes[at];
  }
  const out = heap.create(shape);
  fields[0] = operation;
  fields[1] = heap.addressOf(out);
  fields[2] = left.address;
  fields[3] = right.address;
  heap.call("map_binary", fields);
  return out;
}

export function mapBinary(
  heap: TensorHeap,
  operation: number,
  a: TensorInfo,
  b: TensorInfo,
): TensorInfo | undefined {
  const shape = broadcast(a.shape, b.shape);
  if (!shape) return undefined;
  const operand = (x: TensorInfo): Operand => ({
    address: heap.addressOf(x),
    steps: stepsOf(x.shape, shape.length),
  });
  return walk(heap, operation, shape, shape, operand(a), operand(b));
}

const binaryKernel =
  (operation: number): FastKernel =>
  (heap, { a, b }) =>
    mapBinary(heap, operation, a, b);

const transpose: FastKernel<{ perm: number[] }> = (heap, { x }, { perm }) => {
  const [shape, steps] = [x.shape, stepsOf(x.shape)].map((list) => perm.map((axis) => list[axis]));
  return walk(heap, binary.first, shape, shape, { address: heap.addressOf(x), steps });
};

const tile: FastKernel<{ reps: number[] }> = (heap, { x }, { reps }) => {
  const shape = x.shape.map((size, at) => size * reps[at]);
  const sizes = x.shape.flatMap((size, at) => [reps[at], size]);
  const steps = stepsOf(x.shape).flatMap((step) => [0, step]);
  return reps.includes(0)
    ? undefined
    : walk(heap, binary.first, shape, sizes, { address: heap.addressOf(x), steps });
};

/** Sums away one run of neighbouring axes at a time, so nothing is transposed. */
const reduction =
  (averaging: boolean): FastKernel<{ axis?: number | number[] | null; keepDims?: boolean }> =>
  (heap, { x }, { axis, keepDims }) => {
    const rank = x.shape.length;
    const axes =
      axis === null || axis === undefined
        ? [...x.shape.keys()]
        : [axis].flat().map((at) => (at < 0 ? at + rank : at));
    if (axes.length === 0 || !axes.every((at) => Number.isInteger(at) && at >= 0 && at < rank))
      return undefined;
    const sizes = [...x.shape];
    const shape = x.shape.flatMap((size, at) =>
      axes.includes(at) ? (keepDims ? [1] : []) : [size],
    );
    const first = Math.min(...axes);
    let from = x;
    for (let end = rank; end > first; end--) {
      if (!axes.includes(end - 1)) continue;
      let start = end - 1;
      while (axes.includes(start - 1)) start--;
      const [outer, size, inner] = [
        sizes.slice(0, start),
        sizes.slice(start, end),
        sizes.slice(end),
      ].map(sizeOf);
      sizes.fill(1, start, end);
      const out = heap.create(start === first ? shape : sizes);
      heap.call(
        "sum_axis",
        [heap.addressOf(out), heap.addressOf(from), outer, size, inner],
        [averaging ? 1 / size : 1],
      );
      if (from !== x) heap.free(from);
      from = out;
      end = start + 1;
    }
    return from;
  };

const segmentSum: FastKernel<{ numSegments: number }> = (
  heap,
  { x, segmentIds },
  { numSegments },
) => {
  if (segmentIds.shape.length !== 1 || segmentIds.shape[0] !== x.shape[0]) return undefined;
  const out = heap.zeros([numSegments, ...x.shape.slice(1)]);
  const { HEAP32, HEAPF32 } = heap.stock.wasm;
  const width = sizeOf(x.shape.slice(1));
  const [ids, from, to] = [segmentIds, x, out].map((tensor) => heap.addressOf(tensor));
  for (let row = 0; row < x.shape[0]; row++) {
    const id = HEAP32[ids + row];
    if (id < 0 || id >= numSegments) continue;
    for (let at = 0; at < width; at++)
      HEAPF32[to + id * width + at] += HEAPF32[from + row * width + at];
  }
  return out;
};

/** The tape copies whatever a gradient will need. Tensors never change, so a copy can share its values. */
const identity: FastKernel = (heap, { x: { dataId, shape, dtype } }) => {
  heap.stock.incRef(dataId);
  return { dataId, shape, dtype };
};

/** Many gradients cast their input to the type that it already has. */
const cast: FastKernel<{ dtype: string }> = (heap, inputs, { dtype }) =>
  dtype === "float32" ? identity(heap, inputs, undefined as never) : undefined;

export const MAP_KERNELS: Readonly<Record<string, FastKernel>> = {
  ...Object.fromEntries(
    Object.entries(unary).map(([name, operation]) => [
      name[0].toUpperCase() + name.slice(1),
      unaryKernel(operation),
    ]),
  ),
  Add: binaryKernel(binary.add),
  Sub: binaryKernel(binary.sub),
  Multiply: binaryKernel(binary.mul),
  RealDiv: binaryKernel(binary.div),
  EluGrad: (heap, { dy, y }) => mapBinary(heap, binary.eluGrad, dy, y),
  Identity: identity,
  Cast: cast,
  Transpose: transpose,
  Tile: tile,
  Sum: reduction(false),
  Mean: reduction(true),
  UnsortedSegmentSum: segmentSum,
};
