import { meanOf, sumOf } from "@tracta/numerics";
import type { Feature } from "../space/features.js";

/** Scores are skewed if 0.5 decides rightly on less than this share of one class. */
const LEAST_RECALL = 0.25;

/** The share of the unwanted rows, and of the wanted ones, that a threshold decides rightly. */
function recalls(scores: Float64Array, wanted: readonly boolean[], threshold: number): number[] {
  const [right, all] = [
    [0, 0],
    [0, 0],
  ];
  for (const [at, score] of scores.entries()) {
    all[Number(wanted[at])]++;
    if (score >= threshold === wanted[at]) right[Number(wanted[at])]++;
  }
  return right.map((count, at) => (all[at] > 0 ? count / all[at] : 1));
}

/** The one of 0.01 to 0.99 with the greatest TPR - FPR, and among equals the nearest to 0.5. */
export function youdenThreshold(scores: Float64Array, wanted: readonly boolean[]): number {
  const tried = Array.from({ length: 99 }, (_, at) => {
    const [unwanted, hit] = recalls(scores, wanted, (at + 1) / 100);
    return { threshold: (at + 1) / 100, gain: unwanted + hit, off: Math.abs(at - 49) };
  });
  return tried.sort((a, b) => b.gain - a.gain || a.off - b.off)[0].threshold;
}

export function chooseThreshold(scores: Float64Array, wanted: readonly boolean[]): number {
  return Math.min(...recalls(scores, wanted, 0.5)) < LEAST_RECALL
    ? youdenThreshold(scores, wanted)
    : 0.5;
}

/**
 * How many standard errors of a logistic regression the default margin is, and its most log-odds. A
 * circuit's predictions are less smooth than a network's, and a search finds their bumps.
 */
const ALLOWANCES = {
  network: { errors: 1.3, most: 0.6 },
  circuit: { errors: 5, most: 1.1 },
};

/** However many rows there are, two trainings differ by about so much. */
const LEAST_LOG_ODDS = 0.22;

/**
 * A margin that allows for the error of a classifier that was learned from so many rows. The log-odds
 * of a logistic regression with k weights have a variance of about k / (n E[p(1 - p)]) where it decides.
 *
 * @param scores - Of rows like the training rows.
 */
export function marginFor(
  classifier: keyof typeof ALLOWANCES,
  features: readonly Feature[],
  rows: number,
  scores: Float64Array,
  threshold: number,
): number {
  const weights = 1 + sumOf(features.map(({ bins, values }) => (bins ? 1 : values.length - 1)));
  const information = rows * meanOf(scores.map((score) => score * (1 - score)));
  const { errors, most } = ALLOWANCES[classifier];
  const allowance = Math.min(
    most,
    Math.max(LEAST_LOG_ODDS, errors * Math.sqrt(weights / information)),
  );
  const odds = (Math.exp(allowance) * threshold) / (1 - threshold);
  return Math.floor(1000 * (odds / (1 + odds) - threshold)) / 1000;
}
