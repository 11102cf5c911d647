import { TractaError } from "@tracta/core";
import { mixMoments } from "../leaves/cut.js";
import type { Marginal } from "../leaves/leaf.js";
import { integrateMoments, invertCdf } from "./inversion.js";

/** The distribution of a category. */
export interface CategoryDistribution {
  readonly kind: "category";
  readonly probabilities: Float64Array;
}

/** The distribution of a number. */
export interface NumberDistribution {
  readonly kind: "integer" | "real";
  readonly mean: number;
  readonly variance: number;
  /** The probability of a value up to and including `value`. */
  cdf(value: number): number;
  /** The density of a real, or the mass of an integer. */
  density(value: number): number;
  /** The least value whose `cdf` reaches `level`. */
  quantile(level: number): number;
}

export type Distribution = CategoryDistribution | NumberDistribution;

export function pointMarginal(at: number): Marginal {
  return {
    cdf: (value) => (value >= at ? 1 : 0),
    density: (value) => (value === at ? 1 : 0),
    moments: { mean: at, variance: 0 },
  };
}

/** Mixes marginals by weights that need not sum to 1. Moments are computed on first use. */
export function mixMarginals(
  kind: NumberDistribution["kind"],
  parts: readonly Marginal[],
  weights: readonly number[],
): NumberDistribution {
  const discrete = kind === "integer";
  const total = weights.reduce((sum, weight) => sum + weight, 0);
  const mix = (of: (part: Marginal) => number): number =>
    parts.reduce((sum, part, at) => sum + weights[at] * of(part), 0) / total;
  let known: Marginal["moments"];
  const moments = (): NonNullable<Marginal["moments"]> => {
    known ??= mixMoments(
      parts.map((part) => part.moments ?? integrateMoments(part, discrete)),
      weights,
    );
    return known;
  };
  const cdf = (value: number): number =>
    Number.isFinite(value)
      ? Math.min(
          1,
          mix((part) => part.cdf(value)),
        )
      : value > 0
        ? 1
        : 0;

  return {
    kind,
    cdf,
    get mean() {
      return moments().mean;
    },
    get variance() {
      return moments().variance;
    },
    density: (value) =>
      (discrete ? Number.isInteger(value) : Number.isFinite(value))
        ? mix((part) => part.density(value))
        : 0,
    quantile(level) {
      if (!(level >= 0 && level <= 1)) {
        throw new TractaError(
          "invalid-option",
          `A quantile's level must be from 0 to 1, not ${level}.`,
        );
      }
      return invertCdf({ cdf }, level, discrete, moments().mean, Math.sqrt(moments().variance));
    },
  };
}
