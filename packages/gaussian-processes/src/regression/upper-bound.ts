/**
 * An upper bound on the log marginal likelihood, by preconditioned conjugate gradients. Kim and Teh,
 * "Scaling up the Automatic Statistician: Scalable Structure Discovery using Gaussian Processes", 2018.
 */
import type { Task } from "@tracta/core";
import { cholesky, dot, solveLower, solveLowerTransposed } from "@tracta/numerics";
import type { Dense } from "@tracta/numerics/dense";
import { Block, type Kernel, slicePoints } from "../kernels/covariance.js";
import { addToDiagonal, HALF_LOG_TAU, type Problem } from "./problem.js";
import type { SparsePosterior } from "./sparse.js";

export type Preconditioner = "none" | "nystrom" | "fic" | "pic";

/** Beyond this many values, the kernel matrix is computed afresh for each product. */
const MOST_STORED = 2 ** 26;
const SLACK = 1e-3;

/** Solves with Q + G, where G is the noise plus nothing, the diagonal or the diagonal blocks of K - Q. */
export function precondition(
  dense: Dense,
  { points, targets }: Problem,
  kernel: Kernel,
  noise: number,
  sparse: SparsePosterior,
  kind: Preconditioner,
): (vector: Float64Array) => Float64Array {
  if (kind === "none") return (vector) => vector.slice();
  const [count, size] = [targets.length, sparse.weights.length];
  // With G = R Rᵀ, this is the inverse of R times Pᵀ, a row for each point.
  const whitened = new Float64Array(count * size);
  const blocks: { from: number; width: number; factor: Float64Array }[] = [];
  for (let from = 0; from < count; from += size) {
    const some = slicePoints(points, from, from + size);
    const width = some[0].length;
    const projected = sparse.project(some);
    const seen = dense.multiply(projected, projected, {
      rows: width,
      columns: width,
      transposeA: true,
    });
    const counts = (at: number): boolean =>
      kind === "pic" || (kind === "fic" && at % (width + 1) === 0);
    const factor = addToDiagonal(
      new Block(kernel, some, some)
        .matrix(true)
        .map((entry, at) => (counts(at) ? entry - seen[at] : 0)),
      width,
      noise,
    );
    // Rounding can make K - Q indefinite. Any positive block still gives a valid bound.
    if (!cholesky(factor, width)) addToDiagonal(factor.fill(0), width, Math.sqrt(noise));
    const rows = projected.map((_, at) => projected[(at % size) * width + Math.floor(at / size)]);
    dense.solveLower(factor, width, rows);
    whitened.set(rows, from * size);
    blocks.push({ from, width, factor });
  }
  const inner = addToDiagonal(
    dense.multiply(whitened, whitened, { rows: size, columns: size, transposeA: true }),
    size,
    1,
  );
  if (!dense.cholesky(inner, size)) return (vector) => vector.slice();
  return (vector) => {
    const out = vector.slice();
    for (const { from, width, factor } of blocks)
      solveLower(factor, width, out.subarray(from, from + width));
    const low = new Float64Array(size);
    for (let row = 0; row < count; row++)
      for (let at = 0; at < size; at++) low[at] += out[row] * whitened[row * size + at];
    solveLower(inner, size, low);
    solveLowerTransposed(inner, size, low);
    for (let row = 0; row < count; row++) out[row] -= dot(low, whitened.subarray(row * size));
    for (const { from, width, factor } of blocks)
      solveLowerTransposed(factor, width, out.subarray(from, from + width));
    return out;
  };
}

function multiplier(
  { points, targets }: Problem,
  kernel: Kernel,
  noise: number,
  task: Task,
  mostStored: number,
): (vector: Float64Array) => Promise<Float64Array> {
  const count = targets.length;
  const block = new Block(kernel, points, points);
  const stored = (count * (count + 1)) / 2 <= mostStored;
  const triangle = new Float64Array(stored ? (count * (count + 1)) / 2 : count);
  let known = false;
  return async (vector) => {
    const out = vector.map((entry) => noise * entry);
    for (let row = 0, from = 0; row < count; row++, from += stored ? row : 0) {
      const values = triangle.subarray(from, from + row + 1);
      if (!known) block.row(row, values);
      const own = vector[row];
      let sum = values[row] * own;
      for (let at = 0; at < row; at++) {
        sum += values[at] * vector[at];
        out[at] += values[at] * own;
      }
      out[row] += sum;
      if (row % 256 === 255) await task.pause();
    }
    known = stored;
    return out;
  };
}

export interface UpperBoundOptions {
  readonly preconditioner?: Preconditioner;
  readonly iterations?: number;
  readonly mostStored?: number;
}

/** It holds at the given parameters only. Maximising it would send the noise to infinity. */
export async function upperBound(
  dense: Dense,
  problem: Problem,
  kernel: Kernel,
  noise: number,
  sparse: SparsePosterior,
  task: Task,
  options: UpperBoundOptions = {},
): Promise<{ upper: number; iterations: number }> {
  const {
    preconditioner = "pic",
    iterations: most = 10 * sparse.weights.length,
    mostStored = MOST_STORED,
  } = options;
  const { targets } = problem;
  const [times, solve] = [
    multiplier(problem, kernel, noise, task, mostStored),
    precondition(dense, problem, kernel, noise, sparse, preconditioner),
  ];
  const [solution, residual] = [new Float64Array(targets.length), targets.slice()];
  let direction = solve(residual);
  let [size, iterations] = [dot(residual, direction), 0];
  for (
    ;
    iterations < most && size > 0 && dot(residual, residual) / (2 * noise) >= SLACK;
    iterations++
  ) {
    const image = await times(direction);
    const step = size / dot(direction, image);
    for (let at = 0; at < targets.length; at++) {
      solution[at] += step * direction[at];
      residual[at] -= step * image[at];
    }
    const [solved, before, last] = [solve(residual), size, direction];
    size = dot(residual, solved);
    direction = solved.map((entry, at) => entry + (size / before) * last[at]);
  }
  // The running residual drifts, so the bound takes a true product.
  const quadratic = dot(solution, await times(solution)) / 2 - dot(solution, targets);
  return { upper: sparse.volume + quadratic - targets.length * HALF_LOG_TAU, iterations };
}
