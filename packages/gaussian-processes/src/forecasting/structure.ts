/** Kernels that are sums of a trend, cycles and noise, and the fit of their variances under priors. */
import type { Task } from "@tracta/core";
import { dot, minimize } from "@tracta/numerics";
import {
  DRIFT,
  FIRST_HARMONIC,
  LEVEL,
  SLOPE,
  type StateSpace,
  SWING,
  smooth,
  type Variances,
} from "./kalman.js";

export interface Cycle {
  /** In steps, and not always whole. */
  readonly period: number;
  /** The most harmonics that its shape may have. */
  readonly harmonics: number;
  /** How long it lasts, if it is one of the calendar's. */
  readonly days?: number;
}

/** The mean and deviation of a variance's logarithm. Only the differences between means matter. */
type Prior = readonly [mean: number, sd: number];

/** What a kernel holds beside cycles and noise. */
export interface Trend {
  readonly name: string;
  /** A random walk. */
  readonly level: Prior;
  /** A straight line. */
  readonly drift: Prior;
  /** A slope that changes, and fades by `damping` in each step. */
  readonly slope?: Prior;
  readonly damping?: number;
  /** An autoregression of order 1, with the coefficient `persistence`. */
  readonly swing?: Prior;
  readonly persistence?: number;
}

// The priors were chosen on backtests within the training parts of the M3 and Tourism competitions.
export const TRENDS: readonly Trend[] = [
  { name: "random walk", level: [-2.5, 1.5], drift: [-4, 1] },
  { name: "damped trend", level: [-1.5, 1.5], drift: [-4, 1.5], slope: [-5, 1.5], damping: 0.92 },
  { name: "autoregression", level: [-5, 1.5], drift: [-4, 1], swing: [-1, 1.5], persistence: 0.85 },
];
const NOISE: Prior = [0, 1.5];
/** Of a cycle's first harmonic, and of its change over one period. Higher harmonics have less of both. */
const AMPLITUDE: Prior = [0, 3];
const CHANGE: Prior = [-3, 1.5];

/** The trend under which cycles and bad readings are looked for. It leaves neither a shift nor a swing to them. */
export const FULLEST: Trend = { ...TRENDS[2], level: [-3, 1.5] };

/** The deviation of what all log variances share, in a series whose steps have a size of 1. */
const SHARED_SD = 5;
const UNKNOWN_LEVEL = 1e4;
const LEAST_NOISE = 1e-8;
/** A fit reads the latest readings only: this many over the square of the state's size, or `LEAST_WINDOW`. */
const WINDOW_WORK = 1.4e6;
const LEAST_WINDOW = 500;
const MOST_WINDOW = 3000;

interface Wave {
  readonly cycle: number;
  readonly harmonic: number;
  readonly frequency: number;
  readonly phase: number;
}

/** The cycles of a series as sines and cosines, at every step that is fitted or forecast. */
export class Basis {
  readonly waves: Wave[] = [];
  readonly size: number;
  readonly design: Float64Array;

  constructor(
    readonly cycles: readonly Cycle[],
    steps: number,
  ) {
    const { waves } = this;
    for (const [cycle, { period, harmonics }] of cycles.entries())
      for (let harmonic = 1; harmonic <= Math.min(harmonics, period / 2); harmonic++) {
        const frequency = harmonic / period;
        // The seventh harmonic of a week is the first of a day.
        if (waves.some((wave) => Math.abs(wave.frequency / frequency - 1) < 1e-9)) continue;
        for (const phase of frequency === 0.5 ? [0] : [0, 0.25])
          waves.push({ cycle, harmonic, frequency, phase });
      }
    this.size = FIRST_HARMONIC + waves.length;
    this.design = new Float64Array(steps * this.size);
    for (let time = 0; time < steps; time++) {
      const row = this.design.subarray(time * this.size);
      row[LEVEL] = 1;
      row[DRIFT] = time;
      row[SWING] = 1;
      for (let at = 0; at < waves.length; at++)
        row[FIRST_HARMONIC + at] = Math.cos(
          2 * Math.PI * (waves[at].frequency * time - waves[at].phase),
        );
    }
  }
}

/** One summand of a kernel, at a variance of 1. */
interface Term extends Variances {
  readonly prior: Prior;
}

