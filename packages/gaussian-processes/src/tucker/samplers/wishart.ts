/** Salakhutdinov and Mnih, "Bayesian Probabilistic Matrix Factorization using Markov Chain Monte Carlo", 2008. */
import type { Random } from "@tracta/core";
import { dot, solveLowerTransposed } from "@tracta/numerics";
import { addToDiagonal } from "../../regression/problem.js";
import { drawChiSquare, drawNatural, factored } from "./gaussian.js";

/** A Gaussian prior on each row of a factor: its precision, and that times its mean. */
export interface RowPrior {
  readonly precision: Float64Array;
  readonly pull: Float64Array;
}

/** The rows that the prior mean of 0 stands for. */
const PRIOR_ROWS = 2;

/** Draws the rows' prior from its Normal-Wishart posterior. */
export function drawRowPrior(rows: Float64Array, rank: number, random: Random): RowPrior {
  const count = rows.length / rank;
  const mean = new Float64Array(rank);
  for (let at = 0; at < rows.length; at++) mean[at % rank] += rows[at] / count;
  const inverseScale = new Float64Array(rank * rank).map((_, at) => {
    const [first, second] = [Math.floor(at / rank), at % rank];
    let sum = ((PRIOR_ROWS * count) / (PRIOR_ROWS + count)) * mean[first] * mean[second];
    for (let row = 0; row < rows.length; row += rank)
      sum += (rows[row + first] - mean[first]) * (rows[row + second] - mean[second]);
    return sum;
  });
  const factor = factored(addToDiagonal(inverseScale, rank, 1), rank);
  // Bartlett's construction, a column of its triangle at a time.
  const precision = new Float64Array(rank * rank);
  for (let at = 0; at < rank; at++) {
    const column = new Float64Array(rank).map((_, row) =>
      row < at
        ? 0
        : row > at
          ? random.normal()
          : Math.sqrt(drawChiSquare(rank + count - at, random)),
    );
    solveLowerTransposed(factor, rank, column);
    for (let entry = 0; entry < precision.length; entry++)
      precision[entry] += column[Math.floor(entry / rank)] * column[entry % rank];
  }
  const times = (vector: Float64Array): Float64Array =>
    vector.map((_, row) => dot(vector, precision.subarray(row * rank)));
  const centre = drawNatural(
    {
      factor: factored(
        precision.map((entry) => (PRIOR_ROWS + count) * entry),
        rank,
      ),
      pull: times(mean).map((entry) => count * entry),
    },
    random,
  );
  return { precision, pull: times(centre) };
}
