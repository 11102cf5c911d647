/**
 * One normal variable, real or integer. On the integers, the mass of k is the normal density at
 * k. With a variance of at least {@link MIN_INTEGER_VARIANCE} those masses sum to 1 within 1e-6,
 * and marginals and conditionals of a block keep their closed forms.
 */
import type { Random } from "@tracta/core";
import { logAddExp, logNormalInterval, normalCdf, normalQuantile } from "@tracta/numerics";
import type { Ranges } from "../../evidence/cell.js";

export const MIN_INTEGER_VARIANCE = 0.8;
export const LOG_TWO_PI = Math.log(2 * Math.PI);

/** Above this spread, a sum over integers equals an integral to within 1e-6. */
const SMOOTH_SD = 4;

export interface Normal {
  mean: number;
  sd: number;
  discrete: boolean;
}

export function logNormalDensity({ mean, sd }: Normal, value: number): number {
  return -0.5 * (((value - mean) / sd) ** 2 + LOG_TWO_PI) - Math.log(sd);
}

/** Rounding adds 1/12 to a variance, so the integral that stands for a sum uses that much less. */
const integralSd = ({ sd, discrete }: Normal): number =>
  discrete ? Math.sqrt(sd * sd - 1 / 12) : sd;

/** Whether the masses of a range change too much from step to step for an integral to stand in. */
function needsSum({ mean, sd, discrete }: Normal, low: number, high: number): boolean {
  const slope = Math.max(low - mean, mean - high) / (sd * sd);
  return discrete && (low === high || sd < SMOOTH_SD || slope > 1 / SMOOTH_SD);
}

/** The integers of a range that hold all but 1e-17 of its mass, and the likeliest of them. */
function window({ mean, sd }: Normal, low: number, high: number): [number, number, number] {
  const peak = Math.min(high, Math.max(low, Math.round(mean)));
  const reach = Math.ceil(Math.min(9 * sd, (40 * sd * sd) / Math.abs(peak - mean)));
  return [Math.max(low, peak - reach), Math.min(high, peak + reach), peak];
}

const relativeMass = ({ mean, sd }: Normal, value: number, peak: number): number =>
  Math.exp(((peak - value) * (peak + value - 2 * mean)) / (2 * sd * sd));

/** The masses of `count` integers on one side of `peak`, relative to its own. Their ratios fall evenly. */
function sumBeside(normal: Normal, peak: number, direction: number, count: number): number {
  if (count === 0) return 0;
  const decay = Math.exp(-1 / (normal.sd * normal.sd));
  let ratio = relativeMass(normal, peak + direction, peak);
  let mass = 1;
  let total = 0;
  for (let step = 0; step < count && mass > 1e-17; step++) {
    mass *= ratio;
    total += mass;
    ratio *= decay;
  }
  return total;
}

export function logBetween(normal: Normal, low: number, high: number): number {
  if (low === -Infinity && high === Infinity) return 0;
  const { mean, discrete } = normal;
  if (needsSum(normal, low, high)) {
    const [from, to, peak] = window(normal, low, high);
    const total =
      1 + sumBeside(normal, peak, 1, to - peak) + sumBeside(normal, peak, -1, peak - from);
    return logNormalDensity(normal, peak) + Math.log(total);
  }
  const [sd, margin] = [integralSd(normal), discrete ? 0.5 : 0];
  return logNormalInterval((low - margin - mean) / sd, (high + margin - mean) / sd);
}

/** The probability of a value up to and including `value`. */
export function massUpTo(normal: Normal, value: number): number {
  const high = normal.discrete ? Math.floor(value) : value;
  const score = (high + (normal.discrete ? 0.5 : 0) - normal.mean) / integralSd(normal);
  if (score > 9) return 1;
  if (score < -39) return 0;
  if (!needsSum(normal, -Infinity, high)) return normalCdf(score);
  // The nearer tail is the shorter sum.
  const edge = score > 0 ? high + 1 : high;
  const others = sumBeside(normal, edge, score > 0 ? 1 : -1, Infinity);
  const tail = Math.exp(logNormalDensity(normal, edge)) * (1 + others);
  return score > 0 ? 1 - tail : tail;
}

export function drawNormal(normal: Normal, random: Random): number {
  const { mean, sd, discrete } = normal;
  if (!discrete) return mean + sd * random.normal();
  if (sd >= SMOOTH_SD) return Math.round(mean + integralSd(normal) * random.normal());
  // Rejection from a flat proposal, over all but 1e-15 of the mass.
  const reach = Math.ceil(8 * sd);
  for (;;) {
    const value = Math.round(mean) - reach + random.integer(2 * reach + 1);
    if (random.uniform() < Math.exp(-0.5 * ((value - mean) / sd) ** 2)) return value;
  }
}

export function logWithin(normal: Normal, ranges: Ranges): number {
  let total = -Infinity;
  for (const { low, high, weight } of ranges) {
    total = logAddExp(total, Math.log(weight) + logBetween(normal, low, high));
  }
  return total;
}

/** The quantile of a standard normal that is held between two bounds. */
function standardQuantile(low: number, high: number, level: number): number {
  // Lower tails keep their precision.
  if (low > 0) return -standardQuantile(-high, -low, 1 - level);
  // So far out, the density is exponential.
  if (high < -30) return high - Math.log1p((1 - level) * Math.expm1(high * (high - low))) / high;
  const below = normalCdf(low);
  const target = below + level * (normalCdf(high) - below);
  return normalQuantile(Math.min(1 - 1e-16, Math.max(1e-300, target)));
}

function quantileBetween(normal: Normal, low: number, high: number, level: number): number {
  const { mean, discrete } = normal;
  if (needsSum(normal, low, high)) {
    const [from, to, peak] = window(normal, low, high);
    let remaining =
      level * Math.exp(logBetween(normal, low, high) - logNormalDensity(normal, peak));
    for (let step = 0; step < to - from; step++) {
      remaining -= relativeMass(normal, from + step, peak);
      if (remaining < 0) return from + step;
    }
    return to;
  }
  const [sd, margin] = [integralSd(normal), discrete ? 0.5 : 0];
  const value =
    mean + sd * standardQuantile((low - margin - mean) / sd, (high + margin - mean) / sd, level);
  return Math.min(high, Math.max(low, discrete ? Math.round(value) : value));
}

/** The quantile of a normal variable, given that it lies in `ranges`. */
export function quantileWithin(normal: Normal, ranges: Ranges, level: number): number {
  const logTotal = ranges.length > 1 ? logWithin(normal, ranges) : 0;
  let remaining = level;
  for (const [at, { low, high, weight }] of ranges.entries()) {
    const share =
      ranges.length > 1 ? weight * Math.exp(logBetween(normal, low, high) - logTotal) : 1;
    if (remaining < share || at === ranges.length - 1) {
      return quantileBetween(normal, low, high, Math.min(1 - 1e-16, remaining / share || 0));
    }
    remaining -= share;
  }
  return normal.mean;
}
