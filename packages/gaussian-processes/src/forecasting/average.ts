/** Weighs forecasters by their errors from rolling origins, and calibrates their average's intervals. */
import { meanOf, sumOf } from "@tracta/numerics";
import { emptyPath, type Member, type Path, type Trial } from "./members.js";
import { hasNegatives } from "./scales.js";

/** How fast a weight falls with a member's excess error, for each horizon of evidence. More follows noise. */
const SHARPNESS = 0.5;
/** The stretch that intervals need on most series of some length: short ones show too few of their turns. */
const usualStretch = (length: number): number => 0.9 + 6 / Math.max(10, length);
/** It counts as so many horizons of evidence. */
const USUAL_EVIDENCE = 5;
const MOST_STRETCH = 5;
const LONG_HORIZON = 24;
/** Keeps the ratio to a member without any error finite. */
const MOST_EXCESS = 100;
const MOST_ORIGINS = 24;
const LEAST_HISTORY = 5;
const LEAST_SPAN = 48;

/** Steps with a reading, spread over the last three horizons or two seasons, and within the later half. */
export function originsOf(
  values: Float64Array,
  horizon: number,
  season: number,
  most = MOST_ORIGINS,
): number[] {
  const known = [...values.keys()].filter((at) => !Number.isNaN(values[at]));
  const span = Math.min(
    Math.max(3 * horizon, 2 * season, LEAST_SPAN),
    known.length >> 1,
    known.length - LEAST_HISTORY,
  );
  const count = Math.min(most, span);
  return Array.from(
    { length: count },
    (_, at) => known[known.length - span + Math.floor((at * span) / count)],
  );
}

/** Calls `visit` for each forecast of the backtest whose reading came before step `end`. */
function eachOutcome(
  { values, origins, horizon }: Trial,
  end: number,
  visit: (origin: number, step: number, value: number) => void,
): void {
  for (const [origin, from] of origins.entries())
    for (let time = from; time < Math.min(end, from + horizon); time++)
      if (!Number.isNaN(values[time])) visit(origin, time - from, values[time]);
}

/** How many horizons the backtest has seen by step `end`. Overlapping forecasts tell little more than one. */
const evidenceBy = ({ origins, horizon }: Trial, end: number): number =>
  Math.min(origins.filter((from) => from < end).length, (end - origins[0]) / horizon);

function weightsBy(trial: Trial, members: readonly Member[], end: number): number[] {
  const errors = members.map(({ paths }) => {
    let sum = Number.MIN_VALUE;
    eachOutcome(trial, end, (origin, step, value) => {
      sum += Math.abs(value - paths[origin].predicted[step]);
    });
    return sum;
  });
  const least = Math.min(...errors);
  const sharpness = SHARPNESS * evidenceBy(trial, end);
  const weights = members.map(
    ({ prior }, at) => prior * Math.exp(-sharpness * Math.min(MOST_EXCESS, errors[at] / least - 1)),
  );
  return weights.map((weight) => weight / sumOf(weights));
}

/** Where the members disagree, the interval is wider than theirs. */
function blend(paths: readonly Path[], weights: readonly number[], reach: number): Path {
  const blended = emptyPath(paths[0].predicted.length);
  for (let step = 0; step < blended.predicted.length; step++) {
    let predicted = 0;
    let below = 0;
    let above = 0;
    let variance = 0;
    for (let at = 0; at < paths.length; at++) {
      predicted += weights[at] * paths[at].predicted[step];
      below += weights[at] * paths[at].below[step];
      above += weights[at] * paths[at].above[step];
    }
    for (let at = 0; at < paths.length; at++)
      variance += weights[at] * (paths[at].predicted[step] - predicted) ** 2;
    const disagreement = reach * Math.sqrt(variance);
    blended.predicted[step] = predicted;
    blended.below[step] = Math.hypot(below, disagreement);
    blended.above[step] = Math.hypot(above, disagreement);
  }
  return blended;
}

/** The factor by which the intervals would have held their share by step `end`, shrunk towards the usual one. */
function stretchBy(trial: Trial, paths: readonly Path[], level: number, end: number): number {
  const needed: number[] = [];
  eachOutcome(trial, end, (origin, step, value) => {
    const { predicted, below, above } = paths[origin];
    const error = value - predicted[step];
    needed.push(Math.abs(error) / (error < 0 ? below : above)[step] || 0);
  });
  const usual = usualStretch(end);
  if (needed.length === 0) return usual;
  const found = Float64Array.from(needed).sort()[Math.floor(level * needed.length)];
  // A long horizon holds many shorter ones, and each of those tests the intervals.
  const evidence = evidenceBy({ ...trial, horizon: Math.min(trial.horizon, LONG_HORIZON) }, end);
  const trust = evidence / (evidence + USUAL_EVIDENCE);
  return usual * Math.min(MOST_STRETCH, Math.max(1 / MOST_STRETCH, found / usual)) ** trust;
}

export interface Band {
  readonly predicted: number;
  readonly low: number;
  readonly high: number;
}

export interface Average {
  readonly weights: readonly number[];
  /** From each origin, and last from the series' end. */
  readonly bands: readonly (readonly Band[])[];
}

/** At each origin, weights and calibration use only the errors known by then, so the backtest does not flatter. */
export function average(trial: Trial, members: readonly Member[], level: number): Average {
  const floor = hasNegatives(trial.values) ? -Infinity : 0;
  const blended: Path[] = [];
  let weights: number[] = [];
  const bands = [...trial.origins, trial.values.length].map((end, origin) => {
    weights = weightsBy(trial, members, end);
    const paths = members.map((member) => member.paths[origin]);
    const path = blend(paths, weights, trial.reach);
    const stretch = stretchBy(trial, blended, level, end);
    blended.push(path);
    return Array.from(path.predicted, (mean, step) => {
      const predicted = Math.max(floor, mean);
      return {
        predicted,
        low: Math.max(floor, mean - stretch * path.below[step]),
        high: predicted + stretch * path.above[step],
      };
    });
  });
  return { weights, bands };
}

/** The mean absolute errors of the average and of the naive forecast, and the share within the intervals. */
export function scoresOf(
  trial: Trial,
  { bands }: Average,
  naive: Member,
): { error: number; naiveError: number; coverage: number } {
  const errors: number[] = [];
  const naiveErrors: number[] = [];
  let inside = 0;
  eachOutcome(trial, trial.values.length, (origin, step, value) => {
    const { predicted, low, high } = bands[origin][step];
    errors.push(Math.abs(value - predicted));
    naiveErrors.push(Math.abs(value - naive.paths[origin].predicted[step]));
    inside += Number(low <= value && value <= high);
  });
  return {
    error: meanOf(errors),
    naiveError: meanOf(naiveErrors),
    coverage: inside / errors.length,
  };
}
