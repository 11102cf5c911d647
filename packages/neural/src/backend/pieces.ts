/** Cutting and joining. The stock kernels make a view or a copy for every row. */

import type { TensorInfo } from "@tensorflow/tfjs";
import { TensorFormat } from "@tracta/kernels/tensors";
import { sizeOf } from "@tracta/numerics";
import { tensorFlow } from "../tensorflow.js";
import type { FastKernel, TensorHeap } from "./heap.js";
import { stepsOf, walk } from "./maps.js";

/** Shorter runs are copied faster by a loop than by a call. */
const LONG_RUN = 24;

function cut(
  heap: TensorHeap,
  x: TensorInfo,
  begin: readonly number[],
  shape: readonly number[],
): TensorInfo | undefined {
  const steps = stepsOf(x.shape);
  const address = begin.reduce((sum, start, axis) => sum + start * steps[axis], heap.addressOf(x));
  return walk(heap, TensorFormat.binary.first, shape, shape, { address, steps });
}

const slice: FastKernel<{ begin: number | number[]; size?: number | number[] }> = (
  heap,
  { x },
  attributes,
) => {
  const { slice_util } = tensorFlow();
  const [begin, shape] = slice_util.parseSliceParams(x, attributes.begin, attributes.size);
  slice_util.assertParamsValid(x, begin, shape);
  return sizeOf(shape) > 0 ? cut(heap, x, begin, shape) : undefined;
};

const split: FastKernel<{ numOrSizeSplits: number | number[]; axis: number }> = (
  heap,
  { x },
  attributes,
) => {
  const tf = tensorFlow();
  const [axis] = tf.util.parseAxisParam(attributes.axis, x.shape);
  const sizes = tf.backend_util.prepareSplitSize(x, attributes.numOrSizeSplits, axis);
  if (sizes.includes(0) || x.shape.length > TensorFormat.walkRank) return undefined;
  const begin = x.shape.map(() => 0);
  return sizes.map((size) => {
    const piece = cut(heap, x, begin, x.shape.with(axis, size)) as TensorInfo;
    begin[axis] += size;
    return piece;
  });
};

const concat: FastKernel<{ axis: number }> = (heap, inputs, attributes) => {
  const tf = tensorFlow();
  const parts = Object.values(inputs);
  const shapes = parts.map(({ shape }) => shape);
  const [axis] = tf.util.parseAxisParam(attributes.axis, shapes[0]);
  tf.backend_util.assertParamsConsistent(shapes, axis);
  const out = heap.create(tf.backend_util.computeOutShape(shapes, axis));
  // As integers, so that no bit changes.
  const words = heap.stock.wasm.HEAP32;
  const stride = sizeOf(out.shape.slice(axis));
  let start = heap.addressOf(out);
  for (const part of parts) {
    const run = sizeOf(part.shape.slice(axis));
    const first = heap.addressOf(part);
    const end = first + sizeOf(part.shape);
    for (let from = first, to = start; from < end; from += run, to += stride) {
      if (run >= LONG_RUN) words.copyWithin(to, from, from + run);
      else for (let at = 0; at < run; at++) words[to + at] = words[from + at];
    }
    start += run;
  }
  return out;
};

export const PIECE_KERNELS: Readonly<Record<string, FastKernel>> = {
  Slice: slice,
  SplitV: split,
  Concat: concat,
};
