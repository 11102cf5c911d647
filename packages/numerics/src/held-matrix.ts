import { invalidData } from "@tracta/core";
import type { Heap } from "@tracta/kernels";
import { DenseFormat } from "@tracta/kernels/dense";

/** A square matrix that lives in the kernels' memory, so that they read it without a copy. */
export interface HeldMatrix {
  readonly values: Float64Array;
  /** Writes to `sum` the sum of some distinct rows, each times its entry of `weights`. */
  combineRows(weights: Float64Array, rows: readonly number[], sum: Float64Array): void;
}

/** In doubles: the arguments, then the rows' numbers, their weights, the sum and the matrix. */
const ROWS = 8;

export const heldDoubles = (size: number): number => ROWS + (3 + size) * size;

/** @param heap - One of the matrix's own, with room for `heldDoubles`. */
export function holdMatrix(heap: Heap<"run_dense">, size: number): HeldMatrix {
  const [weightsAt, sumAt, matrixAt] = [1, 2, 3].map((part) => ROWS + part * size);
  const { integers } = heap;
  const doubles = new Float64Array(integers.buffer, integers.byteOffset, heldDoubles(size));
  const found = doubles.subarray(sumAt, matrixAt);
  return {
    values: doubles.subarray(matrixAt),
    combineRows(weights, rows, sum) {
      // The kernels trust their addresses.
      if (rows.length > size || !rows.every((row) => row >= 0 && row < size))
        throw invalidData(`The rows must be distinct numbers below ${size}. Check the sizes.`);
      for (let at = 0; at < rows.length; at++) {
        integers[2 * ROWS + at] = rows[at];
        doubles[weightsAt + at] = weights[rows[at]];
      }
      integers.set([
        DenseFormat.dense.combine,
        matrixAt,
        weightsAt,
        sumAt,
        ROWS,
        rows.length,
        size,
      ]);
      heap.call("run_dense", 0);
      sum.set(found);
    },
  };
}
