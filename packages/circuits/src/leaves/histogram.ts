import { TractaError } from "@tracta/core";
import type { Diffusion, TableRule } from "../plan/resident.js";
import type { Bins, NumberVariable } from "../structure/circuit.js";
import { checkTable, estimateTable, invalidLeaf, tiltedTable, unitTotals } from "./categorical.js";
import type { LeafFamily } from "./leaf.js";
import { type TableEstimator, TableLeaf } from "./table-leaf.js";

/** A bin is a void if it is this many times as wide as the two bins on either side of it, and nearly empty. */
const VOID_RATIO = 3;

function isVoid({ edges, marginal }: Bins, bin: number): boolean {
  const last = edges.length - 1;
  const below = edges[bin - 1] - edges[Math.max(0, bin - 3)];
  const above = edges[Math.min(last, bin + 2)] - edges[bin];
  const isWide = edges[bin] - edges[bin - 1] > VOID_RATIO * Math.max(below, above);
  return isWide && VOID_RATIO * marginal[bin] < Math.min(marginal[bin - 1], marginal[bin + 1]);
}

/** A unit's own counts weigh as much as the diffused ones at this many rows per bin. */
const TRUSTED_ROWS_PER_BIN = 4;

/** @param reach - The distance, in bins, over which counts spread. Nothing crosses a void. */
function diffusionOf(bins: Bins, reach: number): Diffusion {
  const { marginal } = bins;
  const last = marginal.length - 2;
  const typical = 1 / last;
  const conductances = Float64Array.from(marginal, (_, bin) =>
    bin < 1 || bin >= last || isVoid(bins, bin) || isVoid(bins, bin + 1)
      ? 0
      : reach ** 2 * Math.min(typical, Math.sqrt(marginal[bin] * marginal[bin + 1])),
  );
  const pivots = new Float64Array(marginal.length);
  for (let bin = 1; bin <= last; bin++) {
    const carried = bin > 1 ? conductances[bin - 1] / pivots[bin - 1] : 0;
    pivots[bin] = marginal[bin] + conductances[bin] + conductances[bin - 1] * (1 - carried);
  }
  return { conductances, pivots, trustedRows: TRUSTED_ROWS_PER_BIN * last };
}

/** Holds the smoothed counts of one leaf after another, since allocating them costs more than computing them. */
let scratch = new Float64Array(0);

/**
 * Lets each unit's counts diffuse between neighbouring bins. What diffuses is the ratio of counts
 * to the marginal, so the marginal is kept: an atom stays a spike, and its unit gains little
 * around it. One implicit step is a tridiagonal solve, whatever the reach.
 */
function diffuse(counts: Float64Array, { conductances, pivots }: Diffusion): Float64Array {
  const units = (counts.length / pivots.length) | 0;
  const last = pivots.length - 2;
  if (scratch.length < counts.length) scratch = new Float64Array(counts.length);
  const ratios = scratch.subarray(0, counts.length);
  ratios.set(counts);
  for (let bin = 2; bin <= last; bin++) {
    const carried = conductances[bin - 1] / pivots[bin - 1];
    for (let at = bin * units, end = at + units; at < end; at++)
      ratios[at] += carried * ratios[at - units];
  }
  for (let bin = last; bin >= 1; bin--) {
    const link = conductances[bin];
    const scale = 1 / pivots[bin];
    for (let at = bin * units, end = at + units; at < end; at++) {
      ratios[at] = (ratios[at] + link * ratios[at + units]) * scale;
    }
  }
  return ratios;
}

function smoothCounts(
  counts: Float64Array,
  marginal: readonly number[],
  diffusion: Diffusion,
): Float64Array {
  const units = (counts.length / marginal.length) | 0;
  const last = marginal.length - 2;
  const trusted = diffusion.trustedRows;
  const borrowed = unitTotals(counts, units).map((total) => trusted / (trusted + total));
  const smooth = diffuse(counts, diffusion);
  // Training rows seldom reach a tail, so it follows the bin next to it.
  for (const [tail, bin] of [
    [0, 1],
    [last + 1, last],
  ]) {
    for (let unit = 0; unit < units; unit++) {
      const at = tail * units + unit;
      smooth[at] = counts[at] + marginal[tail] * smooth[bin * units + unit];
    }
  }
  for (let bin = 1; bin <= last; bin++) {
    const share = marginal[bin];
    for (let unit = 0, at = bin * units; unit < units; unit++, at++) {
      smooth[at] = counts[at] + borrowed[unit] * (share * smooth[at] - counts[at]);
    }
  }
  return smooth;
}

/**
 * Parameters: `parameters[cell * units + unit]`, over the lower tail, the bins and the upper tail.
 * The setting `reach` is how far smoothing spreads counts, in bins (default 1).
 */
export const histogram: LeafFamily = {
  usesBins: true,

  bind(block, variables) {
    const [variable] = variables;
    if (variables.length !== 1 || variable.kind === "category" || !variable.bins) {
      throw invalidLeaf(block, "one numeric variable with bins");
    }
    const { bins } = variable;
    checkTable(block, bins.marginal.length);
    const reach = Number(block.settings?.reach ?? 1);
    if (!(reach >= 0 && reach < Infinity)) throw invalidLeaf(block, "a reach of at least 0");
    const { marginal } = bins;
    let known: Required<TableRule> | undefined;
    const rule = (): Required<TableRule> => {
      known ??= { marginal, diffusion: diffusionOf(bins, reach) };
      return known;
    };
    const estimate: TableEstimator = (counts, smoothing, table) => {
      const smooth = smoothing > 0 ? smoothCounts(counts, marginal, rule().diffusion) : counts;
      estimateTable(smooth, marginal, smoothing, table);
    };
    return new TableLeaf(variable, block.parameters, estimate, rule);
  },

  /** Each unit starts as a bump around its own quantile. */
  initialize({ variables, units, random }) {
    const marginal = (variables[0] as NumberVariable).bins?.marginal;
    if (!marginal)
      throw new TractaError(
        "invalid-option",
        "A histogram leaf takes a number with bins. Choose another leaf for this column.",
      );
    const below = [0];
    for (const share of marginal) below.push(below[below.length - 1] + share);
    const centres = Array.from(random.permutation(units), (at) => (at + random.uniform()) / units);
    const width = Math.max(0.05, 1 / units);
    const parameters = tiltedTable(marginal, units, (cell, unit) => {
      const gap = Math.max(0, below[cell] - centres[unit], centres[unit] - below[cell + 1]);
      return 0.01 + Math.exp(-0.5 * (gap / width) ** 2);
    });
    return { parameters };
  },
};
