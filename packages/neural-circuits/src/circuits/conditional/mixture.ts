/** Mixtures of Gaussians with full covariances. */

import type { Random, Task } from "@tracta/core";
import { cholesky, logSumExp, range } from "@tracta/numerics";
import { kMeans, nearest } from "../fitting/k-means.js";
import { type Grid, rowOf } from "../fitting/rows.js";
import { LOG_ROOT_TWO_PI } from "../normals.js";
import { Conditioned, type Gaussian, Mask } from "./gaussian.js";

export interface Component extends Gaussian {
  readonly weight: number;
}

export type Mixture = readonly Component[];

/** In standard units. It keeps a component from collapsing onto repeated values. */
export const LEAST_VARIANCE = 0.005;

/** Writes each component's weighted log-density. */
function logTerms(
  mixture: Mixture,
  constants: readonly number[],
  x: Float64Array,
  z: Float64Array,
  out: Float64Array,
): void {
  const size = x.length;
  for (let own = 0; own < mixture.length; own++) {
    const { mean, root } = mixture[own];
    let total = constants[own];
    for (let a = 0; a < size; a++) {
      let rest = x[a] - mean[a];
      for (let b = 0; b < a; b++) rest -= root[a * size + b] * z[b];
      z[a] = rest / root[a * size + a];
      total -= 0.5 * z[a] * z[a];
    }
    out[own] = total;
  }
}

/** The log-density of complete rows. `terms` receives that of each component. */
export function densityOf(mixture: Mixture): (x: Float64Array, terms?: Float64Array) => number {
  const size = mixture[0].mean.length;
  const constants = mixture.map(({ weight, root }) =>
    range(size).reduce(
      (sum, at) => sum - Math.log(root[at * size + at]) - LOG_ROOT_TWO_PI,
      Math.log(weight),
    ),
  );
  const z = new Float64Array(size);
  const own = new Float64Array(mixture.length);
  return (x, terms = own) => {
    logTerms(mixture, constants, x, z, terms);
    return logSumExp(terms);
  };
}

/** Conditions on a mask's values, which also reweights the components. */
export function condition(
  mixture: Mixture,
  mask: Mask,
): { parts: Conditioned[]; shares: number[]; logDensity: number } {
  const parts = mixture.map((component) => Conditioned.on(component, mask));
  const logs = parts.map(({ logWeight }, at) => logWeight + Math.log(mixture[at].weight));
  const logDensity = logSumExp(logs);
  return {
    parts,
    shares: logs.map((log) => (logDensity > -Infinity ? Math.exp(log - logDensity) : 1)),
    logDensity,
  };
}

/** The mean and the covariance of rows, weighted by every `step`th of `shares`. */
export function scatter(
  { count, width, cells }: Grid,
  shares?: Float64Array,
  step = 1,
): { total: number; mean: Float64Array; covariance: Float64Array } {
  const mean = new Float64Array(width);
  const covariance = new Float64Array(width * width);
  let total = 1e-9;
  for (let row = 0; row < count; row++) {
    const share = shares ? shares[row * step] : 1;
    if (share < 1e-9) continue;
    total += share;
    for (let a = 0; a < width; a++) {
      const weighted = share * cells[row * width + a];
      mean[a] += weighted;
      for (let b = 0; b <= a; b++) covariance[a * width + b] += weighted * cells[row * width + b];
    }
  }
  for (let a = 0; a < width; a++) {
    mean[a] /= total;
    for (let b = 0; b <= a; b++) {
      covariance[a * width + b] = covariance[a * width + b] / total - mean[a] * mean[b];
      covariance[b * width + a] = covariance[a * width + b];
    }
  }
  return { total, mean, covariance };
}

/** EM from k-means, on complete rows in standard units. */
export async function fitMixture(
  grid: Grid,
  components: number,
  random: Random,
  task: Task,
  rounds = 60,
): Promise<Mixture> {
  const { count, width } = grid;
  const centres = kMeans(grid, components, random, 3);
  const shares = new Float64Array(count * components);
  for (let row = 0; row < count; row++)
    shares[row * components + nearest(rowOf(grid, row), centres)] = 1;
  const terms = new Float64Array(components);
  for (let [round, before] = [1, -Infinity]; ; round++) {
    await task.pause();
    const mixture = range(components).map((own) => {
      const { total, mean, covariance } = scatter(grid, shares.subarray(own), components);
      for (let at = 0; at < width; at++) covariance[at * width + at] += LEAST_VARIANCE;
      cholesky(covariance, width);
      return { weight: total / (count + 1e-9 * components), mean, root: covariance };
    });
    const density = densityOf(mixture);
    let score = 0;
    for (let row = 0; row < count; row++) {
      const log = density(rowOf(grid, row), terms);
      for (let own = 0; own < components; own++)
        shares[row * components + own] = Math.exp(terms[own] - log);
      score += log / count;
    }
    if (round === rounds || score - before < 5e-4) return mixture;
    before = score;
  }
}

/** The mixture, among these sizes, that suits the validation rows best. */
export async function chooseMixture(
  rows: Grid,
  validation: Grid,
  sizes: readonly number[],
  random: Random,
  task: Task,
): Promise<Mixture> {
  let best: { mixture: Mixture; score: number } | undefined;
  for (const [at, size] of sizes.entries()) {
    const mixture = await fitMixture(rows, size, random, task);
    const density = densityOf(mixture);
    const score = range(validation.count).reduce(
      (sum, row) => sum + density(rowOf(validation, row)),
      0,
    );
    if (!best || score > best.score) best = { mixture, score };
    task.report("Fitting the cutset", (at + 1) / sizes.length);
  }
  return best?.mixture ?? [];
}

/** Draws the missing cells of both from a mixture that stochastic EM fits to the first. */
export async function fillGaps(
  grids: readonly Grid[],
  random: Random,
  task: Task,
): Promise<Grid[]> {
  const filled = grids.map((grid) => ({ ...grid, cells: grid.cells.map((cell) => cell || 0) }));
  if (!grids.some(({ cells }) => cells.includes(NaN))) return filled;
  const most = Math.max(1, Math.min(4, Math.floor(grids[0].count / (20 * grids[0].width))));
  for (let round = 0; round < 12; round++) {
    const mixture = await fitMixture(filled[0], round < 8 ? 1 : most, random, task, 15);
    for (const [which, grid] of grids.entries()) {
      for (let row = 0; row < grid.count; row++) {
        const cells = rowOf(grid, row);
        if (!cells.includes(NaN)) continue;
        const { parts, shares } = condition(
          mixture,
          new Mask(Array.from(cells, (cell) => (Number.isNaN(cell) ? null : cell))),
        );
        rowOf(filled[which], row).set(parts[random.choose(shares)].complete(random));
        await task.pause();
      }
    }
  }
  return filled;
}
