/** Distributions of fields, and the ways in which encodings make one from another. */
import {
  type Distribution,
  type Marginal,
  mixMarginals,
  type NumberDistribution,
  type Ranges,
} from "@tracta/circuits";
import type { Field } from "./field.js";

type Moments = NonNullable<Marginal["moments"]>;

export const fromMarginal = (marginal: Marginal): NumberDistribution =>
  mixMarginals("integer", [marginal], [1]);

/** The distribution with these masses, which need not sum to 1, at ascending points. */
export function atoms(
  field: Field,
  points: readonly number[],
  masses: ArrayLike<number>,
): Distribution {
  const below = new Float64Array(points.length + 1);
  for (let at = 0; at < points.length; at++) below[at + 1] = below[at] + masses[at];
  const total = below[points.length];
  if (field.states !== undefined) {
    const probabilities = new Float64Array(field.states);
    for (let at = 0; at < points.length; at++) probabilities[points[at]] = masses[at] / total;
    return { kind: "category", probabilities };
  }
  function countUpTo(value: number): number {
    let low = 0;
    for (let high = points.length; low < high; ) {
      const middle = (low + high) >>> 1;
      if (points[middle] <= value) low = middle + 1;
      else high = middle;
    }
    return low;
  }
  const marginal: Marginal = {
    cdf: (value) => below[countUpTo(value)] / total,
    density(value) {
      const at = countUpTo(value) - 1;
      return points[at] === value ? masses[at] / total : 0;
    },
    get moments() {
      return momentsOf(points, masses);
    },
  };
  return mixMarginals(field.continuous ? "real" : "integer", [marginal], [1]);
}

export const certain = (field: Field, point: number): Distribution => atoms(field, [point], [1]);

function momentsOf(points: ArrayLike<number>, masses: ArrayLike<number>): Moments {
  let total = 0;
  let shift = 0;
  for (let at = 0; at < points.length; at++) {
    total += masses[at];
    shift += masses[at] * (points[at] - points[0]);
  }
  const mean = points[0] + shift / total;
  let variance = 0;
  for (let at = 0; at < points.length; at++) variance += masses[at] * (points[at] - mean) ** 2;
  return { mean, variance: variance / total };
}

/** Mixes distributions of one field by weights that need not sum to 1. */
export function mix(parts: readonly Distribution[], weights: readonly number[]): Distribution {
  const [first] = parts;
  if (parts.length === 1) return first;
  if (first.kind !== "category") {
    const marginals = (parts as NumberDistribution[]).map(
      (part): Marginal => ({
        cdf: part.cdf,
        density: part.density,
        get moments() {
          return { mean: part.mean, variance: part.variance };
        },
      }),
    );
    return mixMarginals(first.kind, marginals, weights);
  }
  const total = weights.reduce((sum, weight) => sum + weight);
  const probabilities = new Float64Array(first.probabilities.length);
  for (const [at, part] of parts.entries()) {
    const own = (part as typeof first).probabilities;
    const share = weights[at] / total;
    for (let state = 0; state < own.length; state++) probabilities[state] += share * own[state];
  }
  return { kind: "category", probabilities };
}

/** A category's states as whole numbers. */
export function asNumbers(distribution: Distribution): NumberDistribution {
  if (distribution.kind !== "category") return distribution;
  const { probabilities } = distribution;
  const field = { role: "state", index: -1, source: -1 };
  return atoms(field, [...probabilities.keys()], probabilities) as NumberDistribution;
}

/** The probability of some ranges of whole points, times their weights. */
export function massOf(distribution: NumberDistribution, ranges: Ranges): number {
  let mass = 0;
  for (const { low, high, weight } of ranges) {
    const own =
      low === high ? distribution.density(low) : distribution.cdf(high) - distribution.cdf(low - 1);
    mass += weight * Math.max(0, own);
  }
  return mass;
}

/** A map from whole numbers to whole numbers that never falls. */
export interface Rise {
  to(point: number): number;
  /** The least point that maps to `image` or above. */
  first(image: number): number;
}

/** Beyond this many points, moments are taken at quantiles and not summed. */
const MOST_SUMMED = 4096;
const QUANTILES = 512;

function summedMoments(of: NumberDistribution, { to }: Rise): Moments {
  const low = of.quantile(1e-10);
  const count = of.quantile(1 - 1e-10) - low + 1;
  if (count > MOST_SUMMED) {
    const points = Array.from({ length: QUANTILES }, (_, at) =>
      of.quantile((at + 0.5) / QUANTILES),
    );
    return momentsOf(points.map(to), new Float64Array(QUANTILES).fill(1));
  }
  const points = Array.from({ length: count }, (_, at) => low + at);
  return momentsOf(points.map(to), points.map(of.density));
}

const NEAR = 24;

/** The moments of a distribution whose mass lies within a few points of `centre`. */
export function momentsNear({ density }: NumberDistribution, centre: number): Moments {
  const points = Array.from({ length: 2 * NEAR + 1 }, (_, at) => Math.round(centre) - NEAR + at);
  return momentsOf(points, points.map(density));
}

/** @param moments - Gives those of the image, where they have a closed form. */
export function image(
  of: NumberDistribution,
  rise: Rise,
  moments?: () => Moments,
): NumberDistribution {
  return fromMarginal({
    cdf: (value) => of.cdf(rise.first(Math.floor(value) + 1) - 1),
    density(value) {
      const low = rise.first(value);
      const high = rise.first(value + 1) - 1;
      return low > high ? 0 : massOf(of, [{ low, high, weight: 1 }]);
    },
    get moments() {
      return moments?.() ?? summedMoments(of, rise);
    },
  });
}
