/** Finds the readings of a series that neither their neighbours nor its cycles explain. */
import type { Task } from "@tracta/core";
import { smooth } from "./kalman.js";
import { isPositive } from "./scales.js";
import { type Basis, FULLEST, fitStructure, standardise } from "./structure.js";

const MOST_ROUNDS = 6;
/** A bad reading's error is this many times the median one, and so many times those that 3% and 0.5% exceed. */
const OVER_MEDIAN = 10;
const OVER_TAIL = 3.5;
const OVER_EXTREMES = 2;
const OVER_STEP = 5;
const NEIGHBOURS = 3;

const medianOf = (values: readonly number[]): number =>
  values.toSorted((a, b) => a - b)[values.length >> 1];

/** How far a reading lies beyond the readings on both its sides. After a shift of the level, it is 0. */
function excessOf(readings: Float64Array, at: number): number {
  const gaps = [
    readings.subarray(Math.max(0, at - NEIGHBOURS), at),
    readings.subarray(at + 1, at + 1 + NEIGHBOURS),
  ]
    .filter(({ length }) => length > 0)
    .map((side) => readings[at] - medianOf([...side]));
  return Math.max(0, Math.min(...gaps)) + Math.min(0, Math.max(...gaps));
}

/** The places of the worst readings. Milder ones may show once those are gone. */
async function worstOf(series: Float64Array, basis: Basis, task: Task): Promise<number[]> {
  const { values } = standardise(series);
  const known = [...values.keys()].filter((at) => !Number.isNaN(values[at]));
  const readings = Float64Array.from(known, (at) => values[at]);
  const excesses = new Float64Array(values.length);
  for (const [rank, at] of known.entries()) excesses[at] = excessOf(readings, rank);
  const { space } = await fitStructure(FULLEST, basis, values, task);
  const { residuals } = smooth(space, values);
  const sizes = Float64Array.from(known, (at) => Math.abs(residuals[at])).sort();
  const largest = sizes[sizes.length - 1];
  const suspects = known.filter(
    (at) =>
      Math.abs(residuals[at]) > Math.max(largest / 2, Math.min(4, Math.sqrt(known.length) / 2)) &&
      residuals[at] * excesses[at] > 0,
  );
  if (suspects.length === 0 || suspects.length > Math.max(2, 0.03 * known.length)) return [];

  // A bad reading bends the fit, so each is judged by a fit without it.
  const rest = series.slice();
  for (const at of suspects) rest[at] = Number.NaN;
  const scaled = standardise(rest);
  const refit = await fitStructure(FULLEST, basis, scaled.values, task);
  const others = smooth(refit.space, scaled.values)
    .residuals.filter((_, at) => !Number.isNaN(rest[at]))
    .map(Math.abs)
    .sort();
  const [median, tail, extreme] = [0.5, 0.97, 0.995].map(
    (share) => others[Math.floor(share * (others.length - 1))],
  );
  const limit = Math.max(
    OVER_MEDIAN * Math.max(0.5, median),
    OVER_TAIL * tail,
    // A heavy tail, such as that of sales, is carried on at its own rate.
    (OVER_EXTREMES * extreme ** 2) / Math.max(0.5, tail),
  );
  const restored = series.map((value) => (value - scaled.centre) / scaled.spread);
  const errors = smooth(refit.space, restored).residuals;
  const ratio = standardise(series).spread / scaled.spread;
  // What comes back a cycle later, such as a holiday, is no fault.
  const recurs = (at: number): boolean =>
    basis.cycles.some(({ period }) =>
      [-period, period].some((lag) => {
        const slack = Math.round(period / 100);
        const from = Math.round(at + lag) - slack;
        const near = excesses.subarray(Math.max(0, from), Math.max(0, from + 2 * slack + 1));
        return near.some((excess) => excess / excesses[at] > 0.6);
      }),
    );
  // Where most readings repeat, as with rare sales, any other is far out: it must dwarf those others.
  const departures = [...excesses].filter((excess) => excess !== 0).map(Math.abs);
  const repeats = readings.filter((value, at) => value === readings[at - 1]).length;
  const least = repeats > known.length / 2 ? OVER_MEDIAN * medianOf(departures) : 0;
  return suspects.filter(
    (at) =>
      Math.abs(excesses[at]) > least &&
      Math.abs(errors[at]) > limit &&
      ratio * Math.abs(excesses[at]) > limit * Math.sqrt(refit.space.noise) &&
      !recurs(at),
  );
}

/** A reading near 0 does its harm on logarithms. There, so does the honest start of a line from 0, which stays. */
async function dropoutsOf(series: Float64Array, basis: Basis, task: Task): Promise<number[]> {
  const known = [...series.keys()].filter((at) => !Number.isNaN(series[at]));
  const readings = Float64Array.from(known, (at) => series[at]);
  const step = medianOf(known.slice(1).map((_, at) => Math.abs(readings[at + 1] - readings[at])));
  return (await worstOf(series.map(Math.log), basis, task)).filter(
    (at) => Math.abs(excessOf(readings, known.indexOf(at))) > OVER_STEP * step,
  );
}

/** The series with gaps in place of its bad readings. */
export async function withoutOutliers(
  series: Float64Array,
  basis: Basis,
  task: Task,
): Promise<Float64Array> {
  const cleaned = series.slice();
  for (let round = 0; round < MOST_ROUNDS; round++) {
    let worst = await worstOf(cleaned, basis, task);
    if (worst.length === 0 && isPositive(cleaned)) worst = await dropoutsOf(cleaned, basis, task);
    if (worst.length === 0) break;
    for (const at of worst) cleaned[at] = Number.NaN;
  }
  return cleaned;
}
