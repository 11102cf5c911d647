/** Titsias, "Variational Learning of Inducing Variables in Sparse Gaussian Processes", 2009. */
import { choleskyLogDeterminant, dot, solveLower, solveLowerTransposed } from "@tracta/numerics";
import type { Dense } from "@tracta/numerics/dense";
import { Block, type Kernel, type Points, slicePoints } from "../kernels/covariance.js";
import {
  addToDiagonal,
  factorWithJitter,
  HALF_LOG_TAU,
  type Posterior,
  type Problem,
  traceOf,
} from "./problem.js";

/** Rows are taken in tiles of about this many kernel values, so memory does not grow with them. */
const TILE = 2 ** 20;

export interface SparsePosterior extends Posterior {
  /** Minus half the log-determinant of Q + noise, where Q = Pᵀ P is the kernel as the inducing points see it. */
  readonly volume: number;
  /** The trace of K - Q. */
  readonly lost: number;
  /** P for some points. */
  project(points: Points): Float64Array;
}

export function sparsePosterior(
  dense: Dense,
  { points, targets, inducing = points }: Problem,
  kernel: Kernel,
  noise: number,
  forSlopes = false,
): SparsePosterior | undefined {
  const [count, size] = [targets.length, inducing[0].length];
  const square = { rows: size, columns: size };
  const own = new Block(kernel, inducing, inducing, forSlopes);
  const factor = own.matrix(true);
  const jitter = factorWithJitter(dense, factor, size);
  if (jitter === undefined) return undefined;

  const step = Math.ceil(TILE / size);
  function tileOf(tilePoints: Points): { block: Block; projected: Float64Array } {
    const block = new Block(kernel, inducing, tilePoints, forSlopes);
    const projected = block.matrix();
    dense.solveLower(factor, size, projected);
    return { block, projected };
  }
  const only = count <= step ? tileOf(points) : undefined;
  function* tiles(): Generator<ReturnType<typeof tileOf> & { values: Float64Array }> {
    for (let from = 0; from < count; from += step)
      yield {
        ...(only ?? tileOf(slicePoints(points, from, from + step))),
        values: targets.subarray(from, from + step),
      };
  }

  // The Gram matrix is P Pᵀ / noise, and the pull P y / noise.
  const [gram, pull] = [new Float64Array(size * size), new Float64Array(size)];
  for (const { projected, values } of tiles()) {
    const part = dense.multiply(projected, projected, { ...square, transposeB: true });
    for (let at = 0; at < part.length; at++) gram[at] += part[at] / noise;
    for (let row = 0; row < size; row++)
      pull[row] += dot(values, projected.subarray(row * values.length)) / noise;
  }
  const inner = addToDiagonal(gram.slice(), size, 1);
  if (!dense.cholesky(inner, size)) return undefined;
  const whitened = pull.slice();
  solveLower(inner, size, whitened);
  const fit = dot(targets, targets) / noise - dot(whitened, whitened);
  solveLowerTransposed(inner, size, whitened);
  const weights = whitened.slice();
  solveLowerTransposed(factor, size, weights);
  const lost = Math.max(
    0,
    kernel.diagonal(points).reduce((a, b) => a + b) - noise * traceOf(gram, size),
  );
  const volume = -(count * Math.log(noise) + choleskyLogDeterminant(inner, size)) / 2;

  return {
    ...{ volume, lost, weights, anchors: inducing },
    value: volume - fit / 2 - lost / (2 * noise) - count * HALF_LOG_TAU,
    project: (some) => tileOf(some).projected,
    corrections(cross) {
      dense.solveLower(factor, size, cross);
      const back = cross.slice();
      dense.solveLower(inner, size, back);
      return [
        [-1, cross],
        [1, back],
      ];
    },
    addSlopes(slopes) {
      const [unfactor, shrinkage] = [
        addToDiagonal(new Float64Array(size * size), size, 1),
        new Float64Array(size * size),
      ];
      dense.solveLower(factor, size, unfactor);
      dense.choleskyInverse(inner, size, shrinkage);
      const explained = addToDiagonal(
        shrinkage.map((entry) => -entry),
        size,
        1,
      );
      const lift = (matrix: Float64Array): Float64Array =>
        dense.multiply(unfactor, matrix, { ...square, transposeA: true });
      const lifted = lift(explained);
      let squares = 0;
      for (const { block, projected, values } of tiles()) {
        const { width } = block;
        const residuals = values.slice();
        for (let row = 0; row < size; row++)
          for (let at = 0; at < width; at++)
            residuals[at] -= whitened[row] * projected[row * width + at];
        squares += dot(residuals, residuals);
        const all = dense.multiply(lifted, projected, { rows: size, columns: width });
        for (let row = 0; row < size; row++) {
          const pulls = all.subarray(row * width, (row + 1) * width);
          for (let at = 0; at < width; at++)
            pulls[at] = (pulls[at] + weights[row] * residuals[at]) / noise;
          block.addRowSlopes(row, pulls, slopes);
        }
      }
      const among = dense
        .multiply(lift(gram.map((entry, at) => entry - explained[at])), unfactor, square)
        .map((entry, at) => -entry - weights[Math.floor(at / size)] * weights[at % size]);
      // The jitter grows with the diagonal.
      addToDiagonal(among, size, (jitter * traceOf(among, size)) / size);
      for (let row = 0; row < size; row++) {
        among[row * size + row] /= 2;
        own.addRowSlopes(row, among.subarray(row * size, row * size + row + 1), slopes);
      }
      kernel.diagonal(points, slopes, -0.5 / noise);
      return ((squares + lost) / noise - count + traceOf(explained, size)) / 2;
    },
  };
}