function termsOf(trend: Trend, { cycles, waves, size }: Basis): Term[] {
  const terms: Term[] = [];
  function add(prior: Prior): Term {
    const term = { prior, noise: 0, initial: new Float64Array(size), step: new Float64Array(size) };
    terms.push(term);
    return term;
  }
  function addStationary(prior: Prior, place: number, coefficient = 0): void {
    const { initial, step } = add(prior);
    initial[place] = 1 / (1 - coefficient ** 2);
    step[place] = 1;
  }
  add(NOISE).noise = 1;
  add(trend.level).step[LEVEL] = 1;
  add(trend.drift).initial[DRIFT] = 1;
  if (trend.slope) addStationary(trend.slope, SLOPE, trend.damping);
  if (trend.swing) addStationary(trend.swing, SWING, trend.persistence);
  for (const [index, { period }] of cycles.entries()) {
    const { initial } = add(AMPLITUDE);
    const { step } = add(CHANGE);
    for (const [at, { cycle, harmonic }] of waves.entries()) {
      if (cycle !== index) continue;
      initial[FIRST_HARMONIC + at] = harmonic ** -1.5;
      step[FIRST_HARMONIC + at] = harmonic ** -2 / period;
    }
  }
  return terms;
}

/** Shifts and scales a series, so that it starts at 0 and its steps have a size of 1. */
export function standardise(values: Float64Array): {
  values: Float64Array;
  centre: number;
  spread: number;
} {
  const known = values.filter((value) => !Number.isNaN(value));
  const centre = known[0];
  const steps = known.subarray(1).map((value, at) => value - known[at]);
  const spread = Math.sqrt(dot(steps, steps) / steps.length) || 1;
  return { values: values.map((value) => (value - centre) / spread), centre, spread };
}

export interface Structure {
  readonly space: StateSpace;
  readonly logVariances: Float64Array;
  /** The log likelihood of the readings that the fit read, with the prior. */
  readonly score: number;
}

/**
 * The most probable variances of a kernel.
 *
 * @param values - Standardised, with NaN for a gap.
 * @param options - An earlier fit of the same kernel to `start` at, and the step to read `from`.
 */
export async function fitStructure(
  trend: Trend,
  basis: Basis,
  values: Float64Array,
  task: Task,
  { start, from = windowStart(values, basis.size) }: { start?: Structure; from?: number } = {},
): Promise<Structure> {
  const { size, design } = basis;
  const terms = termsOf(trend, basis);
  function spaceAt(point: Float64Array): StateSpace {
    const initial = new Float64Array(size);
    const step = new Float64Array(size);
    let noise = LEAST_NOISE;
    initial[LEVEL] = UNKNOWN_LEVEL;
    for (const [index, term] of terms.entries()) {
      const variance = Math.exp(point[index]);
      noise += variance * term.noise;
      for (let at = 0; at < size; at++) {
        initial[at] += variance * term.initial[at];
        step[at] += variance * term.step[at];
      }
    }
    const { damping = 0, persistence = 0 } = trend;
    return { design, damping, persistence, noise, initial, step };
  }
  // The window starts at 0 too, or its level would not be unknown but far off.
  const recent = values.map((value) => value - (from > 0 ? values[from] : 0));
  const precision = terms.reduce((sum, { prior }) => sum + prior[1] ** -2, SHARED_SD ** -2);

  async function objective(point: Float64Array, gradient: Float64Array): Promise<number> {
    await task.pause();
    const { logLikelihood, slopes } = smooth(spaceAt(point), recent, from);
    const shared =
      terms.reduce((sum, { prior: [mean, sd] }, at) => sum + (point[at] - mean) / sd ** 2, 0) /
      precision;
    let loss = (shared / SHARED_SD) ** 2 / 2 - logLikelihood;
    for (const [at, { prior, noise, initial, step }] of terms.entries()) {
      const [mean, sd] = prior;
      const deviation = (point[at] - mean - shared) / sd;
      const slope = noise * slopes.noise + dot(initial, slopes.initial) + dot(step, slopes.step);
      loss += deviation ** 2 / 2;
      gradient[at] = deviation / sd - Math.exp(point[at]) * slope;
    }
    return loss;
  }
  const { point, value } = await minimize(
    objective,
    start?.logVariances ?? terms.map(({ prior }) => prior[0] - 1.5),
    { iterations: 30, tolerance: 0.03, longestStep: 3 },
  );
  return { space: spaceAt(point), logVariances: point, score: -value };
}

function windowStart(values: Float64Array, size: number): number {
  let wanted = Math.min(MOST_WINDOW, Math.max(LEAST_WINDOW, WINDOW_WORK / size ** 2));
  let from = values.length;
  while (from > 0 && wanted > 0) if (!Number.isNaN(values[--from])) wanted--;
  return from;
}
