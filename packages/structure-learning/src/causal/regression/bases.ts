/** The functions of a column that a regression weighs. */
import { addScaled, dot } from "@tracta/numerics";
import type { ScoredColumn } from "../contracts.js";
import { normalize } from "./terms.js";

export type Shape = (value: number) => number;

/** Rarer labels share the term of the commonest one. */
const MOST_LABELS = 32;
/** The outer knots of a spline lie this far in, so that no outlier sets one. */
const TAIL = 0.01;

export const knotsFor = (rows: number): number => (rows < 200 ? 4 : rows < 2000 ? 5 : 8);

/** A number itself, or whether a label is each but the commonest. */
export function straightShapes({ values, states }: ScoredColumn): Shape[] {
  if (states === undefined) return [(value) => value];
  const counts = new Array<number>(states).fill(0);
  for (const state of values) counts[state]++;
  return [...counts.keys()]
    .filter((state) => counts[state] > 0)
    .sort((a, b) => counts[b] - counts[a])
    .slice(1, MOST_LABELS)
    .map((state) => (value) => Number(value === state));
}

/** What a natural cubic spline and a square add to a straight line. On few values, it can take any shape. */
export function curvedShapes({ values, states }: ScoredColumn, most: number): Shape[] {
  if (states !== undefined) return [];
  const sorted = values.slice().sort();
  const distinct = sorted.filter((value, at) => value !== sorted[at - 1]);
  const quantiles = Array.from({ length: most }, (_, at) => {
    const level = TAIL + ((1 - 2 * TAIL) * at) / (most - 1);
    return sorted[Math.round(level * (sorted.length - 1))];
  });
  const knots = distinct.length <= most ? [...distinct] : [...new Set(quantiles)];
  const last = knots[knots.length - 1];
  const span = last - knots[0];
  function bend(knot: number, value: number): number {
    const past = Math.max(0, value - knot) / span;
    const beyond = Math.max(0, value - last) / span;
    return ((past * past * past - beyond * beyond * beyond) * span) / (last - knot);
  }
  const inner = knots[knots.length - 2];
  const spline = knots.slice(0, -2).map(
    (knot): Shape =>
      (value) =>
        bend(knot, value) - bend(inner, value),
  );
  if (distinct.length <= most || spline.length === 0) return spline;
  // A natural spline runs straight in its tails, where a square's misfit would pass for dependence.
  return [...spline, (value) => ((value - inner) / span) ** 2];
}

/** The shapes' vectors, each normalised and at right angles to the earlier ones. Those that add nothing are left out. */
export function orthonormal(
  values: Float64Array,
  shapes: readonly Shape[],
  earlier: readonly Float64Array[] = [],
): Float64Array[] {
  const basis = [...earlier];
  for (const shape of shapes) {
    const vector = values.map(shape);
    if (normalize(vector) === Infinity) continue;
    for (const other of basis) addScaled(vector, other, -dot(vector, other));
    if (normalize(vector, 1e3) < Infinity) basis.push(vector);
  }
  return basis.slice(earlier.length);
}
