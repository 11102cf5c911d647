import { choleskyLogDeterminant, dot, solveLower, solveLowerTransposed } from "@tracta/numerics";
import type { Dense } from "@tracta/numerics/dense";
import { Block, type Kernel } from "../kernels/covariance.js";
import { addToDiagonal, HALF_LOG_TAU, type Posterior, type Problem } from "./problem.js";

/** Nothing if the matrix is singular. */
export function exactPosterior(
  dense: Dense,
  { points, targets }: Problem,
  kernel: Kernel,
  noise: number,
  forSlopes = false,
): Posterior | undefined {
  const size = targets.length;
  const block = new Block(kernel, points, points, forSlopes);
  const factor = addToDiagonal(block.matrix(true), size, noise);
  if (!dense.cholesky(factor, size)) return undefined;
  const weights = targets.slice();
  solveLower(factor, size, weights);
  const fit = dot(weights, weights);
  solveLowerTransposed(factor, size, weights);
  return {
    value: -(fit + choleskyLogDeterminant(factor, size)) / 2 - size * HALF_LOG_TAU,
    anchors: points,
    weights,
    corrections(cross) {
      dense.solveLower(factor, size, cross);
      return [[-1, cross]];
    },
    addSlopes(slopes) {
      dense.choleskyInverse(factor, size, factor);
      let trace = 0;
      for (let row = 0; row < size; row++) {
        // An entry below the diagonal stands for its mirror image too.
        const pulls = factor.subarray(row * size, row * size + row + 1);
        for (let at = 0; at <= row; at++) pulls[at] = weights[row] * weights[at] - pulls[at];
        pulls[row] /= 2;
        trace += pulls[row];
        block.addRowSlopes(row, pulls, slopes);
      }
      return noise * trace;
    },
  };
}
