/** Single points that stand for a distribution. */
import type { Distribution, NumberDistribution } from "@tracta/circuits";
import { largestAt } from "./distribution.js";

const evenLevels = (count: number): number[] =>
  Array.from({ length: count }, (_, at) => (at + 0.5) / count);

const CUT_LEVELS = [1e-4, 0.003, ...evenLevels(20), 0.997, 0.9999];
const CANDIDATE_LEVELS = evenLevels(40);
const MODE_LEVELS = evenLevels(64);
/** A value with this much of the mass is a stretch by itself. */
const HEAVY = 0.1;
/** A value is possible if its density, per deviation, is this or more. At a normal's mean it is 0.4. */
const LEAST_DENSITY = 0.02;

/** Ascending points between which a number's density changes little. */
export function cutPoints(distribution: NumberDistribution): number[] {
  const discrete = distribution.kind === "integer";
  const points = CUT_LEVELS.map(distribution.quantile).flatMap((point) =>
    discrete && distribution.density(point) >= HEAVY ? [point - 1, point] : point,
  );
  return [...new Set(points)].sort((a, b) => a - b);
}

/** The point nearest the mean that the number could really have: not 2 square feet of pool. */
export function nearestPossible({
  kind,
  mean,
  variance,
  density,
  cdf,
  quantile,
}: NumberDistribution): number {
  const nearest = kind === "integer" ? Math.round(mean) : mean;
  if (kind === "real" || density(nearest) * Math.max(1, Math.sqrt(variance)) >= LEAST_DENSITY)
    return nearest;
  const above = CANDIDATE_LEVELS.findIndex((level) => level > cdf(nearest));
  const around =
    above < 0
      ? CANDIDATE_LEVELS.slice(-1)
      : CANDIDATE_LEVELS.slice(Math.max(0, above - 1), above + 1);
  return around.map(quantile).reduce((a, b) => (Math.abs(b - mean) < Math.abs(a - mean) ? b : a));
}

/** The mode of a category, and the possible point nearest the mean of a number. */
export const expectedPoint = (distribution: Distribution): number =>
  distribution.kind === "category"
    ? largestAt(distribution.probabilities)
    : nearestPossible(distribution);

/** The point of highest density: the densest of many quantiles, and then uphill. */
export function modeOf(distribution: Distribution): number {
  if (distribution.kind === "category") return largestAt(distribution.probabilities);
  const discrete = distribution.kind === "integer";
  const points = MODE_LEVELS.map(distribution.quantile);
  const densityAt = distribution.density;
  const densities = points.map(densityAt);
  const place = largestAt(densities);
  let best = points[place];
  let height = densities[place];
  function tryPoint(point: number): boolean {
    const density = densityAt(point);
    if (!(density > height * (1 + 1e-12))) return false;
    best = point;
    height = density;
    return true;
  }
  let reach = (points[place + 1] ?? best) - (points[place - 1] ?? best);
  for (let round = 0; round < 12 && reach >= (discrete ? 1 : 1e-300); round++, reach /= 2) {
    const step = discrete ? Math.ceil(reach / 2) : reach / 2;
    if (!tryPoint(best + step)) tryPoint(best - step);
  }
  return best;
}
