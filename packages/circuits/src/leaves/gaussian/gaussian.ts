import { type Random, TractaError } from "@tracta/core";
import { logSumExp } from "@tracta/numerics";
import {
  EVERYTHING,
  intersectRanges,
  isRanges,
  type LeafCell,
  type Ranges,
  weightAt,
} from "../../evidence/cell.js";
import type { GaussianRule } from "../../plan/resident.js";
import type { InputBlock, Variable } from "../../structure/circuit.js";
import { invalidLeaf } from "../categorical.js";
import { mixMoments } from "../cut.js";
import type { Leaf, LeafFamily, LeafTraining, Marginal } from "../leaf.js";
import { Chain } from "./chain.js";
import { Component, type Pattern } from "./component.js";
import { DelegableGaussian } from "./delegable.js";
import {
  addMoments,
  addRow,
  estimateGaussians,
  type GaussianSettings,
  initializeGaussians,
  settleSettings,
  statisticsPerUnit,
} from "./estimation.js";
import {
  drawNormal,
  logNormalDensity,
  logWithin,
  MIN_INTEGER_VARIANCE,
  massUpTo,
  type Normal,
} from "./normal.js";

const MASS_POINTS = 1024;
/** Walks for a marginal, shared among the units by their weights. */
const MARGINAL_POINTS = 1024;
/** As a share of a row's flow. Most units get next to none of it, and can be skipped. */
const NEGLIGIBLE_FLOW = 1e-7;

/** A mixture of normals that is held to `ranges`. The weights apply before that restriction. */
function normalMixture(
  normals: readonly Normal[],
  logWeights: readonly number[],
  ranges: Ranges | null,
): Marginal {
  const { discrete } = normals[0];
  const sum = (logTerm: (normal: Normal) => number): number =>
    normals.reduce((total, normal, at) => total + Math.exp(logWeights[at] + logTerm(normal)), 0);
  const parts = normals.map(({ mean, sd }) => ({ mean, variance: sd * sd }));
  return {
    cdf(value) {
      const upTo = [{ low: -Infinity, high: discrete ? Math.floor(value) : value, weight: 1 }];
      const part = intersectRanges(ranges ?? EVERYTHING, upTo, discrete);
      return sum((normal) => logWithin(normal, part));
    },
    density: (value) =>
      weightAt(ranges ?? EVERYTHING, value) * sum((normal) => logNormalDensity(normal, value)),
    moments: ranges ? undefined : mixMoments(parts, logWeights.map(Math.exp)),
  };
}

class GaussianLeaf extends DelegableGaussian implements Leaf {
  readonly training: LeafTraining;
  readonly #components: Component[] = [];
  readonly #discrete: readonly boolean[];
  readonly #settings: GaussianSettings;
  #pattern: Pattern;
  #description: Float64Array | undefined;

  constructor(block: InputBlock, variables: readonly Variable[]) {
    super();
    const size = variables.length;
    const stride = size + size * size;
    const { parameters, units } = block;
    if (variables.some(({ kind }) => kind === "category") || parameters.length !== units * stride) {
      throw invalidLeaf(block, "numeric variables, and a mean and a covariance matrix per unit");
    }
    this.#discrete = variables.map(({ kind }) => kind === "integer");
    for (let start = 0; start < parameters.length; start += stride) {
      const covariance = parameters.subarray(start + size, start + stride);
      const component = Component.from(parameters.subarray(start, start + size), covariance);
      if (!component) throw invalidLeaf(block, "symmetric, positive definite covariances");
      if (
        this.#discrete.some(
          (whole, at) => whole && covariance[at * (size + 1)] < MIN_INTEGER_VARIANCE,
        )
      ) {
        throw invalidLeaf(block, `a variance of at least ${MIN_INTEGER_VARIANCE} for an integer`);
      }
      this.#components.push(component);
    }
    this.#pattern = { values: new Float64Array(size), known: [...variables.keys()], open: [] };

