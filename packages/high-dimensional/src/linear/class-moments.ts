/** What the classes' means and spreads of some training rows are, from one pass and without a design matrix. */
import type { Features } from "../tables/features.js";
import { classSizes, type Outcome } from "../tables/outcomes.js";

/** Of features as a design has them: centred, perhaps scaled, and with empty cells at 0. */
export interface ClassMoments {
  readonly sizes: Float64Array;
  /** Of each class, from the overall mean. */
  readonly means: readonly Float64Array[];
  /** Pooled within classes. It is 0 only for a constant feature. */
  readonly spreads: Float64Array;
  readonly freedom: number;
}

/** @param outcome - That of the members. */
export function momentsOfClasses(
  { values }: Features,
  members: readonly number[],
  outcome: Outcome,
  standardize: boolean,
): Record<"centres" | "spreads" | "scales", Float64Array> & { moments: ClassMoments } {
  const sizes = classSizes(outcome);
  const rows = members.length;
  const freedom = Math.max(1, rows - sizes.length);
  const perFeature = (): Float64Array => new Float64Array(values.length);
  const centres = perFeature();
  const spreads = perFeature();
  const scales = perFeature().fill(1);
  const pooled = perFeature();
  const means = Array.from(sizes, perFeature);
  const byClass = Int32Array.from(members.keys())
    .sort((a, b) => outcome.y[a] - outcome.y[b])
    .map((at) => members[at]);
  const sums = new Float64Array(sizes.length);
  const filled = new Float64Array(sizes.length);
  for (let column = 0; column < values.length; column++) {
    const cells = values[column];
    // Measured from one of its values, a constant feature comes out as exactly zero.
    let origin = NaN;
    for (let at = 0; at < rows && Number.isNaN(origin); at++) origin = cells[byClass[at]];
    let total = 0;
    let count = 0;
    let squares = 0;
    for (let label = 0, at = 0; label < sizes.length; label++) {
      let sum = 0;
      let empty = 0;
      for (const end = at + (sizes[label] | 0); at < end; at++) {
        const gap = cells[byClass[at]] - origin;
        if (Number.isNaN(gap)) empty++;
        else {
          sum += gap;
          squares += gap * gap;
        }
      }
      sums[label] = sum;
      filled[label] = sizes[label] - empty;
      total += sum;
      count += filled[label];
    }
    if (count === 0) continue;
    const shift = total / count;
    squares = Math.max(0, squares - total * shift);
    centres[column] = origin + shift;
    spreads[column] = Math.sqrt(squares / rows);
    if (standardize && squares > 0) scales[column] = spreads[column];
    let within = squares;
    for (let label = 0; label < sizes.length; label++) {
      const mean = (sums[label] - filled[label] * shift) / sizes[label];
      means[label][column] = mean / scales[column];
      within -= sizes[label] * mean * mean;
    }
    // A feature that is constant within each class must have a large weight, but not an infinite one.
    pooled[column] = Math.sqrt(Math.max(within, 1e-10 * squares) / freedom) / scales[column];
  }
  return { centres, spreads, scales, moments: { sizes, means, spreads: pooled, freedom } };
}
