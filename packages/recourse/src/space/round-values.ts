/** The values that a person would write for a number. */
import type { Feature } from "./features.js";

export const DAY = 86_400_000;
const MINUTE = 60_000;
/** A move is cut into at least so many steps, but none is finer than this share of the column's spread. */
const LEAST_STEPS = 10;
const FINEST_SHARE = 1 / 20;

/** The greatest of 1, 5, 10, 50 and so on, or of their like below 1, that is at most `size`. */
function roundUnit(size: number): number {
  const power = 10 ** Math.floor(Math.log10(size));
  return size >= 5 * power ? 5 * power : power;
}

const withoutDust = (value: number): number => Number(value.toPrecision(14)) + 0;

const grains = new WeakMap<Feature, number>();

/** The greatest round unit of which all of a column's known values are multiples, or 0. */
function findGrain({ schema, bins, spreads }: Feature): number {
  const known = [...(bins?.lows ?? []), ...(bins?.highs ?? [])];
  const divides = (unit: number): boolean =>
    known.every((value) => Number.isInteger(withoutDust(value / unit)));
  if (schema.kind === "date") return divides(DAY) ? DAY : MINUTE;
  const largest = roundUnit(Math.max(1, spreads[0]));
  for (let unit = largest; unit > largest * 1e-9; unit = roundUnit(0.9 * unit)) {
    if (divides(unit)) return unit;
  }
  return 0;
}

/** The step between the values that are offered on a move of some length. */
export function unitOf(feature: Feature, move: number): number {
  const grain = grains.get(feature) ?? findGrain(feature);
  grains.set(feature, grain);
  const wanted = Math.max(move / LEAST_STEPS, feature.spreads[0] * FINEST_SHARE);
  if (feature.schema.kind === "date") return grain * roundUnit(Math.max(1, wanted / grain));
  return Math.max(grain, roundUnit(wanted));
}

/** Whether the column takes only the values that training has seen, as a loan's term may. */
export const isListed = ({ bins }: Feature): boolean =>
  !bins || bins.lows.every((low, at) => low === bins.highs[at]);

/** The first multiple of a unit that is at least `value`. */
export const roundUp = (value: number, unit: number): number =>
  withoutDust(Math.ceil(withoutDust(value / unit)) * unit);

/** The round values after `from`, in order, up to the first that reaches `to`. */
export function roundValues(feature: Feature, from: number, to: number): number[] {
  const sign = Math.sign(to - from);
  if (isListed(feature)) {
    const between = feature.values.filter((value) => (value - from) * (to - value) > 0);
    return [...between.sort((a, b) => sign * (a - b)), to];
  }
  const unit = unitOf(feature, Math.abs(to - from));
  const first = Math.floor(withoutDust((sign * from) / unit)) + 1;
  const last = Math.ceil(withoutDust((sign * to) / unit));
  return Array.from({ length: Math.max(0, last - first + 1) }, (_, step) =>
    withoutDust(sign * (first + step) * unit),
  );
}
