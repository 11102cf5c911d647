import type { Dense } from "@tracta/numerics/dense";
import { addToDiagonal } from "../../regression/problem.js";
import type { Study } from "../joint.js";
import { degenerate, type Natural } from "./gaussian.js";

/** Adds `weight` times a vector's outer product to the lower triangle of a Gram matrix. */
export function addOuter(gram: Float64Array, vector: Float64Array, weight: number): void {
  const size = vector.length;
  for (let row = 0; row < size; row++)
    for (let at = 0, scaled = weight * vector[row]; at <= row; at++)
      gram[row * size + at] += scaled * vector[at];
}

export function mirror(gram: Float64Array, size: number): void {
  for (let row = 0; row < size; row++)
    for (let at = 0; at < row; at++) gram[at * size + row] = gram[row * size + at];
}

/**
 * The posterior of the learned core of two modes. The examples of one level of the first share its
 * embedding, so the precision is a sum of Kronecker products over those levels, and not over the examples.
 *
 * @param examples - By level of the first mode.
 */
export function regressCore(
  dense: Dense,
  { layout, designs, targets, weights, noise }: Study,
  embeddings: readonly Float64Array[],
  examples: readonly (readonly number[])[],
): Natural {
  const [rows, columns] = layout.ranks;
  const size = rows * columns;
  const factor = new Float64Array(size * size);
  const pull = new Float64Array(size);
  const gram = new Float64Array(columns * columns);
  const sum = new Float64Array(columns);
  for (const [level, own] of examples.entries()) {
    gram.fill(0);
    sum.fill(0);
    for (const example of own) {
      const start = designs[1].levelOf[example] * columns;
      const second = embeddings[1].subarray(start, start + columns);
      const precision = (weights?.[example] ?? 1) / noise;
      addOuter(gram, second, precision);
      for (let at = 0; at < columns; at++) sum[at] += precision * targets[example] * second[at];
    }
    mirror(gram, columns);
    const first = embeddings[0].subarray(level * rows);
    for (let entry = 0; entry < size; entry++) {
      const row = Math.floor(entry / columns);
      const column = entry % columns;
      pull[entry] += first[row] * sum[column];
      for (let other = 0; other <= row; other++)
        for (let at = 0, scale = first[row] * first[other]; at < columns; at++)
          factor[entry * size + other * columns + at] += scale * gram[column * columns + at];
    }
  }
  mirror(factor, size);
  if (!dense.cholesky(addToDiagonal(factor, size, 1), size)) throw degenerate();
  return { factor, pull };
}
