import { softmax } from "../log-space.js";
import { addScaled, dot } from "../vectors.js";
import { solveGramLasso } from "./gram.js";

/** One linear predictor: the only one, or a class's. */
export interface Predictor {
  readonly wanted: Float64Array;
  readonly coefficients: Float64Array;
  readonly scores: Float64Array;
  /** The columns that may have a coefficient other than zero. */
  working: number[];
}

export interface Multinomial {
  readonly x: Float64Array;
  readonly y: Float64Array;
  readonly classes: readonly Predictor[];
  readonly intercepts: Float64Array;
}

/** The classes' probabilities from their scores, and the mean loss. */
function evaluate(
  scores: readonly Float64Array[],
  y: Float64Array,
): { shares: Float64Array[]; loss: number } {
  const shares = scores.map(() => new Float64Array(y.length));
  const own = new Float64Array(scores.length);
  let loss = 0;
  for (let row = 0; row < y.length; row++) {
    for (let label = 0; label < own.length; label++) own[label] = scores[label][row];
    loss += softmax(own) - scores[y[row]][row];
    for (let label = 0; label < own.length; label++) shares[label][row] = own[label];
  }
  return { shares, loss: loss / y.length };
}

/**
 * A proximal Newton step on the intercepts and the nonzero coefficients of all classes at once. Class
 * by class, two that nearly part their rows undo each other's moves for thousands of cycles.
 */
export function stepJointly(
  { x, y, classes, intercepts }: Multinomial,
  lasso: number,
  ridge: number,
  tolerance: number,
): void {
  const rows = y.length;
  const ones = new Float64Array(rows).fill(1);
  // Moving all intercepts alike changes nothing, so the first stays. The others have the place -1.
  const terms = classes.flatMap(({ working, coefficients }, label) =>
    [...(label > 0 ? [-1] : []), ...working.filter((at) => coefficients[at] !== 0)].map((at) => ({
      label,
      at,
      column: at < 0 ? ones : x.subarray(at * rows, (at + 1) * rows),
    })),
  );
  const size = terms.length;
  const old = Float64Array.from(terms, ({ label, at }) => classes[label].coefficients[at] ?? 0);
  const { shares, loss } = evaluate(
    classes.map(({ scores }) => scores),
    y,
  );
  const [gram, target, weighted] = [size * size, size, rows].map(
    (cells) => new Float64Array(cells),
  );
  for (const [first, { label, column }] of terms.entries()) {
    for (let second = 0, last = -1; second <= first; second++) {
      const other = terms[second].label;
      const [own, theirs, same] = [shares[label], shares[other], Number(label === other)];
      for (let row = 0; other !== last && row < rows; row++)
        weighted[row] = (column[row] * own[row] * (same - theirs[row])) / rows;
      last = other;
      gram[first * size + second] = dot(weighted, terms[second].column);
      gram[second * size + first] = gram[first * size + second];
    }
    for (let row = 0; row < rows; row++)
      target[first] += (column[row] * (classes[label].wanted[row] - shares[label][row])) / rows;
  }
  for (const [first, { at }] of terms.entries()) {
    addScaled(target, gram, old[first], first * size);
    if (at >= 0) gram[first * size + first] += ridge;
  }
  const penalties = Float64Array.from(terms, ({ at }) => (at < 0 ? 0 : lasso));
  const point = old.slice();
  solveGramLasso({ gram, target, penalties, tolerance }, point, new Float64Array(size));

  const penaltyOf = (values: Float64Array): number =>
    values.reduce(
      (sum, value, term) =>
        terms[term].at < 0 ? sum : sum + lasso * Math.abs(value) + (ridge * value * value) / 2,
      0,
    );
  for (let share = 1; share > 1e-3; share /= 2) {
    const moved = old.map((value, term) => value + share * (point[term] - value));
    const scores = classes.map((own) => own.scores.slice());
    for (const [term, { label, column }] of terms.entries())
      addScaled(scores[label], column, moved[term] - old[term]);
    if (!(evaluate(scores, y).loss + penaltyOf(moved) <= loss + penaltyOf(old))) continue;
    for (const [label, own] of classes.entries()) own.scores.set(scores[label]);
    for (const [term, { label, at }] of terms.entries()) {
      if (at < 0) intercepts[label] += moved[term];
      else classes[label].coefficients[at] = moved[term];
    }
    return;
  }
}
