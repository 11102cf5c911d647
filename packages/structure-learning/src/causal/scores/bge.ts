/**
 * The Bayesian Gaussian equivalent score (Geiger and Heckerman, 2002, as corrected by Kuipers, Moffa
 * and Heckerman, 2014), with a prior mean of 0.
 */
import { logGamma } from "@tracta/numerics";
import type { FamilyScores, LocalScore, ScoredColumn } from "../contracts.js";

const SETTINGS = {
  meanWeight: { type: "number", min: 1e-6, description: "The prior mean's weight in rows (1)." },
  extraDegrees: {
    type: "number",
    min: 1.001,
    description: "The Wishart prior's degrees of freedom beyond the number of columns (2).",
  },
} as const;

function posteriorScatter(
  columns: readonly ScoredColumn[],
  meanWeight: number,
  ridge: number,
): Float64Array {
  const [size, rows] = [columns.length, columns[0].values.length];
  const means = columns.map(({ values }) => values.reduce((a, b) => a + b) / rows);
  const centred = columns.map(({ values }, at) => values.map((value) => value - means[at]));
  const pull = (rows * meanWeight) / (rows + meanWeight);
  const scatter = new Float64Array(size * size);
  for (const [i, left] of centred.entries()) {
    for (let j = 0; j <= i; j++) {
      const right = centred[j];
      let total = 0;
      for (let row = 0; row < rows; row++) total += left[row] * right[row];
      total += pull * means[i] * means[j] + (i === j ? ridge : 0);
      scatter[i * size + j] = scatter[j * size + i] = total;
    }
  }
  return scatter;
}

class GaussianScores implements FamilyScores {
  readonly scatter: Float64Array;
  readonly #size: number;
  readonly #ridge: number;
  /** By the number of parents, the score's constant and the factor of the log-residual. */
  readonly #constants: Float64Array;
  readonly #powers: Float64Array;

  constructor(columns: readonly ScoredColumn[], meanWeight: number, extraDegrees: number) {
    const rows = columns[0].values.length;
    this.#size = columns.length;
    this.#ridge = (meanWeight * (extraDegrees - 1)) / (meanWeight + 1);
    this.scatter = posteriorScatter(columns, meanWeight, this.#ridge);
    const base = 0.5 * Math.log(meanWeight / (rows + meanWeight)) - (rows / 2) * Math.log(Math.PI);
    this.#powers = Float64Array.from(columns, (_, k) => (rows + extraDegrees + k + 1) / 2);
    this.#constants = this.#powers.map(
      (power, k) =>
        base +
        logGamma(power) -
        logGamma(power - rows / 2) +
        ((extraDegrees + 2 * k + 1) / 2) * Math.log(this.#ridge),
    );
  }

  logLikelihood(child: number, parents: readonly number[]): number {
    return this.subsets(child, parents, [], Infinity)[0];
  }

  /**
   * Adding a parent eliminates it from the scatter of the child and the parents yet to be decided.
   * Most sets lie deep in that walk, where the matrix is tiny, so a set costs little but two logs.
   */
  subsets(
    child: number,
    fixed: readonly number[],
    free: readonly number[],
    most: number,
  ): Float64Array {
    const [ridge, constants, powers] = [this.#ridge, this.#constants, this.#powers];
    const members = [child, ...free, ...fixed];
    const width = members.length;
    const area = width * width;
    // One lower triangle for each number of parents.
    const stack = new Float64Array(width * area);
    for (const [i, a] of members.entries()) {
      for (const [j, b] of members.entries())
        stack[i * width + j] = this.scatter[a * this.#size + b];
    }
    // No residual is truly below the ridge, but rounding can take it there.
    const eliminate = (parents: number, member: number): number => {
      const from = parents * area;
      const line = from + member * width;
      const pivot = Math.max(ridge, stack[line + member]);
      for (let i = 0; i < member; i++) {
        const factor = stack[line + i] / pivot;
        for (let j = 0, at = from + i * width; j <= i; j++, at++) {
          stack[at + area] = stack[at] - factor * stack[line + j];
        }
      }
      return Math.log(pivot);
    };

    const scores = new Float64Array(2 ** free.length).fill(-Infinity);
    const walk = (mask: number, parents: number, open: number, logDeterminant: number): void => {
      const residual = Math.max(ridge, stack[parents * area]);
      scores[mask] = constants[parents] - logDeterminant / 2 - powers[parents] * Math.log(residual);
      if (parents >= most) return;
      for (let bit = 0; bit < open; bit++) {
        walk(mask | (1 << bit), parents + 1, bit, logDeterminant + eliminate(parents, bit + 1));
      }
    };
    let logDeterminant = 0;
    for (let at = 0; at < fixed.length; at++) logDeterminant += eliminate(at, width - 1 - at);
    if (fixed.length <= most) walk(0, fixed.length, free.length, logDeterminant);
    return scores;
  }
}

export const bge: LocalScore<typeof SETTINGS> = {
  takes: "numbers",
  settings: SETTINGS,
  prepare: (columns, { meanWeight = 1, extraDegrees = 2 }) =>
    new GaussianScores(columns, meanWeight, extraDegrees),
};
