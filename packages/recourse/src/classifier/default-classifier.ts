/** A small network on raw values, for users who bring no classifier. */
import { type Arrays, openPerceptron } from "../generator/perceptron.js";
import { type Feature, momentsOf, quantile, stateCells, stateOf } from "../space/features.js";
import type { Scorer } from "./contract.js";

/** By column: the centre and the scale of a number, and null for a category. */
export type Scales = readonly (readonly [number, number] | null)[];

/** Standardised values beyond this grow only logarithmically, so that no outlier rules. */
const LINEAR_REACH = 3;

export const classifierSizes = (inputs: number): number[] => [inputs, 20, 10, 1];

export function findScales(features: readonly Feature[], rows: readonly Float64Array[]): Scales {
  return features.map(({ bins }, at) => {
    if (!bins) return null;
    const sorted = Float64Array.from(rows, (row) => row[at])
      .filter(Number.isFinite)
      .sort();
    const [low, high] = [quantile(sorted, 0.025), quantile(sorted, 0.975)];
    const { mean, sd } = momentsOf(sorted.map((value) => Math.min(high, Math.max(low, value))));
    // A heavy tail would squeeze all ordinary values into one point.
    const spread = quantile(sorted, 0.75) - quantile(sorted, 0.25);
    if (spread > 0 && sd > LINEAR_REACH * spread) return [quantile(sorted, 0.5), spread];
    return [mean, sd || momentsOf(sorted).sd || 1];
  });
}

/** One-hot labels, and for a number its standardised value and whether it is empty. */
export function createEncoder(
  features: readonly Feature[],
  scales: Scales,
): { width: number; encode(row: Float64Array): Float64Array } {
  const starts = [0];
  for (const [at, feature] of features.entries())
    starts.push(starts[at] + (feature.bins ? 2 : stateCells(feature).length));
  const width = starts[features.length];
  function encode(row: Float64Array): Float64Array {
    const inputs = new Float64Array(width);
    for (let at = 0; at < row.length; at++) {
      const scale = scales[at];
      if (!scale) {
        const state = stateOf(features[at], row[at]);
        if (state >= 0) inputs[starts[at] + state] = 1;
      } else if (Number.isNaN(row[at])) inputs[starts[at] + 1] = 1;
      else {
        const z = (row[at] - scale[0]) / scale[1];
        const excess = Math.min(1e300, Math.abs(z) - LINEAR_REACH);
        inputs[starts[at]] = excess > 0 ? Math.sign(z) * (LINEAR_REACH + Math.log1p(excess)) : z;
      }
    }
    return inputs;
  }
  return { width, encode };
}

export function openClassifier(
  features: readonly Feature[],
  scales: Scales,
  arrays: Arrays,
): Scorer {
  const { width, encode } = createEncoder(features, scales);
  const network = openPerceptron(arrays, "classifier", classifierSizes(width));
  return async (rows) =>
    Float64Array.from(rows, (row) => 1 / (1 + Math.exp(-network(encode(row))[0])));
}
