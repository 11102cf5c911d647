/** Matrix products, and convolutions by way of them. */

import type { backend_util, TensorInfo } from "@tensorflow/tfjs";
import { TensorFormat } from "@tracta/kernels/tensors";
import { sizeOf } from "@tracta/numerics";
import { tensorFlow } from "../tensorflow.js";
import type { FastKernel, TensorHeap } from "./heap.js";
import { broadcast, mapUnary, stepsOf } from "./maps.js";

/** A matrix in the heap, by its address and its steps from batch to batch, down and across. */
type Matrix = readonly [address: number, batch: number, down: number, across: number];

interface Product {
  readonly out: number;
  readonly left: Matrix;
  readonly right: Matrix;
  readonly sizes: readonly [batches: number, rows: number, columns: number, depth: number];
  readonly bias?: number;
  readonly adding?: boolean;
}

function multiply(heap: TensorHeap, { out, left, right, sizes, bias = 0, adding }: Product): void {
  heap.call("multiply_matrices", [
    out,
    left[0],
    right[0],
    bias,
    heap.panel,
    adding ? 1 : 0,
    ...sizes,
    left[1],
    left[2],
    left[3],
    right[1],
    right[2],
    right[3],
  ]);
}

interface Fusion {
  readonly activation?: string;
  readonly leakyreluAlpha?: number;
}

const ACTIVATIONS: Readonly<Record<string, number | undefined>> = {
  relu: TensorFormat.unary.relu,
  sigmoid: TensorFormat.unary.sigmoid,
  leakyrelu: TensorFormat.unary.leakyRelu,
};

const canFuse = (
  { activation = "linear" }: Fusion,
  bias: TensorInfo | undefined,
  columns: number,
): boolean =>
  (activation === "linear" || activation in ACTIVATIONS) &&
  (!bias || (bias.shape.at(-1) === columns && sizeOf(bias.shape) === columns));

function activate(
  heap: TensorHeap,
  out: TensorInfo,
  { activation = "linear", leakyreluAlpha }: Fusion,
): TensorInfo {
  const operation = ACTIVATIONS[activation];
  return operation === undefined ? out : mapUnary(heap, operation, out, out, leakyreluAlpha);
}

const matMul: FastKernel<Fusion & { transposeA: boolean; transposeB: boolean }> = (
  heap,
  { a, b, bias },
  attributes,
) => {
  const view = ({ shape }: TensorInfo, transposed: boolean): number[] => {
    const [height, width] = shape.slice(-2);
    return transposed ? [width, height, 1, width] : [height, width, width, 1];
  };
  const [rows, depth, leftDown, leftAcross] = view(a, attributes.transposeA);
  const [inner, columns, rightDown, rightAcross] = view(b, attributes.transposeB);
  const outer = broadcast(a.shape.slice(0, -2), b.shape.slice(0, -2));
  if (!outer || inner !== depth || !(rows * columns > 0) || !canFuse(attributes, bias, columns))
    return undefined;

  const out = heap.create([...outer, rows, columns]);
  const [lefts, rights] = [a, b].map(({ shape }) => stepsOf(shape, outer.length + 2));
  const last = outer.length - 1;
  const batches = outer[last] ?? 1;
  // Batches that share their right side are one taller matrix.
  const stacked = !attributes.transposeA && (rights[last] ?? 0) === 0;
  for (let group = 0; group < sizeOf(outer) / batches; group++) {
    let left = heap.addressOf(a);
    let right = heap.addressOf(b);
    for (let axis = last - 1, rest = group; axis >= 0; rest = Math.floor(rest / outer[axis--])) {
      left += (rest % outer[axis]) * lefts[axis];
      right += (rest % outer[axis]) * rights[axis];
    }
    multiply(heap, {
      out: heap.addressOf(out) + group * batches * rows * columns,
      left: [left, lefts[last] ?? 0, leftDown, leftAcross],
      right: [right, rights[last] ?? 0, rightDown, rightAcross],
      sizes: stacked ? [1, batches * rows, columns, depth] : [batches, rows, columns, depth],
      bias: bias && heap.addressOf(bias),
    });
  }
  return activate(heap, out, attributes);
};

interface Geometry {
  readonly strides: number | [number, number];
  readonly dilations?: number | [number, number];
  readonly pad: Parameters<typeof backend_util.computeConv2DInfo>[4];
  readonly dataFormat?: string;
  readonly dimRoundingMode?: "floor" | "round" | "ceil";
}

/** Patches are unfolded a part at a time, so that they stay in the cache. */
const PATCH_WORDS = 2 ** 16;

