/** Cox's partial likelihood, with Breslow's treatment of ties. Covariates lie one after the other. */
import {
  addScaled,
  cholesky,
  choleskyInverse,
  largestMagnitude,
  logAddExp,
  range,
} from "@tracta/numerics";
import { products } from "../vectors.js";

export interface Moment {
  readonly time: number;
  /** The rows whose time this is. */
  readonly rows: number[];
  /** Those of them that had the event. */
  readonly deaths: number[];
}

/** The distinct times from the last back, so that the rows at risk only grow. */
export function momentsOf(times: Float64Array, events: Float64Array): Moment[] {
  const moments: Moment[] = [];
  for (const row of range(times.length).sort((a, b) => times[b] - times[a])) {
    if (moments.at(-1)?.time !== times[row])
      moments.push({ time: times[row], rows: [], deaths: [] });
    moments[moments.length - 1].rows.push(row);
    if (events[row]) moments[moments.length - 1].deaths.push(row);
  }
  return moments;
}

export function logPartialLikelihood(scores: Float64Array, moments: readonly Moment[]): number {
  let atRisk = -Infinity;
  let sum = 0;
  for (const { rows, deaths } of moments) {
    for (const row of rows) atRisk = logAddExp(atRisk, scores[row]);
    for (const row of deaths) sum += scores[row] - atRisk;
  }
  return sum;
}

/** Each covariate's score test on its own: the sum over events of its excess over the mean at risk, over the root of the summed variances. */
export function scoreStatistics(
  x: Float64Array,
  times: Float64Array,
  events: Float64Array,
): Float64Array {
  const moments = momentsOf(times, events);
  return new Float64Array(x.length / times.length).map((_, column) => {
    const own = x.subarray(column * times.length);
    let count = 0;
    let sum = 0;
    let squares = 0;
    let excess = 0;
    let variance = 0;
    for (const { rows, deaths } of moments) {
      count += rows.length;
      for (const row of rows) {
        sum += own[row];
        squares += own[row] * own[row];
      }
      for (const row of deaths) excess += own[row] - sum / count;
      variance += deaths.length * (squares / count - (sum / count) ** 2);
    }
    return variance > 0 ? excess / Math.sqrt(variance) : 0;
  });
}

function derivatives(
  x: Float64Array,
  scores: Float64Array,
  moments: readonly Moment[],
): { gradient: Float64Array; information: Float64Array } {
  const size = x.length / scores.length;
  const gradient = new Float64Array(size);
  const mean = new Float64Array(size);
  const information = new Float64Array(size * size);
  const covariance = new Float64Array(size * size);
  const deviationOf = (row: number): Float64Array =>
    mean.map((centre, at) => x[at * scores.length + row] - centre);
  let atRisk = -Infinity;
  for (const { rows, deaths } of moments) {
    // The weighted mean and covariance are updated by each row's share, which cannot overflow.
    for (const row of rows) {
      atRisk = logAddExp(atRisk, scores[row]);
      const share = Math.exp(scores[row] - atRisk);
      const deviation = deviationOf(row);
      addScaled(mean, deviation, share);
      for (let cell = 0; cell < covariance.length; cell++)
        covariance[cell] =
          (1 - share) *
          (covariance[cell] + share * deviation[Math.floor(cell / size)] * deviation[cell % size]);
    }
    for (const row of deaths) addScaled(gradient, deviationOf(row), 1);
    addScaled(information, covariance, deaths.length);
  }
  return { gradient, information };
}

/** Newton's method with step halving. Standard errors are absent where the information is singular. */
export function fitCox(
  x: Float64Array,
  times: Float64Array,
  events: Float64Array,
): { weights: Float64Array; standardErrors?: Float64Array; converged: boolean } {
  const moments = momentsOf(times, events);
  const size = x.length / times.length;
  const weights = new Float64Array(size);
  const scores = new Float64Array(times.length);
  let standardErrors: Float64Array | undefined;
  for (let iteration = 0; size > 0 && iteration < 25; iteration++) {
    const { gradient, information } = derivatives(x, scores, moments);
    const diagonal = weights.map((_, at) => information[at * size + at]);
    if (
      !cholesky(information, size) ||
      diagonal.some((entry, at) => information[at * size + at] ** 2 < 1e-11 * entry)
    )
      break;
    choleskyInverse(information, size, information);
    standardErrors = weights.map((_, at) => Math.sqrt(information[at * size + at]));
    const step = products(information, gradient);
    const shift = new Float64Array(scores.length);
    for (const [at, distance] of step.entries()) addScaled(shift, x, distance, at * scores.length);
    // Where a covariate orders the events perfectly, the gain dwindles but the steps do not.
    if (largestMagnitude(shift) < 1e-9) return { weights, standardErrors, converged: true };
    const before = logPartialLikelihood(scores, moments) - 1e-10;
    let share = 1;
    while (
      share > 1e-6 &&
      !(
        logPartialLikelihood(
          scores.map((score, row) => score + share * shift[row]),
          moments,
        ) >= before
      )
    )
      share /= 2;
    addScaled(weights, step, share);
    addScaled(scores, shift, share);
  }
  return { weights, standardErrors, converged: size === 0 };
}
