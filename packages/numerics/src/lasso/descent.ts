import { cholesky, solveLower, solveLowerTransposed } from "../cholesky.js";

/** Moves a value towards zero by `threshold`, and no further. */
export function softThreshold(value: number, threshold: number): number {
  return value > threshold ? value - threshold : value < -threshold ? value + threshold : 0;
}

/** A convex quadratic, seen from a point that moves one coordinate at a time. */
export interface Quadratic {
  /** The multiplications that one `curvature` takes. */
  readonly curvatureCost: number;
  curvature(first: number, second: number): number;
  /** Minus the derivative. */
  slope(at: number): number;
  move(at: number, distance: number): void;
}

export interface Penalty {
  readonly lasso: Float64Array;
  readonly ridge: number;
}

const MOST_PASSES = 2000;
/** Past this many nonzeros no matrix of them is formed. */
const LARGEST_JUMP = 1000;

/**
 * Newton steps on the nonzero coordinates, each as far as the first change of sign. Single moves
 * crawl among correlated columns, and this ends the crawl once the signs are about right.
 */
function jump(quadratic: Quadratic, point: Float64Array, { lasso, ridge }: Penalty): void {
  for (let tries = 0; tries < 4; tries++) {
    const support = [...point.keys()].filter((at) => point[at] !== 0);
    const size = support.length;
    const [matrix, step] = [new Float64Array(size * size), new Float64Array(size)];
    for (const [row, at] of support.entries()) {
      for (let column = 0; column <= row; column++)
        matrix[row * size + column] = quadratic.curvature(at, support[column]);
      // With dependent columns, the nudge sends the step along the flat direction until one drops out.
      matrix[row * size + row] = matrix[row * size + row] * (1 + 1e-11) + ridge;
      step[row] = quadratic.slope(at) - ridge * point[at] - Math.sign(point[at]) * lasso[at];
    }
    if (!cholesky(matrix, size)) return;
    solveLower(matrix, size, step);
    solveLowerTransposed(matrix, size, step);
    let [share, blocker] = [1, -1];
    for (const [row, at] of support.entries()) {
      const reach = -point[at] / step[row];
      if (lasso[at] > 0 && reach > 0 && reach < share) [share, blocker] = [reach, at];
    }
    for (const [row, at] of support.entries()) {
      const distance = at === blocker ? -point[at] : share * step[row];
      quadratic.move(at, distance);
      point[at] += distance;
    }
    if (blocker < 0) return;
  }
}

/**
 * Minimises a quadratic + Σ lasso |b| + ridge |b|² / 2 in place, by cyclic coordinate descent
 * (Friedman, Hastie and Tibshirani, "Regularization Paths for Generalized Linear Models via
 * Coordinate Descent", 2010).
 *
 * @param tolerance - Of a move, times the root of its curvature.
 * @returns The passes that it took, which is 1 if it started at the minimum; or Infinity.
 */
export function descend(
  quadratic: Quadratic,
  point: Float64Array,
  penalty: Penalty,
  tolerance: number,
): number {
  const { lasso, ridge } = penalty;
  const curvatures = point.map((_, at) => quadratic.curvature(at, at));
  let whole = true;
  let sinceJump = 0;
  for (let pass = 1; pass <= MOST_PASSES; pass++) {
    let largest = 0;
    let nonzeros = 0;
    for (let at = 0; at < point.length; at++) {
      const old = point[at];
      const curvature = curvatures[at] + ridge;
      if (!(whole || old !== 0) || !(curvature > 0)) continue;
      const next = softThreshold(quadratic.slope(at) + curvatures[at] * old, lasso[at]) / curvature;
      if (next !== 0) nonzeros++;
      if (next === old) continue;
      point[at] = next;
      quadratic.move(at, next - old);
      largest = Math.max(largest, curvature * (next - old) ** 2);
    }
    if (!(largest < Infinity)) break;
    const settled = largest <= tolerance * tolerance;
    if (settled && whole) return pass;
    whole = settled;
    // A jump is due once the passes have cost as much as it will.
    const passCost = Math.max(nonzeros, 2 * quadratic.curvatureCost);
    const jumpCost = nonzeros * (quadratic.curvatureCost / 2 + nonzeros / 6);
    if (!settled && nonzeros <= LARGEST_JUMP && ++sinceJump > 4 + jumpCost / passCost) {
      jump(quadratic, point, penalty);
      [whole, sinceJump] = [true, 0];
    }
  }
  return Infinity;
}

/** Adds to a working set the coordinates with the largest excess, but no more than doubles it. */
export function admit(
  working: number[],
  violators: number[],
  excess: (at: number) => number,
): void {
  const most = Math.max(32, working.length);
  if (violators.length > most) violators.sort((a, b) => excess(b) - excess(a)).length = most;
  for (const at of violators) working.push(at);
}
