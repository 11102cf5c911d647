/** Finds the precision that a column was recorded to, in a way that follows any change of unit. */
import type { Grid, MeasuredColumn } from "./model-column.js";

const CLOCK_UNITS = [86_400_000, 60_000, 1000, 1];
const LEAST_SLACK = 1e-7;

interface Values {
  readonly count: number;
  /** Ascending. */
  readonly distinct: Float64Array;
  /** The most frequent value, or the median if none repeats. */
  readonly origin: number;
  /** The distance between the quartiles of the distinct values, and the larger one's size. */
  readonly spread: number;
  readonly size: number;
}

function summarize(values: Float64Array): Values {
  const sorted = values.filter((value) => !Number.isNaN(value)).sort();
  const count = sorted.length;
  let [origin, most, run, end] = [sorted[count >> 1], 1, 0, 0];
  for (let at = 0; at < count; at++) {
    if (end > 0 && sorted[at] === sorted[end - 1]) run++;
    else [sorted[end++], run] = [sorted[at], 1];
    if (run > most) [origin, most] = [sorted[at], run];
  }
  const quarter = (end - 1) >> 2;
  const [low, high] = [sorted[quarter], sorted[end - 1 - quarter]];
  return {
    ...{ count, origin: origin + 0, distinct: sorted.subarray(0, end) },
    spread: Math.min(high - low, Number.MAX_VALUE),
    size: Math.max(Math.abs(low), Math.abs(high)),
  };
}

/** The fewest decimals that write every value, apart from the noise of arithmetic. */
function writtenDecimals({ distinct, spread, size }: Values): number | undefined {
  for (let decimals = 0; decimals <= 22; decimals++) {
    const scale = 10 ** decimals;
    if (size * scale > (decimals === 0 ? 2 ** 52 : 2 ** 44)) return undefined;
    const noise = 1e-9 * Math.min(1, spread * scale) + 2 ** -50 * size * scale;
    const isWhole = (value: number): boolean => {
      const scaled = value * scale;
      return !(Math.abs(scaled - Math.round(scaled)) > noise + 2 ** -50 * Math.abs(scaled));
    };
    if (distinct.every(isWhole)) return decimals;
  }
  return undefined;
}

function wholeDivisor({ distinct, origin }: Values, scale: number): number {
  let divisor = 0;
  for (let at = 0; at < distinct.length && divisor !== 1; at++) {
    let rest = Math.abs(Math.round(distinct[at] * scale) - Math.round(origin * scale));
    if (!Number.isSafeInteger(rest)) continue;
    while (rest > 0) [divisor, rest] = [rest, divisor % rest];
  }
  return divisor;
}

/** Euclid's algorithm on ascending gaps that are each off by up to `noise`. */
function tolerantDivisor(gaps: Float64Array, noise: number): number | undefined {
  let [step, error] = [gaps[0], noise];
  for (const gap of gaps) {
    let [larger, largerError] = [gap, noise];
    for (;;) {
      const times = Math.round(larger / step);
      const [rest, restError] = [Math.abs(larger - times * step), largerError + times * error];
      if (rest <= restError) break;
      [larger, largerError, step, error] = [step, error, rest, restError];
      if (!(step > 10 * error)) return undefined;
    }
    const times = Math.round(gap / step);
    if (times * error < step / 4 && noise / times < error)
      [step, error] = [gap / times, noise / times];
  }
  return step;
}

/** The step of values that were converted to another unit, and so carry errors of rounding. */
function noisyStep({ distinct, origin, spread }: Values, noise: number): number | undefined {
  if (spread < 20 * noise) return undefined;
  const gaps = distinct
    .subarray(1)
    .map((value, at) => value - distinct[at])
    .filter((gap) => gap > noise / 2)
    .sort();
  let step = gaps[0] > 20 * noise ? tolerantDivisor(gaps, noise) : undefined;
  if (step === undefined) return undefined;
  for (const value of distinct) {
    const index: number = Math.round((value - distinct[0]) / step);
    if (index > 0) step = (value - distinct[0]) / index;
  }
  // Some fine step fits any few values, so the fit must be better than chance explains.
  const bits = (gaps.length - 1) * Math.log2(step / (4 * noise)) - 2 * Math.log2(gaps[0] / step);
  const found = step;
  const fits = (value: number): boolean =>
    Math.abs(value - origin - Math.round((value - origin) / found) * found) <= 2 * noise;
  return (gaps.length === 1 || bits >= 16) && distinct.every(fits) ? found : undefined;
}

function decimalsAbove(resolution: number): Pick<Grid, "decimals"> {
  const decimals = Math.max(0, Math.floor(-Math.log10(resolution)));
  return decimals <= 22 ? { decimals } : {};
}

function recordedGrid(values: Values, kind: MeasuredColumn["kind"]): Grid | undefined {
  const { count, distinct, origin } = values;
  // A few values that never repeat share a divisor by chance.
  const convincing = distinct.length >= 10 || (distinct.length > 1 && count >= 3 * distinct.length);
  const largest = Math.max(-distinct[0], distinct[distinct.length - 1]);
  const decimals = writtenDecimals(values);
  if (decimals === undefined) {
    const single = distinct.every((value) => Math.fround(value) === value);
    const noise = largest * (single ? 2 ** -23 : 2 ** -48);
    const step = convincing ? noisyStep(values, noise) : undefined;
    if (step === undefined) return undefined;
    return { origin, step, slack: LEAST_SLACK + (2 * noise) / step, ...decimalsAbove(4 * noise) };
  }

  const scale = 10 ** decimals;
  const divisor = wholeDivisor(values, scale);
  const rounded = divisor === 1 && kind === "real" && distinct.length >= 10;
  const converted = rounded ? noisyStep(values, 1 / scale) : undefined;
  if (converted) return { origin, step: converted, slack: 2 / scale / converted, decimals };

  const divides = (unit: number): boolean => divisor % unit === 0 && origin % unit === 0;
  const written = (kind === "date" && CLOCK_UNITS.find(divides)) || 1;
  const step = ((convincing && divisor) || written) / scale;
  const slack = Math.min(0.25, LEAST_SLACK + (2 ** -50 * values.size) / step);
  return { origin: Math.round(origin * scale) / scale || 0, step, slack, decimals };
}

/**
 * The coarsest grid that the values give evidence of. Unrounded values get one so fine that it
 * changes no answer, which keeps a single measure for all columns.
 *
 * @param values - At least one is not NaN.
 */
export function findGrid(values: Float64Array, kind: MeasuredColumn["kind"]): Grid {
  const summary = summarize(values);
  const grid = recordedGrid(summary, kind);
  if (grid && Number.isFinite(grid.origin) && summary.spread / grid.step < 2 ** 40) return grid;
  const step = Math.max(1e-300, 2 ** -30 * (summary.spread || summary.size));
  return { origin: summary.origin, step, slack: 0.5, ...decimalsAbove(step) };
}
