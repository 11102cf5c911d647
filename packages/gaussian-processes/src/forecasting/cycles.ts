/** Which cycles a series is given: its calendar's own first, and then any that their errors still show. */
import type { Task } from "@tracta/core";
import { dot } from "@tracta/numerics";
import { strongestPeriods } from "../regression/periodogram.js";
import { smooth } from "./kalman.js";
import {
  Basis,
  type Cycle,
  FULLEST,
  fitStructure,
  type Structure,
  standardise,
} from "./structure.js";

const LEAST_REPEATS = 1.4;
const MOST_FOUND = 2;
/** The search reads this many of the latest steps. */
const WINDOW = 2000;
const HARMONICS = 6;
const NEAREST = 0.2;
const LEAST_READINGS = 16;
/** A calendar with more harmonics than this leaves little to find, and makes each try slow. */
const LARGEST_STATE = 40;
/** What a cycle must add to the log likelihood, beyond half the log of the readings for its choice among as many. */
const LEAST_GAIN = 4;

/** Those of a calendar that the series is long enough to show. */
export const repeatedIn = (values: Float64Array, cycles: readonly Cycle[]): Cycle[] =>
  cycles.filter(({ period }) => values.length >= LEAST_REPEATS * period);

/** The periodogram at one period, on a scale where white noise has a mean of 1. */
function powerAt(errors: Float64Array, period: number): number {
  let real = 0;
  let imaginary = 0;
  for (let time = 0; time < errors.length; time++) {
    real += errors[time] * Math.cos((2 * Math.PI * time) / period);
    imaginary += errors[time] * Math.sin((2 * Math.PI * time) / period);
  }
  return (real ** 2 + imaginary ** 2) / dot(errors, errors);
}

/** A peak may be a harmonic of the cycle, and most cycles take a whole number of steps. */
function candidatesOf(errors: Float64Array): number[] {
  const { length } = errors;
  const places = errors.map((_, at) => at);
  const peaks = strongestPeriods(places, errors, 2)
    .slice(0, 2)
    .filter((peak) => powerAt(errors, peak) > Math.min(length / 8, Math.log(length) + 1.5))
    .map((peak) =>
      [-2, -1, 0, 1, 2]
        .map((nudge) => 1 / (1 / peak + nudge / (25 * length)))
        .reduce((best, each) => (powerAt(errors, each) > powerAt(errors, best) ? each : best)),
    );
  const periods = peaks.flatMap((peak) =>
    [1, 2, 3].map((multiple) => {
      const period = multiple * peak;
      const whole = Math.round(period);
      return Math.abs(whole / period - 1) < (0.25 * peak) / length ? whole : period;
    }),
  );
  return [...new Set(periods)].filter((period) => period >= 2 && period <= length / 2.5);
}

export async function withFoundCycles(
  series: Float64Array,
  given: readonly Cycle[],
  task: Task,
): Promise<readonly Cycle[]> {
  const { values } = standardise(series.subarray(-WINDOW));
  const readings = values.filter((value) => !Number.isNaN(value)).length;
  // Likelihoods compare only on the same readings.
  const fit = async (
    cycles: readonly Cycle[],
  ): Promise<Structure & { cycles: readonly Cycle[] }> => ({
    cycles,
    ...(await fitStructure(FULLEST, new Basis(cycles, values.length), values, task, { from: 0 })),
  });
  if (readings < LEAST_READINGS || new Basis(given, 0).size > LARGEST_STATE) return given;
  let best = await fit(given);
  for (let found = 0; found < MOST_FOUND; found++) {
    const { cycles, space, score } = best;
    let needed = score + Math.log(readings) / 2 + LEAST_GAIN;
    for (const period of candidatesOf(smooth(space, values).innovations)) {
      // A peak beside a known cycle is that cycle's change of size or phase, which its kernel allows for.
      if (cycles.some((cycle) => Math.abs(Math.log(period / cycle.period)) < NEAREST)) continue;
      const tried = await fit([...cycles, { period, harmonics: HARMONICS }]);
      if (!(tried.score > needed)) continue;
      best = tried;
      needed = tried.score + 1;
    }
    if (best.cycles === cycles) break;
  }
  // A multiple of a period may have won because one of its harmonics stood in for a later cycle.
  for (
    let at = given.length;
    at < best.cycles.length && best.cycles.length > given.length + 1;
    at++
  )
    for (const divisor of [2, 3]) {
      const period = best.cycles[at].period / divisor;
      if (period < 2) continue;
      const tried = await fit(best.cycles.with(at, { period, harmonics: HARMONICS }));
      if (tried.score > best.score) best = tried;
    }
  return best.cycles;
}
