/** The forecasters that an average is made of. */
import type { Task } from "@tracta/core";
import { Filter } from "./kalman.js";
import { type Scale, scalesOf } from "./scales.js";
import {
  type Basis,
  fitStructure,
  type Structure,
  standardise,
  TRENDS,
  type Trend,
} from "./structure.js";

/** A forecast of the steps from an origin on, with how far its interval reaches to each side. */
export interface Path {
  readonly predicted: Float64Array;
  readonly below: Float64Array;
  readonly above: Float64Array;
}

/** What each member is asked for. */
export interface Trial {
  /** With NaN for a gap. */
  readonly values: Float64Array;
  /** The steps from which the backtest forecasts, in order. Nothing from an origin on informs its path. */
  readonly origins: readonly number[];
  readonly horizon: number;
  /** The intervals' reach in standard deviations. */
  readonly reach: number;
}

export interface Member {
  readonly name: string;
  /** Its weight before the backtest. */
  readonly prior: number;
  /** One for each origin, and a last one from the series' end. */
  readonly paths: readonly Path[];
}

const NAIVE_PRIOR = 0.3;

export const emptyPath = (length: number): Path => ({
  predicted: new Float64Array(length),
  below: new Float64Array(length),
  above: new Float64Array(length),
});

/** Each origin and the series' end, with the number of steps to forecast from it. */
export const stretchesOf = ({
  values,
  origins,
  horizon,
}: Trial): [from: number, steps: number][] => [
  ...origins.map((from): [number, number] => [from, Math.min(horizon, values.length - from)]),
  [values.length, horizon],
];

/** Repeats the last season, or with a season of 1 the last value. */
export function naiveMember(trial: Trial, season: number): Member {
  const { values, reach } = trial;
  const paths = stretchesOf(trial).map(([from, steps]) => {
    const past = values.subarray(0, from);
    const lag = season < from ? season : 1;
    const changes = past
      .subarray(lag)
      .map((value, at) => (value - past[at]) ** 2)
      .filter((square) => !Number.isNaN(square));
    const variance = changes.reduce((sum, square) => sum + square / changes.length, 0);
    const last = past.findLast((value) => !Number.isNaN(value)) as number;
    const latest = new Float64Array(lag).map((_, phase) => {
      let at = from - lag + phase;
      while (at >= 0 && Number.isNaN(past[at])) at -= lag;
      return at >= 0 ? past[at] : last;
    });
    const path = emptyPath(steps);
    for (let step = 0; step < steps; step++) {
      path.predicted[step] = latest[step % lag];
      path.below[step] = reach * Math.sqrt(variance * (1 + Math.floor(step / lag)));
      path.above[step] = path.below[step];
    }
    return path;
  });
  return { name: "naive", prior: NAIVE_PRIOR, paths };
}

async function kernelMember(
  trial: Trial,
  trend: Trend,
  basis: Basis,
  scale: Scale,
  task: Task,
): Promise<Member> {
  const { origins, reach } = trial;
  const scaled = trial.values.map(scale.apply);
  const stretches = stretchesOf(trial);
  const paths: Path[] = [];
  let structure: Structure | undefined;
  // The variances are fitted before the first origin for the backtest, and again to the whole series.
  for (const group of [stretches.slice(0, origins.length), stretches.slice(origins.length)]) {
    const { values: past, centre, spread } = standardise(scaled.subarray(0, group[0][0]));
    structure = await fitStructure(trend, basis, past, task, { start: structure });
    const filter = new Filter(structure.space, 0);
    for (const [from, steps] of group) {
      await task.pause();
      while (filter.time < from) filter.advance((scaled[filter.time] - centre) / spread);
      const ahead = filter.copy();
      const path = emptyPath(steps);
      const noise = structure.space.noise * spread ** 2;
      for (let step = 0; step < steps; step++) {
        ahead.advance(Number.NaN);
        const mean = centre + spread * ahead.mean;
        const half = reach * spread * Math.sqrt(ahead.variance);
        const high = scale.restore(mean + half, 0);
        const predicted = Math.min(high, scale.restore(mean, noise));
        path.predicted[step] = predicted;
        path.below[step] = predicted - scale.restore(mean - half, 0);
        path.above[step] = high - predicted;
      }
      paths.push(path);
    }
  }
  return { name: trend.name + scale.suffix, prior: scale.prior, paths };
}

/** Each trend with the series' cycles, on each scale that its values allow. */
export async function kernelMembers(trial: Trial, basis: Basis, task: Task): Promise<Member[]> {
  const scales = scalesOf(trial.values);
  const members: Member[] = [];
  for (const scale of scales)
    for (const trend of TRENDS) {
      task.report("Backtesting", members.length / (scales.length * TRENDS.length));
      members.push(await kernelMember(trial, trend, basis, scale, task));
    }
  return members;
}
