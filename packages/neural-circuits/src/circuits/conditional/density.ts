/** p(x) p(y | x), and its answers in the variables' own units. */

import type { LeafCell } from "@tracta/circuits";
import type { Random } from "@tracta/core";
import { checkStored } from "@tracta/core";
import { logSumExp, range } from "@tracta/numerics";
import type { Dense } from "@tracta/numerics/dense";
import { isCount } from "../../files.js";
import { type Normal, NormalMixture } from "../normals.js";
import { Conditioned, chainGaussian, chainLogDensity, Mask } from "./gaussian.js";
import { condition, densityOf, type Mixture } from "./mixture.js";
import { Network } from "./network.js";

export const MOST_COLUMNS = 200;

/** With the parameters, this is the whole model. It also serves as an input block's settings. */
export type Shape = {
  /** Positions among the variables. The others follow in their own order. */
  readonly cutset: readonly number[];
  readonly shifts: readonly number[];
  readonly scales: readonly number[];
  readonly components: number;
  /** Of the network's blocks. */
  readonly widths: readonly number[];
};

export const joinParameters = (mixture: Mixture, network: Float64Array): Float64Array =>
  Float64Array.from([
    ...mixture.flatMap(({ weight, mean, root }) => [weight, ...mean, ...root]),
    ...network,
  ]);

/** Where the usual draws leave fewer effective ones than this, more are drawn, up to a limit. */
const FEW_EFFECTIVE = 20;
const MOST_SAMPLES = 4000;

/** A completion of the cutset, with the Gaussian over the rest that follows. */
interface Particle {
  readonly x: Float64Array;
  readonly rest: Conditioned;
  readonly logWeight: number;
}

export interface Estimate {
  readonly logDensity: number;
  /** The standard error of the density, as a share of it. It is absent where the answer is exact. */
  readonly error?: number;
  readonly effectiveSamples?: number;
}

/** The weighted Gaussians that stand for all variables given some evidence. */
export interface Posterior extends Estimate {
  /** For a variable without evidence. */
  marginal(position: number): NormalMixture;
  draw(random: Random): number[];
  /** The best candidate for the cells asked for, with the log-density of it and the evidence. */
  mode(): { values: number[]; logDensity: number };
}

export class Density {
  readonly #rest: readonly number[];
  readonly #mixture: Mixture;
  readonly #logMixture: (x: Float64Array) => number;
  readonly #chains: (x: Float64Array, rows: number) => Float64Array[];

