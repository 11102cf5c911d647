/** A fit as it is kept: only the features that it uses, in their own units. */
import { pick } from "@tracta/numerics";
import { pairsOf } from "../methods/svm.js";
import type { Calibration } from "./calibration.js";
import type { Fit, Link } from "./method.js";
import type { Design } from "./sample.js";

export interface LinearRule {
  /** Among the features that were on offer. */
  readonly places: Int32Array;
  /** Their training means, which stand for empty cells. */
  readonly centres: Float64Array;
  readonly spreads: Float64Array;
  /** A row for each feature, with a weight for each output. */
  readonly weights: Float64Array;
  /** The outputs at the centres. */
  readonly offsets: Float64Array;
  readonly standardErrors?: Float64Array;
  readonly converged: boolean;
  readonly separated?: boolean;
  readonly rescaling?: Calibration;
  readonly calibration?: Calibration;
}

export function ruleOf(
  { weights, intercepts, standardErrors, converged = true, separated, rescaling }: Fit,
  { columns, centres, spreads, scales }: Design,
): LinearRule {
  const used = new Uint8Array(columns);
  const outputs = weights.length;
  let count = 0;
  for (const own of weights) {
    for (let column = 0; column < columns; column++) {
      if (own[column] === 0 || used[column]) continue;
      used[column] = 1;
      count++;
    }
  }
  const places = new Int32Array(count);
  const kept = new Float64Array(count * outputs);
  for (
    let column = used.indexOf(1), at = 0;
    column >= 0;
    column = used.indexOf(1, column + 1), at++
  ) {
    places[at] = column;
    for (let output = 0; output < outputs; output++)
      kept[at * outputs + output] = weights[output][column] / scales[column];
  }
  return {
    places,
    converged,
    separated,
    rescaling,
    weights: kept,
    centres: pick(centres, places),
    spreads: pick(spreads, places),
    offsets: Float64Array.from(intercepts),
    standardErrors: standardErrors && pick(standardErrors, places),
  };
}

/** The outputs of each of some rows. */
export function outputsOf(
  { places, centres, weights, offsets }: LinearRule,
  valuesAt: (place: number) => Float64Array,
  rows: readonly number[],
): Float64Array[] {
  const width = offsets.length;
  const outputs = new Float64Array(rows.length * width).map((_, cell) => offsets[cell % width]);
  for (let at = 0; at < places.length; at++) {
    const values = valuesAt(places[at]);
    for (let row = 0; row < rows.length; row++) {
      const deviation = values[rows[row]] - centres[at];
      if (Number.isNaN(deviation)) continue;
      for (let output = 0; output < width; output++)
        outputs[row * width + output] += deviation * weights[at * width + output];
    }
  }
  return rows.map((_, row) => outputs.subarray(row * width, (row + 1) * width));
}

/** A score for each class, of which the largest wins. */
export function classScores(outputs: Float64Array, link: Link, classes: number): Float64Array {
  if (outputs.length === 1) return Float64Array.of(0, outputs[0]);
  if (link !== "votes") return outputs;
  const votes = new Float64Array(classes);
  const margins = new Float64Array(classes);
  for (const [at, [first, second]] of pairsOf(classes).entries()) {
    votes[outputs[at] > 0 ? second : first]++;
    margins[first] -= outputs[at];
    margins[second] += outputs[at];
  }
  // Margins only settle ties.
  return votes.map((count, label) => count + Math.atan(margins[label]) / 4);
}

export function outputNames(
  outputs: number,
  link: Link,
  target: string,
  classes?: readonly string[],
): string[] {
  if (!classes) return [target];
  if (outputs === 1) return [classes[1]];
  return link === "votes"
    ? pairsOf(classes.length).map(([first, second]) => `${classes[second]} over ${classes[first]}`)
    : [...classes];
}
