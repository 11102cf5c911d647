/** Bair, Hastie, Paul and Tibshirani, "Prediction by supervised principal components", 2006. */

import { invalidData } from "@tracta/core";
import { addScaled, dot, leadingEigen, meanOf, range, sumOf } from "@tracta/numerics";
import type { Context, Method, Sample } from "../linear/method.js";
import { featuresAt, gramOf, limitRows } from "../linear/sample.js";
import { fitCox, scoreStatistics } from "../survival/cox.js";
import { logSpaced, products } from "../vectors.js";

export const keepGrid = ({ columns }: Sample): number[] => [
  ...new Set(logSpaced(1, columns, 20).map(Math.round)),
];

/** For each value, the features that pass, from the strongest down. Each list begins with the one before. */
function screen(sample: Sample, values: readonly number[], { setting }: Context): number[][] {
  const { x, y, rows, events } = sample;
  const lengthOf = (column: number): number => {
    const own = x.subarray(column * rows, (column + 1) * rows);
    return Math.sqrt(dot(own, own));
  };
  const scores = (
    events
      ? scoreStatistics(x, y, events)
      : products(x, y).map((pull, column) => pull / lengthOf(column))
  ).map((score) => Math.abs(score) || 0);
  const ranked = range(scores.length).sort((a, b) => scores[b] - scores[a]);
  return values.map((value) =>
    setting === "keep"
      ? ranked.slice(0, value)
      : ranked.filter((column) => scores[column] >= value),
  );
}

/** Xᵀ `dual` on the kept features, and 0 on the others. */
function weightsOn(
  { x, rows, columns }: Sample,
  kept: readonly number[],
  dual: Float64Array,
): Float64Array {
  const weights = new Float64Array(columns);
  for (const column of kept) weights[column] = dot(dual, x.subarray(column * rows));
  return weights;
}

export const supervisedComponents: Method = {
  settings: ["keep", "threshold"],
  options: ["components"],
  standardize: true,
  grid: keepGrid,
  async *path(sample, values, context) {
    const { y, rows, events } = sample;
    limitRows(rows);
    const gram = new Float64Array(rows * rows);
    let added = 0;
    for (const kept of screen(sample, values, context)) {
      for (; added < kept.length; added = Math.min(kept.length, added + 2048))
        addScaled(
          gram,
          gramOf(featuresAt(sample, kept.slice(added, added + 2048)), rows, context.dense),
          1,
        );
      const found = await leadingEigen(
        (vector, out) => out.set(products(gram, vector)),
        rows,
        Math.min(rows, context.options.components ?? 1),
      );
      const sizes = found.values.filter((value) => value > 1e-10 * found.values[0] && value > 0);
      const components = found.vectors.subarray(0, sizes.length * rows);
      const { weights: thetas, converged } = events
        ? fitCox(components, y, events)
        : { weights: products(components, y), converged: true };
      const dual = new Float64Array(rows);
      for (const [at, size] of sizes.entries())
        addScaled(dual, components, thetas[at] / size, at * rows);
      yield {
        weights: [weightsOn(sample, kept, dual)],
        intercepts: [events ? 0 : meanOf(y)],
        converged,
      };
    }
  },
};

/** One direction of partial least squares, on the features that pass. */
export const thresholdedPls: Method = {
  settings: ["keep", "threshold"],
  standardize: true,
  grid: keepGrid,
  *path(sample, values, context) {
    const { x, y, rows } = sample;
    for (const kept of screen(sample, values, context)) {
      const direction = weightsOn(sample, kept, y);
      const scores = new Float64Array(rows);
      for (const column of kept) addScaled(scores, x, direction[column], column * rows);
      const slope = dot(scores, y) / dot(scores, scores) || 0;
      yield { weights: [direction.map((weight) => slope * weight)], intercepts: [meanOf(y)] };
    }
  },
};

export const cox: Method = {
  settings: [],
  grid: () => [0],
  *path({ x, y, columns, events = y }) {
    if (columns >= sumOf(events) || columns > 500)
      throw invalidData(
        `A Cox model of ${columns} features needs more than ${sumOf(events)} events, and takes at most 500 features. Use "supervised-components".`,
      );
    const { weights, standardErrors, converged } = fitCox(x, y, events);
    if (!standardErrors)
      throw invalidData(
        "Some features determine each other, or the order of the events, so a Cox model has no single fit. Ignore the redundant ones.",
      );
    yield { weights: [weights], intercepts: [0], standardErrors, converged };
  },
};
