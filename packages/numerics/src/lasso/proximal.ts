/** The sum of a smooth convex function and a penalty whose proximal map is known. */
export interface ProximalProblem {
  /** Writes the gradient of the smooth part. */
  gradient(point: Float64Array, out: Float64Array): void | Promise<void>;
  /** Replaces a point by the b that minimises |b - point|² / 2 + `step` times the penalty. */
  shrink(point: Float64Array, step: number): void;
  /** Of the largest entry of a subgradient at the result. */
  readonly tolerance: number;
  readonly iterations: number;
  /** A guess at the inverse of the curvature. */
  readonly step: number;
}

/**
 * Minimises from `point`, in place, by FISTA (Beck and Teboulle, "A Fast Iterative
 * Shrinkage-Thresholding Algorithm for Linear Inverse Problems", 2009). The step follows the
 * curvature that it meets, and momentum restarts when it points uphill.
 */
export async function minimizeProximal(
  problem: ProximalProblem,
  point: Float64Array,
): Promise<{ converged: boolean; iterations: number }> {
  const size = point.length;
  const [slope, nextSlope, next] = [0, 1, 2].map(() => new Float64Array(size));
  const ahead = point.slice();
  let [step, pace] = [problem.step, 1];
  for (let iteration = 1; iteration <= problem.iterations; iteration++) {
    await problem.gradient(ahead, slope);
    step *= 1.1;
    let largest = 0;
    for (let trial = 0; trial < 100; trial++) {
      for (let at = 0; at < size; at++) next[at] = ahead[at] - step * slope[at];
      problem.shrink(next, step);
      await problem.gradient(next, nextSlope);
      let [bend, length] = [0, 0];
      largest = 0;
      for (let at = 0; at < size; at++) {
        const move = next[at] - ahead[at];
        bend += move * (nextSlope[at] - slope[at]);
        length += move * move;
        largest = Math.max(largest, Math.abs(nextSlope[at] - slope[at] - move / step));
      }
      if (step * bend <= length) break;
      step /= 2;
    }
    let uphill = 0;
    for (let at = 0; at < size; at++) uphill += (ahead[at] - next[at]) * (next[at] - point[at]);
    if (uphill > 0) pace = 1;
    const nextPace = (1 + Math.sqrt(1 + 4 * pace * pace)) / 2;
    for (let at = 0; at < size; at++)
      ahead[at] = next[at] + ((pace - 1) / nextPace) * (next[at] - point[at]);
    pace = nextPace;
    point.set(next);
    if (largest <= problem.tolerance) return { converged: true, iterations: iteration };
  }
  return { converged: false, iterations: problem.iterations };
}
