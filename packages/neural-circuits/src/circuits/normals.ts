/** Mixtures of normal distributions, whose weights may be negative, cut to ranges. */
import type { Marginal, Ranges } from "@tracta/circuits";
import type { Random } from "@tracta/core";
import { logAddExp, logNormalInterval, logSumExp, normalCdf } from "@tracta/numerics";

export const LOG_ROOT_TWO_PI = 0.5 * Math.log(2 * Math.PI);
export const WHOLE_LINE: Ranges = [{ low: -Infinity, high: Infinity, weight: 1 }];

export interface Normal {
  readonly mean: number;
  readonly sd: number;
  /** Its share of the mixture, once cut to the ranges. */
  readonly weight: number;
}

/** The log of a normal's weighted mass in the part of the ranges from `from` to `to`. */
export function logMassIn(
  mean: number,
  sd: number,
  ranges: Ranges,
  from = -Infinity,
  to = Infinity,
): number {
  let total = -Infinity;
  for (const { low, high, weight } of ranges) {
    const mass = logNormalInterval(
      (Math.max(low, from) - mean) / sd,
      (Math.min(high, to) - mean) / sd,
    );
    if (mass > -Infinity) total = logAddExp(total, Math.log(weight) + mass);
  }
  return total;
}

export class NormalMixture implements Marginal {
  readonly #parts: readonly Normal[];
  readonly #logMasses?: readonly number[];

  constructor(
    parts: readonly Normal[],
    readonly ranges: Ranges | null,
  ) {
    const total = parts.reduce((sum, { weight }) => sum + weight, 0);
    this.#parts = parts
      .filter(({ weight }) => weight !== 0)
      .map((part) => ({ ...part, weight: part.weight / total }));
    this.#logMasses = ranges
      ? this.#parts.map(({ mean, sd }) => logMassIn(mean, sd, ranges))
      : undefined;
  }

  get moments(): Marginal["moments"] {
    return this.ranges ? undefined : mixMoments(this.#parts);
  }

  mass(from: number, to: number): number {
    const ranges = this.ranges ?? WHOLE_LINE;
    return this.#mix(({ mean, sd }, logMass) =>
      Math.exp(logMassIn(mean, sd, ranges, from, to) - logMass),
    );
  }

  cdf(value: number): number {
    return Math.min(
      1,
      this.ranges
        ? this.mass(-Infinity, value)
        : this.#mix(({ mean, sd }) => normalCdf((value - mean) / sd)),
    );
  }

  density(value: number): number {
    const weight = (this.ranges ?? WHOLE_LINE).find(
      ({ low, high }) => value >= low && value <= high,
    )?.weight;
    if (!weight) return 0;
    return this.#mix(
      ({ mean, sd }, logMass) =>
        (weight * Math.exp(-0.5 * ((value - mean) / sd) ** 2 - LOG_ROOT_TWO_PI - logMass)) / sd,
    );
  }

  /** A mixture of positive weights on the whole line, given that it lies in the ranges. */
  within(ranges: Ranges | null): NormalMixture {
    if (!ranges) return this;
    const logs = this.#parts.map(
      ({ mean, sd, weight }) => Math.log(weight) + logMassIn(mean, sd, ranges),
    );
    const total = logSumExp(logs);
    return new NormalMixture(
      this.#parts.map((part, at) => ({ ...part, weight: Math.exp(logs[at] - total) })),
      ranges,
    );
  }

  /** The distribution of the nearest whole number. */
  rounded(): Marginal {
    const parts = this.#parts;
    const cut = this.ranges;
    return {
      cdf: (value) => this.cdf(Math.floor(value) + 0.5),
      density: (value) => this.mass(value - 0.5, value + 0.5),
      get moments() {
        return cut ? undefined : mixMoments(parts.map(roundMoments));
      },
    };
  }

  /** Inverts the cumulative distribution by bisection. */
  quantile(level: number): number {
    const reach = 40 * this.#parts.reduce((most, { sd }) => Math.max(most, sd), 0);
    let low = this.#parts.reduce((least, { mean }) => Math.min(least, mean), Infinity) - reach;
    let high = this.#parts.reduce((most, { mean }) => Math.max(most, mean), -Infinity) + reach;
    if (this.ranges) {
      const first = this.ranges[0];
      const last = this.ranges[this.ranges.length - 1];
      low = Math.max(first.low, Math.min(low, first.high - reach));
      high = Math.min(last.high, Math.max(high, last.low + reach));
    }
    for (let round = 0; round < 56; round++) {
      const middle = (low + high) / 2;
      if (this.cdf(middle) >= level) high = middle;
      else low = middle;
    }
    return high;
  }

  draw(random: Random): number {
    return this.quantile(1 - random.uniform());
  }

  #mix(of: (part: Normal, logMass: number) => number): number {
    let total = 0;
    for (let at = 0; at < this.#parts.length; at++)
      total += this.#parts[at].weight * of(this.#parts[at], this.#logMasses?.[at] ?? 0);
    return Math.max(0, total);
  }
}

function mixMoments(parts: readonly Normal[]): { mean: number; variance: number } {
  const mean = parts.reduce((sum, part) => sum + part.weight * part.mean, 0);
  const variance = parts.reduce(
    (sum, part) => sum + part.weight * (part.sd ** 2 + (part.mean - mean) ** 2),
    0,
  );
  return { mean, variance: Math.max(0, variance) };
}

/** The moments of a normal after rounding. Beyond an sd of 1.5, Sheppard's correction is exact in float64. */
function roundMoments({ mean, sd, weight }: Normal): Normal {
  if (sd > 1.5) return { mean, sd: Math.sqrt(sd * sd + 1 / 12), weight };
  const points = Array.from({ length: 29 }, (_, at) => {
    const value = Math.round(mean) + at - 14;
    return {
      mean: value,
      sd: 0,
      weight: Math.exp(logMassIn(mean, sd, WHOLE_LINE, value - 0.5, value + 0.5)),
    };
  });
  const own = mixMoments(points);
  return { mean: own.mean, sd: Math.sqrt(own.variance), weight };
}

/** Mixes marginals by weights that sum to 1. */
export function mixMarginals(parts: readonly (readonly [Marginal, number])[]): Marginal {
  if (parts.length === 1) return parts[0][0];
  const over = (of: (part: Marginal) => number): number =>
    parts.reduce((sum, [part, weight]) => sum + weight * of(part), 0);
  return {
    cdf: (value) => over((part) => part.cdf(value)),
    density: (value) => over((part) => part.density(value)),
    get moments() {
      if (!parts[0][0].moments) return undefined;
      const mean = over(({ moments }) => moments?.mean ?? NaN);
      return {
        mean,
        variance: over(({ moments }) =>
          moments ? moments.variance + (moments.mean - mean) ** 2 : NaN,
        ),
      };
    },
  };
}
