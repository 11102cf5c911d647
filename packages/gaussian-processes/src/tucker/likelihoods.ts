/**
 * Likelihoods for clicks and counts. Up to a constant, both are `y ψ - trials log(1 + exp ψ)` in a log
 * odds ψ, which is the model's function plus an offset.
 */
import { invalidData, quote } from "@tracta/core";
import { logAddExp, logGamma, meanOf, normalQuantile, range, sigmoid } from "@tracta/numerics";
import { type Moments, type Prediction, scalingOf } from "../predictions.js";

export const LIKELIHOODS = ["gaussian", "bernoulli", "negative-binomial"] as const;
export type Likelihood = (typeof LIKELIHOODS)[number];

/** A likelihood other than the Gaussian. A count with mean m has the variance `m + noise m²`. */
export class Link {
  /** @param centre - The log odds of a click, or the log of a count's mean, where the function is 0. */
  constructor(
    readonly likelihood: Exclude<Likelihood, "gaussian">,
    readonly centre: number,
  ) {}

  /** Centred on some values, which it checks. */
  static around(likelihood: Link["likelihood"], target: string, values: Float64Array): Link {
    const counts = likelihood === "negative-binomial";
    const stray = values.find((value) =>
      counts ? !Number.isInteger(value) || value < 0 : value !== 0 && value !== 1,
    );
    if (stray !== undefined)
      throw invalidData(
        `The likelihood ${quote(likelihood)} takes ${counts ? "whole numbers from 0 up" : "0 and 1"}, but ${quote(target)} has ${stray}. Correct it, or choose another likelihood.`,
      );
    const mean = meanOf(values);
    return new Link(likelihood, Math.log(counts ? mean : mean / (1 - mean)));
  }

  get counts(): boolean {
    return this.likelihood === "negative-binomial";
  }

  offset(noise: number): number {
    return this.counts ? this.centre + Math.log(noise) : this.centre;
  }

  trials(target: number, noise: number): number {
    return this.counts ? target + 1 / noise : 1;
  }

  /** The part of the log density that depends on the function's value. */
  logKernel(target: number, value: number, noise: number): number {
    const logOdds = value + this.offset(noise);
    return target * logOdds - this.trials(target, noise) * logAddExp(0, logOdds);
  }

  logDensity(target: number, value: number, noise: number): number {
    const constant = this.counts
      ? logGamma(target + 1 / noise) - logGamma(1 / noise) - logGamma(target + 1)
      : 0;
    return constant + this.logKernel(target, value, noise);
  }

  /** The log density's derivative by the function's value. */
  slope(target: number, value: number, noise: number): number {
    return target - this.trials(target, noise) * sigmoid(value + this.offset(noise));
  }

  /** The variance of Gaussian noise that would hide the function as much. */
  blur(noise: number): number {
    return this.counts ? Math.exp(-this.centre) + noise : 2 + 2 * Math.cosh(this.centre);
  }

  /** From the function's posterior, which is taken as normal. */
  predictions({ means, variances }: Moments, noise: number, level: number): Prediction[] {
    return Array.from(means, (mean, at) =>
      this.counts
        ? countOf(this.centre + mean, variances[at], noise, level)
        : chanceOf(this.centre + mean, Math.sqrt(variances[at]), level),
    );
  }
}

const POINTS = 32;
/** Beyond this mean, a count's quantiles are those of a gamma distribution. */
const MOST_SUMMED = 200;
let nodes: Float64Array | undefined;

/** The probability of a click, with an interval for that probability: one for the click would be 0 to 1. */
function chanceOf(logOdds: number, sd: number, level: number): Prediction {
  nodes ??= Float64Array.from(range(POINTS), (at) => normalQuantile((at + 0.5) / POINTS));
  const { centre, spread } = scalingOf(nodes.map((node) => sigmoid(logOdds + sd * node)));
  const half = sd * normalQuantile((1 + level) / 2);
  return {
    predicted: centre,
    sd: spread,
    low: sigmoid(logOdds - half),
    high: sigmoid(logOdds + half),
  };
}

/** A new count is taken as negative binomial, with the doubt about its mean added to the dispersion. */
function countOf(logMean: number, variance: number, noise: number, level: number): Prediction {
  const mean = Math.exp(logMean + variance / 2);
  const dispersion = (1 + noise) * Math.exp(variance) - 1;
  function quantile(share: number): number {
    if (mean > MOST_SUMMED) {
      // Wilson and Hilferty's cube root.
      const ninth = (dispersion + 1 / mean) / 9;
      const root = 1 - ninth + normalQuantile(share) * Math.sqrt(ninth);
      return Math.round(mean * Math.max(0, root) ** 3);
    }
    let mass = Math.exp(-Math.log1p(dispersion * mean) / dispersion);
    let count = 0;
    for (let total = mass; total < share && mass > 0; total += mass) {
      mass *= ((1 + count * dispersion) * mean) / ((count + 1) * (1 + dispersion * mean));
      count++;
    }
    return count;
  }
  return {
    predicted: mean,
    sd: mean * Math.sqrt(Math.expm1(variance)),
    low: quantile((1 - level) / 2),
    high: quantile((1 + level) / 2),
  };
}
