/** How far an estimator's mean is from the reference's, and how much of that is noise. */
import { dot, meanOf, sumOf } from "@tracta/numerics";
import type { Moments } from "./moments.js";

/** Student's 97.5% quantile for 16 groups. */
const STANDARD_ERRORS = 2.13;

interface Departure {
  readonly bias: number;
  readonly squaredBias: number;
  readonly netBias: number;
  readonly biasInterval: readonly [number, number];
  readonly largestZ: number;
}

/**
 * The standard error of the squared norm of the bias. The product of two groups' departures estimates
 * that square, and the jackknife of their mean allows for any correlation between the coordinates.
 */
function squareError(own: Moments, reference: Moments): number {
  const count = own.groups.length;
  if (count < 3) return Infinity;
  const departures = own.groups.map((means, group) => {
    const theirs = reference.groups[group] ?? reference.means;
    return means.map((mean, at) => mean - theirs[at]);
  });
  const total = new Float64Array(own.means.length);
  for (const departure of departures)
    for (let at = 0; at < total.length; at++) total[at] += departure[at];
  // What leaving out each group takes from the mean product.
  const losses = departures.map(
    (departure) =>
      (2 * (dot(departure, total) - dot(departure, departure))) / ((count - 1) * (count - 2)),
  );
  const centre = meanOf(losses);
  return Math.sqrt((count - 1) * meanOf(losses.map((loss) => (loss - centre) ** 2)));
}

/** @param divisor - Of the squared norms. */
export function compare(own: Moments, reference: Moments, divisor: number): Departure {
  const squares = own.means.map((mean, at) => (mean - reference.means[at]) ** 2);
  const noise = own.variances.map(
    (variance, at) => (variance + reference.variances[at]) / own.draws,
  );
  // An estimator without variance differs from the reference by rounding, which is no evidence.
  const rounding = 1e-12 * meanOf(reference.means.map((mean) => mean ** 2)) + Number.MIN_VALUE;
  const square = sumOf(squares) - sumOf(noise);
  const margin = STANDARD_ERRORS * squareError(own, reference) + rounding * squares.length;
  const norm = (squared: number): number => Math.sqrt(Math.max(0, squared) / divisor);
  return {
    bias: norm(sumOf(squares)),
    squaredBias: square / squares.length,
    netBias: norm(square),
    biasInterval: [norm(square - margin), norm(Math.max(0, square) + margin)],
    largestZ: Math.sqrt(
      squares.reduce((largest, each, at) => Math.max(largest, each / (noise[at] + rounding)), 0),
    ),
  };
}