    const settings = settleSettings(block, variables);
    this.#settings = settings;
    this.training = {
      size: units * statisticsPerUnit(size),
      accumulate: (cells, flows, statistics) => {
        if (cells.some(isRanges)) {
          throw new TractaError(
            "unsupported",
            "A Gaussian leaf learns from values and missing cells, not from ranges.",
          );
        }
        const pattern = this.#read(cells);
        let total = 0;
        for (let unit = 0; unit < units; unit++) total += flows[unit];
        for (let unit = 0; unit < units; unit++) {
          if (flows[unit] <= NEGLIGIBLE_FLOW * total) continue;
          const component = this.#components[unit];
          component.condition(pattern);
          addRow(
            component,
            pattern,
            settings.centre,
            flows[unit],
            statistics,
            unit * statisticsPerUnit(size),
          );
        }
      },
      estimate: (statistics, smoothing, estimated) =>
        estimateGaussians(statistics, settings, smoothing > 0, estimated),
    };
  }

  get description(): Float64Array {
    if (!this.#description) {
      const stride = statisticsPerUnit(this.#discrete.length);
      this.#description = new Float64Array(this.training.size);
      for (const [unit, component] of this.#components.entries())
        component.describe(this.#description, unit * stride);
    }
    return this.#description;
  }

  absorb(
    moments: Float64Array,
    scale: number,
    statistics: Float64Array,
    means?: Float64Array,
  ): void {
    const { centre } = this.#settings;
    const size = centre.length;
    for (const [unit, component] of this.#components.entries()) {
      const mean = means?.subarray(unit * size, (unit + 1) * size) ?? component.mean;
      addMoments(mean, centre, moments, scale, statistics, unit * statisticsPerUnit(size));
    }
  }

  rule(statistics: Float64Array): GaussianRule {
    const { centre, floor, pooling, ridge } = this.#settings;
    const moments = new Float64Array(statistics.length);
    for (const [unit, { mean }] of this.#components.entries())
      addMoments(centre, mean, statistics, 1, moments, unit * statisticsPerUnit(centre.length));
    return { floor, pooling, ridge, parameters: this.description, moments };
  }

  logMass(cells: readonly LeafCell[], out: Float64Array, errors?: Float64Array): void {
    const pattern = this.#read(cells);
    const ranged = cells.some(isRanges);
    if (!ranged && pattern.known.length === 0) {
      out.fill(0, 0, this.#components.length);
      return;
    }
    for (let unit = 0; unit < this.#components.length; unit++) {
      this.#components[unit].condition(pattern);
      out[unit] = this.#components[unit].logDensity(pattern);
      if (!ranged) continue;
      const { logMass, error } = this.#chain(unit, cells).integrate(MASS_POINTS);
      out[unit] += logMass;
      if (errors) errors[unit] = error;
    }
  }

  marginal(cells: readonly LeafCell[], position: number, weights: Float64Array): Marginal {
    const pattern = this.#read(cells);
    const ranges = cells[position] as Ranges | null;
    if (!cells.some(isRanges)) return this.#plainMarginal(pattern, position, weights);
    const normals: Normal[] = [];
    const logWeights: number[] = [];
    for (const [unit, component] of this.#components.entries()) {
      if (weights[unit] < 1e-12) continue;
      component.condition(pattern);
      const walks: number[] = [];
      const masses: number[] = [];
      const points = 8 * Math.ceil((MARGINAL_POINTS / 8) * weights[unit]);
      this.#chain(unit, cells, [position]).visitLast(points, (normal, logWeight) => {
        normals.push(normal);
        walks.push(logWeight);
        masses.push(logWeight + logWithin(normal, ranges ?? EVERYTHING));
      });
      const logScale = Math.log(weights[unit]) - logSumExp(Float64Array.from(masses));
      for (const logWeight of walks) logWeights.push(logWeight + logScale);
    }
    return normalMixture(normals, logWeights, ranges);
  }

  #plainMarginal(pattern: Pattern, position: number, weights: Float64Array): Marginal {
    const diagonal = pattern.open.indexOf(position) * (pattern.open.length + 1);
    const discrete = this.#discrete[position];
    const normals: (Normal & { variance: number })[] = [];
    const shares: number[] = [];
    for (let unit = 0; unit < weights.length; unit++) {
      if (weights[unit] < 1e-12) continue;
      const component = this.#components[unit];
      component.condition(pattern);
      const mean = component.mean[position] + component.residual[position];
      const variance = component.openCovariance[diagonal];
      normals.push({ mean, sd: Math.sqrt(variance), discrete, variance });
      shares.push(weights[unit]);
    }
    const mix = (of: (normal: Normal, value: number) => number, value: number): number => {
      let total = 0;
      for (let at = 0; at < normals.length; at++) total += shares[at] * of(normals[at], value);
      return total;
    };
    return {
      cdf: (value) => mix(massUpTo, value),
      density: (value) => mix((normal) => Math.exp(logNormalDensity(normal, value)), value),
      moments: mixMoments(normals, shares),
    };
  }

  sample(cells: readonly LeafCell[], unit: number, random: Random): number[] {
    if (cells.some(isRanges)) return this.#fill(cells, unit, (chain) => chain.draw(random));
    const { values, open } = this.#read(cells);
    const filled = Array.from(values);
    if (open.length === 0) return filled;
    const component = this.#components[unit];
    component.condition(this.#pattern);
    const root = component.openRoot(open.length);
    const scores: number[] = [];
    for (let step = 0; step < open.length; step++) {
      const at = open[step];
      let mean = component.mean[at] + component.residual[at];
      for (let before = 0; before < step; before++)
        mean += root[step * open.length + before] * scores[before];
      const sd = root[step * (open.length + 1)];
      filled[at] = drawNormal({ mean, sd, discrete: this.#discrete[at] }, random);
      scores.push((filled[at] - mean) / sd);
    }
    return filled;
  }

  /** Exact for reals with at most one range; otherwise each variable is best given the earlier. */
  mode(cells: readonly LeafCell[], unit: number): number[] {
    return this.#fill(cells, unit, (chain) => {
      chain.walk(chain.order.length, (normal, ranges) => {
        const centre = normal.discrete ? Math.round(normal.mean) : normal.mean;
        const score = (x: number): number =>
          logNormalDensity(normal, x) + Math.log(weightAt(ranges, x));
        const peaks = ranges.map(({ low, high }) => Math.min(high, Math.max(low, centre)));
        return peaks.reduce((best, peak) => (score(peak) > score(best) ? peak : best));
      });
      return chain.values;
    });
  }

  #fill(cells: readonly LeafCell[], unit: number, pick: (chain: Chain) => Float64Array): number[] {
    const pattern = this.#read(cells);
    const filled = Array.from(pattern.values);
    if (pattern.open.length === 0) return filled;
    this.#components[unit].condition(pattern);
    const chain = this.#chain(
      unit,
      cells,
      pattern.open.filter((at) => cells[at] === null),
    );
    for (const [step, value] of pick(chain).entries()) filled[chain.order[step]] = value;
    return filled;
  }

  #chain(unit: number, cells: readonly LeafCell[], last?: readonly number[]): Chain {
    return new Chain(this.#components[unit], this.#pattern, cells, this.#discrete, last);
  }

  /** Keeps the arrays of the last row's pattern if they fit, so that its factors are reused. */
  #read(cells: readonly LeafCell[]): Pattern {
    const { values, open } = this.#pattern;
    let openCount = 0;
    let same = true;
    for (let at = 0; at < cells.length; at++) {
      const cell = cells[at];
      if (typeof cell === "number") values[at] = cell;
      else if (open[openCount++] !== at) same = false;
    }
    if (!same || openCount !== open.length) {
      const pattern = { values, known: [] as number[], open: [] as number[] };
      for (let at = 0; at < cells.length; at++) {
        (typeof cells[at] === "number" ? pattern.known : pattern.open).push(at);
      }
      this.#pattern = pattern;
    }
    return this.#pattern;
  }
}

/**
 * Normal leaves over one variable or, with a full covariance, over several. Parameters: each
 * unit's mean and then its covariance matrix.
 */
export const gaussian: LeafFamily = {
  bind: (block, variables) => new GaussianLeaf(block, variables),
  initialize: initializeGaussians,
};