interface Part {
  /** The address of the patches, one row each. */
  readonly patches: number;
  readonly first: number;
  readonly rows: number;
  readonly width: number;
  move(kernel: "unfold_patches" | "fold_patches", images: TensorInfo): void;
}

function plan(
  imageShape: number[],
  filterShape: number[],
  { strides, dilations = 1, pad, dataFormat = "NHWC", dimRoundingMode }: Geometry,
): backend_util.Conv2DInfo | undefined {
  type Shape = [number, number, number, number];
  if (dataFormat !== "NHWC") return undefined;
  const info = tensorFlow().backend_util.computeConv2DInfo(
    imageShape as Shape,
    filterShape as Shape,
    strides,
    dilations,
    pad,
    dimRoundingMode,
  );
  return info.outShape.every((size) => size > 0) ? info : undefined;
}

function forEachPart(
  heap: TensorHeap,
  info: backend_util.Conv2DInfo,
  work: (part: Part) => void,
): void {
  const width = info.filterHeight * info.filterWidth * info.inChannels;
  const total = info.batchSize * info.outHeight * info.outWidth;
  const most = Math.min(total, Math.max(192, 8 * Math.floor(PATCH_WORDS / width / 8)));
  const scratch = heap.create([most, width]);
  const patches = heap.addressOf(scratch);
  const geometry = [
    ...[info.inChannels, info.inHeight, info.inWidth, info.outHeight, info.outWidth],
    ...[info.filterHeight, info.filterWidth, info.strideHeight, info.strideWidth],
    ...[info.dilationHeight, info.dilationWidth, info.padInfo.top, info.padInfo.left],
  ];
  for (let first = 0; first < total; first += most) {
    const rows = Math.min(most, total - first);
    work({
      patches,
      first,
      rows,
      width,
      move: (kernel, images) =>
        heap.call(kernel, [patches, heap.addressOf(images), first, rows, ...geometry]),
    });
  }
  heap.free(scratch);
}

const convolve: FastKernel<Geometry & Fusion> = (heap, { x, filter, bias }, attributes) => {
  const info = plan(x.shape, filter.shape, attributes);
  if (!info || !canFuse(attributes, bias, info.outChannels)) return undefined;
  const out = heap.create(info.outShape);
  const columns = info.outChannels;
  forEachPart(heap, info, ({ patches, first, rows, width, move }) => {
    move("unfold_patches", x);
    multiply(heap, {
      out: heap.addressOf(out) + first * columns,
      left: [patches, 0, width, 1],
      right: [heap.addressOf(filter), 0, columns, 1],
      sizes: [1, rows, columns, width],
      bias: bias && heap.addressOf(bias),
    });
  });
  return activate(heap, out, attributes);
};

const backToImages: FastKernel<Geometry & { inputShape: number[] }> = (
  heap,
  { dy, filter },
  attributes,
) => {
  const info = plan(attributes.inputShape, filter.shape, attributes);
  if (!info || String(info.outShape) !== String(dy.shape)) return undefined;
  const out = heap.zeros(info.inShape);
  const depth = info.outChannels;
  forEachPart(heap, info, ({ patches, first, rows, width, move }) => {
    multiply(heap, {
      out: patches,
      left: [heap.addressOf(dy) + first * depth, 0, depth, 1],
      right: [heap.addressOf(filter), 0, 1, depth],
      sizes: [1, rows, width, depth],
    });
    move("fold_patches", out);
  });
  return out;
};

const backToFilter: FastKernel<Geometry & { filterShape: number[] }> = (
  heap,
  { x, dy },
  attributes,
) => {
  const info = plan(x.shape, attributes.filterShape, attributes);
  if (!info || String(info.outShape) !== String(dy.shape)) return undefined;
  const out = heap.create(info.filterShape);
  const columns = info.outChannels;
  forEachPart(heap, info, ({ patches, first, rows, width, move }) => {
    move("unfold_patches", x);
    multiply(heap, {
      out: heap.addressOf(out),
      left: [patches, 0, 1, width],
      right: [heap.addressOf(dy) + first * columns, 0, columns, 1],
      sizes: [1, width, columns, rows],
      adding: first > 0,
    });
  });
  return out;
};

export const PRODUCT_KERNELS: Readonly<Record<string, FastKernel>> = {
  BatchMatMul: matMul,
  _FusedMatMul: matMul,
  Conv2D: convolve,
  FusedConv2D: convolve,
  Conv2DBackpropInput: backToImages,
  Conv2DBackpropFilter: backToFilter,
};
