/** Tibshirani, Saunders, Rosset, Zhu and Knight, "Sparsity and smoothness via the fused lasso", 2005. */

import { invalidData, invalidOption, is, quote, readOptions } from "@tracta/core";
import { addScaled, dot, dotAt, meanOf } from "@tracta/numerics";
import { minimizeProximal, softThreshold } from "@tracta/numerics/lasso";
import type { Method } from "../linear/method.js";
import { logSpaced } from "../vectors.js";
import { largestPenalty } from "./elastic-net.js";

/**
 * Gives a function that replaces y by the b that minimises |y - b|² / 2 + `lasso` Σ |b| + `fusion`
 * Σ |difference| / gap, in linear time (Johnson, "A dynamic programming algorithm for the fused
 * lasso and L0-segmentation", 2013).
 */
function fuser(gaps: Float64Array): (values: Float64Array, lasso: number, fusion: number) => void {
  const size = gaps.length + 1;
  // The derivative of the least cost so far is piecewise linear. Passing a knot adds to its slope and its offset.
  const [knots, slopes, offsets] = [0, 1, 2].map(() => new Float64Array(2 * size));
  const lows = new Float64Array(size);
  const highs = new Float64Array(size);
  return (values, lasso, fusion) => {
    let first = size;
    let end = size;
    let before = 0;
    for (let at = 0; at < size; at++) {
      const bound = at + 1 < size ? fusion / gaps[at] : 0;
      let slope = 1;
      let offset = -values[at] - before;
      for (; first < end && slope * knots[first] + offset < -bound; first++) {
        slope += slopes[first];
        offset += offsets[first];
      }
      let lastSlope = 1;
      let lastOffset = -values[at] + before;
      for (; first < end && lastSlope * knots[end - 1] + lastOffset > bound; end--) {
        lastSlope -= slopes[end - 1];
        lastOffset -= offsets[end - 1];
      }
      lows[at] = knots[--first] = (-bound - offset) / slope;
      slopes[first] = slope;
      offsets[first] = offset + bound;
      highs[at] = knots[end] = (bound - lastOffset) / lastSlope;
      slopes[end] = -lastSlope;
      offsets[end++] = bound - lastOffset;
      before = bound;
    }
    for (let at = size - 1, level = lows[at]; at >= 0; at--) {
      level = Math.min(highs[at], Math.max(lows[at], level));
      values[at] = softThreshold(level, lasso);
    }
  };
}

function gapsOf(
  size: number,
  positions: ArrayLike<number> | undefined,
  nameOf: (at: number) => string,
): Float64Array {
  const gaps = new Float64Array(size - 1).map((_, at) =>
    positions ? positions[at + 1] - positions[at] : 1,
  );
  const stray = gaps.findIndex((gap) => !(gap > 0 && gap < Infinity));
  if (stray < 0) return gaps;
  throw invalidOption(
    `"positions" needs numbers that rise, but ${nameOf(stray)} has ${positions?.[stray]} and ${nameOf(stray + 1)} has ${positions?.[stray + 1]}.`,
  );
}

export interface SignalOptions {
  /** The penalty on the differences of neighbours. */
  readonly fusion: number;
  /** The penalty on the values. The default is 0. */
  readonly penalty?: number;
  /** Rising. Each difference is divided by its gap. */
  readonly positions?: ArrayLike<number>;
}

/** The exact fit of a sequence by flat pieces, under half the summed squared error. */
export function fuseSignal(signal: ArrayLike<number>, options: SignalOptions): Float64Array {
  readOptions("fuseSignal", options, { fusion: is.real(0), penalty: is.real(0) }, ["positions"]);
  const { fusion, penalty = 0, positions } = options;
  const values = Float64Array.from(signal);
  if (fusion === undefined || (positions && positions.length !== values.length))
    throw invalidOption(
      'fuseSignal needs "fusion", and if it has "positions", one for each value.',
    );
  const stray = values.findIndex((value, at) => !Number.isFinite(value) || signal[at] === null);
  if (stray >= 0)
    throw invalidData(
      `Value ${stray + 1} of the signal is not a finite number. Leave it out, and give the others' positions.`,
    );
  if (values.length > 0)
    fuser(gapsOf(values.length, positions, (at) => `value ${at + 1}`))(values, penalty, fusion);
  return values;
}

/** Coordinate descent stalls on this penalty, so the exact fit of a signal serves as a proximal step. */
export const fusedLasso: Method = {
  settings: ["penalty"],
  options: ["fusion", "positions"],
  standardize: true,
  grid: (sample) =>
    logSpaced(
      sample.rows * largestPenalty(sample),
      (sample.rows * largestPenalty(sample)) / 100,
      15,
    ),
  async *path(sample, penalties, { options: { fusion, positions }, task, names }) {
    const { x, y, rows, columns } = sample;
    const fuse = fuser(
      gapsOf(columns, positions && names.map((name) => positions[name]), (at) => quote(names[at])),
    );
    const mean = meanOf(y);
    const weights = new Float64Array(columns);
    const residuals = new Float64Array(rows);
    const tolerance = 1e-6 * rows * largestPenalty(sample);
    function gradient(point: Float64Array, out: Float64Array): Promise<void> {
      for (let row = 0; row < rows; row++) residuals[row] = mean - y[row];
      for (let at = 0; at < columns; at++)
        if (point[at] !== 0) addScaled(residuals, x, point[at], at * rows);
      for (let at = 0; at < columns; at++) out[at] = dotAt(residuals, x, at * rows);
      return task.pause();
    }
    for (const penalty of penalties) {
      const shrink = (point: Float64Array, step: number): void =>
        fuse(point, step * penalty, step * (fusion ?? penalty));
      const { converged } = await minimizeProximal(
        { gradient, shrink, tolerance, iterations: 20_000, step: rows / (dot(x, x) || 1) },
        weights,
      );
      yield { weights: [weights], intercepts: [mean], converged };
    }
  },
};
