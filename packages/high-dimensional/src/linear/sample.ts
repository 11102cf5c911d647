/** Training rows as methods see them. Nothing here is ever as large as features by features, unless rows are more. */
import { limitExceeded } from "@tracta/core";
import { addScaled, submatrix, symmetricEigen } from "@tracta/numerics";
import type { Dense } from "@tracta/numerics/dense";
import type { Features } from "../tables/features.js";
import type { Outcome } from "../tables/outcomes.js";
import { centred, products } from "../vectors.js";
import { type ClassMoments, momentsOfClasses } from "./class-moments.js";

/** Features centred, and perhaps scaled, on these rows alone. Empty cells and constant features are 0. */
export interface Design {
  readonly rows: number;
  readonly columns: number;
  /** One feature after the other. The next design writes over it, and so may a method. */
  readonly x: Float64Array;
  readonly centres: Float64Array;
  /** The standard deviations, and what each feature was divided by: that, or 1. */
  readonly spreads: Float64Array;
  readonly scales: Float64Array;
  /** The inner products of the rows. */
  gram(): Float64Array;
}

const MOST_IN_GRAM = 5000;
const MOST_IN_EIGEN = 1500;

export function limitRows(rows: number, most = MOST_IN_GRAM): void {
  if (rows > most)
    throw limitExceeded(
      `This method takes up to ${most} rows of this width, but there are ${rows}. Use fewer, or the method "lasso".`,
    );
}

export function gramOf(x: Float64Array, rows: number, dense: Dense): Float64Array {
  limitRows(rows);
  const gram = new Float64Array(rows * rows);
  // In pieces, as the kernels copy what they are given.
  const piece = rows * Math.max(rows, 2048);
  for (let start = 0; start < x.length; start += piece) {
    const part = x.subarray(start, start + piece);
    addScaled(gram, dense.multiply(part, part, { rows, columns: rows, transposeA: true }), 1);
  }
  return gram;
}

/** Some features, one after the other. */
export function featuresAt(
  { x, rows }: Pick<Design, "x" | "rows">,
  places: readonly number[],
): Float64Array {
  const part = new Float64Array(places.length * rows);
  for (const [at, place] of places.entries())
    part.set(x.subarray(place * rows, (place + 1) * rows), at * rows);
  return part;
}

/** Makes the design of any rows, always in the same memory. */
export class Designer {
  readonly #size: number;
  #space: Float64Array | undefined;
  #wholeGram?: Float64Array;

  constructor(
    private readonly features: Features,
    private readonly standardize: boolean,
    private readonly dense: Dense,
  ) {
    this.#size = features.values[0].length;
  }

  /** A design without its matrix, but with the moments of the members' classes. */
  moments(
    members: readonly number[],
    outcome: Outcome,
  ): Design & Outcome & { moments: ClassMoments } {
    const x = new Float64Array();
    const described = momentsOfClasses(this.features, members, outcome, this.standardize);
    return {
      ...outcome,
      ...described,
      rows: members.length,
      columns: this.features.values.length,
      x,
      gram: () => x,
    };
  }

  /** @param members - Ascending. */
  design(members: readonly number[]): Design {
    const { values, hasGaps } = this.features;
    const rows = members.length;
    const columns = values.length;
    this.#space ??= new Float64Array(this.#size * columns);
    const x = this.#space.subarray(0, rows * columns);
    const centres = new Float64Array(columns);
    const spreads = new Float64Array(columns);
    const scales = new Float64Array(columns).fill(1);
    for (let column = 0; column < columns; column++) {
      const cells = values[column];
      const start = column * rows;
      // Measured from its first value, a constant feature comes out as exactly zero.
      let origin = NaN;
      let sum = 0;
      let filled = 0;
      for (let row = 0; row < rows; row++) {
        const cell = cells[members[row]];
        if (Number.isNaN(cell)) continue;
        if (filled++ === 0) origin = cell;
        sum += cell - origin;
      }
      const centre = filled > 0 ? origin + sum / filled : 0;
      let squares = 0;
      for (let row = 0; row < rows; row++) {
        const deviation = cells[members[row]] - centre;
        x[start + row] = Number.isNaN(deviation) ? 0 : deviation;
        squares += x[start + row] * x[start + row];
      }
      centres[column] = centre;
      spreads[column] = Math.sqrt(squares / rows);
      if (!this.standardize || squares === 0) continue;
      scales[column] = spreads[column];
      for (let cell = start, inverse = 1 / scales[column]; cell < start + rows; cell++)
        x[cell] *= inverse;
    }
    const gram = (): Float64Array => {
      // Centring can be redone on the inner products of all rows, so one reduction serves every fold. Scaling cannot.
      if (this.#wholeGram) return centred(submatrix(this.#wholeGram, this.#size, members), rows);
      const own = gramOf(x, rows, this.dense);
      if (rows === this.#size && !this.standardize && !hasGaps) this.#wholeGram = own;
      return own;
    };
    return { rows, columns, x, centres, spreads, scales, gram };
  }
}

/** X = R Vᵀ, without its null directions. */
export interface Reduction {
  /** The squared singular values, from the largest down. */
  readonly values: Float64Array;
  /** The columns of R, one after the other. */
  readonly scores: Float64Array;
}

const rankOf = (values: Float64Array): number =>
  values.filter((value) => value > 1e-12 * values[0] && value > 0).length;

export function reduceGram(gram: Float64Array, rows: number): Reduction {
  limitRows(rows, MOST_IN_EIGEN);
  const { values, vectors } = symmetricEigen(gram, rows);
  const rank = rankOf(values);
  return {
    values: values.slice(0, rank),
    scores: vectors
      .slice(0, rank * rows)
      .map((entry, cell) => entry * Math.sqrt(values[Math.floor(cell / rows)])),
  };
}

export function reduce(
  { rows, columns, x, gram }: Pick<Design, "rows" | "columns" | "x" | "gram">,
  dense: Dense,
): Reduction {
  if (rows <= columns || columns > MOST_IN_EIGEN) {
    limitRows(rows, MOST_IN_EIGEN);
    return reduceGram(gram(), rows);
  }
  const { values, vectors } = symmetricEigen(
    dense.multiply(x, x, { rows: columns, columns, transposeB: true }),
    columns,
  );
  return {
    values: values.slice(0, rankOf(values)),
    scores: dense
      .multiply(vectors, x, { rows: columns, columns: rows })
      .slice(0, rankOf(values) * rows),
  };
}

/** The weights a of the rows for which V `theta` = Xᵀ a. */
export function dualOf(
  { values, scores }: Reduction,
  theta: Float64Array,
  rows: number,
): Float64Array {
  const dual = new Float64Array(rows);
  for (const [at, value] of values.entries()) addScaled(dual, scores, theta[at] / value, at * rows);
  return dual;
}

/** V `theta`: weights on the reduced columns as weights on the features. */
export const expand = (
  { x, rows }: Pick<Design, "x" | "rows">,
  reduction: Reduction,
  theta: Float64Array,
): Float64Array => products(x, dualOf(reduction, theta, rows));