  /** @param chains - Stands in for the network. */
  constructor(
    readonly shape: Shape,
    readonly parameters: Float64Array,
    dense: Dense,
    chains?: (x: Float64Array, rows: number) => Float64Array[],
  ) {
    const { cutset, shifts, scales, components, widths } = shape ?? {};
    checkStored(
      [cutset, shifts, scales, widths].every(
        (list) => Array.isArray(list) && list.every(Number.isFinite),
      ) &&
        isCount(shifts.length, 1, MOST_COLUMNS) &&
        scales.length === shifts.length &&
        scales.every((scale) => scale > 0) &&
        new Set(cutset.filter((at) => isCount(at, 0, shifts.length - 1))).size === cutset.length &&
        widths.every((width) => isCount(width)) &&
        (widths.length === 0 || cutset.length > 0) &&
        isCount(components),
      "a conditional density's cutset, scales or sizes are malformed",
    );
    const n = cutset.length;
    this.#rest = range(shifts.length).filter((at) => !cutset.includes(at));
    const size = 1 + n + n * n;
    const network = new Network(n, this.#rest.length, widths, dense);
    checkStored(
      parameters.length === components * size + network.size,
      "a conditional density has the wrong number of parameters",
    );
    this.#mixture = range(components).map((at) => {
      const own = parameters.subarray(at * size, (at + 1) * size);
      return { weight: own[0], mean: own.subarray(1, 1 + n), root: own.subarray(1 + n) };
    });
    checkStored(
      this.#mixture.every(
        ({ weight, root }) => weight > 0 && range(n).every((at) => root[at * n + at] > 0),
      ),
      "a mixture's weights and deviations must be positive",
    );
    this.#logMixture = densityOf(this.#mixture);
    this.#chains =
      chains ?? ((x, rows) => network.chains(parameters.subarray(components * size), x, rows));
  }

  /** The density of the values times the mass of the ranges, with all else summed out. */
  evidence(cells: readonly LeafCell[], random: Random, samples?: number): Estimate {
    const [x, y] = this.#split(cells);
    const logScale = this.#logScale(cells);
    if (cells.every((cell) => typeof cell === "number")) {
      const point = Float64Array.from(x as number[]);
      return {
        logDensity:
          this.#logMixture(point) +
          chainLogDensity(this.#chains(point, 1)[0], y as number[]) -
          logScale,
      };
    }
    const ranged = (own: readonly LeafCell[]): number => own.filter(Array.isArray).length;
    if (y.every((cell) => cell === null) && ranged(x) < 2) {
      const { parts, shares, logDensity } = condition(this.#mixture, new Mask(x));
      const logs = parts.map(
        (part, at) => Math.log(shares[at]) + part.drawRanges(random).logWeight - part.logWeight,
      );
      return { logDensity: logDensity + logSumExp(logs) - logScale };
    }
    // The mass of a lone range does not depend on the draw within it.
    const exact = x.every((cell) => typeof cell === "number") && ranged(y) < 2;
    const { logDensity, error, effectiveSamples } = this.posterior(
      cells,
      random,
      exact ? 1 : samples,
    );
    return exact ? { logDensity } : { logDensity, error, effectiveSamples };
  }

  /** Whether all particles weigh the same, so that a single one gives an exact draw. */
  drawsExactly(cells: readonly LeafCell[]): boolean {
    const [x, y] = this.#split(cells);
    return !cells.some(Array.isArray) && (!x.includes(null) || y.every((cell) => cell === null));
  }

  /** Cutset sampling, weighted by the evidence on the rest. `asked` matters to `mode` alone. */
  posterior(
    cells: readonly LeafCell[],
    random: Random,
    samples?: number,
    asked: (position: number) => boolean = () => true,
  ): Posterior {
    const { cutset, shifts, scales } = this.shape;
    const [x, y] = this.#split(cells);
    const xMask = new Mask(x);
    const yMask = new Mask(y, (at) => asked(this.#rest[at]));
    const n = x.length;
    const unknown = x.length - xMask.values;
    const exact = unknown === 0 && yMask.known === yMask.values;
    const count = exact ? 1 : (samples ?? Math.round(200 * (1 + (4 * unknown) / Math.max(n, 5))));
    const { parts, shares, logDensity: logCutset } = condition(this.#mixture, xMask);
    const points = new Float64Array(count * n);
    const logRanges = range(count).map((at) => {
      const part = parts[random.choose(shares)];
      const drawn = part.drawRanges(random);
      points.set(drawn.complete(random), at * n);
      return drawn.logWeight - part.logWeight;
    });
    const particles = this.#chains(points, count).map((chain, at): Particle => {
      const rest = Conditioned.on(chainGaussian(chain, y.length), yMask).drawRanges(random);
      return {
        x: points.subarray(at * n, (at + 1) * n),
        rest,
        logWeight: logRanges[at] + rest.logWeight,
      };
    });
    const logTotal = logSumExp(particles.map(({ logWeight }) => logWeight));
    const weights = particles.map(({ logWeight }) =>
      logTotal > -Infinity ? Math.exp(logWeight - logTotal) : 1 / count,
    );
    const effectiveSamples = 1 / weights.reduce((sum, weight) => sum + weight * weight, 0);
    if (samples === undefined && !exact && effectiveSamples < FEW_EFFECTIVE) {
      const enough = Math.ceil((2 * FEW_EFFECTIVE * count) / effectiveSamples);
      return this.posterior(cells, random, Math.min(MOST_SAMPLES, enough), asked);
    }
    const logScale = this.#logScale(cells);
    const join = (own: Float64Array, rest: Float64Array): number[] =>
      cells.map((cell, at) => {
        const value = cutset.includes(at) ? own[cutset.indexOf(at)] : rest[this.#rest.indexOf(at)];
        return typeof cell === "number" ? cell : shifts[at] + scales[at] * value;
      });
    const standardMarginal = (position: number): Normal[] => {
      const index = cutset.indexOf(position);
      if (index < 0)
        return particles.map(({ rest }, at) => ({
          ...rest.normalOf(this.#rest.indexOf(position)),
          weight: weights[at],
        }));
      if (yMask.known === 0 && xMask.known === xMask.values)
        return parts.map((part, at) => ({ ...part.normalOf(index), weight: shares[at] }));
      return smooth(
        particles.map((particle) => particle.x[index]),
        weights,
        effectiveSamples,
      );
    };
    return {
      logDensity: logCutset + logTotal - Math.log(count) - logScale,
      ...(!exact && {
        effectiveSamples,
        error: Math.sqrt(Math.max(0, 1 / effectiveSamples - 1 / count)),
      }),
      marginal: (at) =>
        new NormalMixture(
          standardMarginal(at).map(({ mean, sd, weight }) => ({
            mean: shifts[at] + scales[at] * mean,
            sd: scales[at] * sd,
            weight,
          })),
          null,
        ),
      draw(stream) {
        const particle = particles[stream.choose(weights)];
        return join(particle.x, particle.rest.complete(stream));
      },
      mode: () => {
        const scores = particles.map(
          (particle) => this.#logMixture(particle.x) + particle.rest.logPeak,
        );
        const best = scores.reduce((top, score, at) => (score > scores[top] ? at : top), 0);
        const scored = cells.map((cell, at) =>
          cell !== null || cutset.includes(at) || asked(at) ? 0 : null,
        );
        return {
          values: join(particles[best].x, particles[best].rest.complete()),
          logDensity: scores[best] - this.#logScale(scored),
        };
      },
    };
  }

  /** The cutset's cells and the others', in standard units. */
  #split(cells: readonly LeafCell[]): LeafCell[][] {
    const { cutset, shifts, scales } = this.shape;
    const standard = cells.map((cell, at): LeafCell => {
      const convert = (value: number): number => (value - shifts[at]) / scales[at];
      // The network is linear far out, where its products would overflow.
      if (typeof cell === "number") return Math.max(-1e6, Math.min(1e6, convert(cell)));
      return (
        cell?.map(({ low, high, weight }) => ({
          low: convert(low),
          high: convert(high),
          weight,
        })) ?? null
      );
    });
    return [cutset, this.#rest].map((positions) => positions.map((at) => standard[at]));
  }

  #logScale(cells: readonly LeafCell[]): number {
    return cells.reduce<number>(
      (sum, cell, at) => sum + (typeof cell === "number" ? Math.log(this.shape.scales[at]) : 0),
      0,
    );
  }
}

/** Spreads weighted points into normals, drawn inwards so that the mean and the variance stay. */
function smooth(
  points: readonly number[],
  weights: readonly number[],
  effective: number,
): Normal[] {
  const mean = points.reduce((sum, point, at) => sum + weights[at] * point, 0);
  const spread = Math.sqrt(
    points.reduce((sum, point, at) => sum + weights[at] * (point - mean) ** 2, 0),
  );
  const share = 0.7 * effective ** -0.2;
  const keep = Math.sqrt(1 - share * share);
  return points.map((point, at) => ({
    mean: mean + keep * (point - mean),
    sd: Math.max(1e-9, share * spread),
    weight: weights[at],
  }));
}
