import type { Distribution } from "@tracta/circuits";
import { logSumExp } from "@tracta/numerics";
import { cutPoints } from "./typical.js";

/**
 * -log Σ min(P(v), P(point)), over all values v.
 *
 * @param logMass - Of the point, which may be too small for a double.
 */
export function surpriseOf(distribution: Distribution, point: number, logMass: number): number {
  const capped = (mass: number, width: number): number =>
    Math.min(Math.log(Math.max(0, mass)), logMass + Math.log(width));
  if (distribution.kind === "category") {
    return Math.max(0, -logSumExp(distribution.probabilities.map((mass) => capped(mass, 1))));
  }
  const least = distribution.kind === "integer" ? 1 : Number.MIN_VALUE;
  const cuts = cutPoints(distribution);
  const below = [0, ...cuts.map((cut) => distribution.cdf(cut)), 1];
  const tail = Math.max(least, Math.sqrt(distribution.variance));
  const terms = new Float64Array(cuts.length + 1).map((_, at) =>
    capped(
      below[at + 1] - below[at],
      at === 0
        ? tail + Math.max(0, cuts[0] - point)
        : at === cuts.length
          ? tail + Math.max(0, point - cuts[at - 1])
          : cuts[at] - cuts[at - 1],
    ),
  );
  return Math.max(0, -logSumExp(terms));
}
