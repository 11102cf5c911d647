/**
 * Maximises logdet T - trace(S T) - Σ L |T| (Friedman, Hastie and Tibshirani, "Sparse inverse
 * covariance estimation with the graphical lasso", 2008). Penalties of 0 and Infinity give the
 * maximum likelihood under a known graph.
 */

import { type Task, TractaError } from "@tracta/core";
import {
  addScaled,
  cholesky,
  choleskyLogDeterminant,
  dot,
  solveLower,
  solveLowerTransposed,
  submatrix,
} from "@tracta/numerics";
import type { Dense, HeldMatrix } from "@tracta/numerics/dense";
import { solveGramLasso } from "@tracta/numerics/lasso";
import { adjacencyOf, componentsOf } from "../../graphs/graph.js";

export interface Stopping {
  readonly tolerance: number;
  readonly iterations: number;
  readonly screening: boolean;
}

export interface Solution {
  readonly precision: Float64Array;
  /** The dual variable W, which is the inverse of the precision to within the tolerance. */
  readonly covariance: Float64Array;
  readonly objective: number;
  /** A bound on how far the objective is below its maximum. */
  readonly gap: number;
  readonly iterations: number;
  readonly converged: boolean;
}

export interface Tools {
  readonly dense: Dense;
  readonly task: Task;
}

/** One connected block, rescaled so that W has ones on its diagonal. */
interface Block {
  readonly size: number;
  /** With the diagonal's penalty added. */
  readonly sample: Float64Array;
  /** Infinite on the diagonal, which no column regresses on. */
  readonly penalties: Float64Array;
  readonly covariance: Float64Array;
  readonly held?: HeldMatrix;
  /** Row j holds the regression of column j on the others. */
  readonly coefficients: Float64Array;
}

/** The graph of the pairs that pass a test, which is given their cell above the diagonal. */
export function adjacencyWhere(
  size: number,
  test: (cell: number) => boolean,
): ReturnType<typeof adjacencyOf> {
  const ends: number[] = [];
  for (let row = 0; row < size; row++) {
    for (let column = row + 1; column < size; column++)
      if (test(row * size + column)) ends.push(row, column);
  }
  return adjacencyOf(size, ends);
}

/** Regresses on the neighbours alone, where nothing is shrunk. */
function regress(
  { covariance, size }: Block,
  target: Float64Array,
  penalties: Float64Array,
  coefficients: Float64Array,
  fitted: Float64Array,
): boolean {
  const free = [...penalties.keys()].filter((at) => penalties[at] === 0);
  const factor = submatrix(covariance, size, free);
  const solved = Float64Array.from(free, (at) => target[at]);
  if (!cholesky(factor, free.length)) return false;
  solveLower(factor, free.length, solved);
  solveLowerTransposed(factor, free.length, solved);
  coefficients.fill(0);
  fitted.fill(0);
  for (const [row, at] of free.entries()) {
    coefficients[at] = solved[row];
    addScaled(fitted, covariance, solved[row], at * size);
  }
  return true;
}

/** Writes a row and column of a symmetric matrix, and gives the summed size of the changes. */
function replaceColumn(matrix: Float64Array, column: number, values: Float64Array): number {
  const size = values.length;
  let change = 0;
  for (let row = 0; row < size; row++) {
    change += Math.abs(values[row] - matrix[column * size + row]);
    matrix[row * size + column] = values[row];
  }
  matrix.set(values, column * size);
  return change;
}

/** Updates each column of W in turn. The mean change is NaN if W is not positive definite. */
async function sweep(
  block: Block,
  tolerance: number,
  task: Task,
): Promise<{ change: number; stalls: number }> {
  const { size, covariance, held } = block;
  const fitted = new Float64Array(size);
  let change = 0;
  let stalls = 0;
  for (let column = 0; column < size; column++) {
    const [target, penalties, coefficients] = [
      block.sample,
      block.penalties,
      block.coefficients,
    ].map((matrix) => matrix.subarray(column * size, (column + 1) * size));
    if (penalties.some((penalty) => penalty > 0 && penalty < Infinity))
      stalls += Number(
        !solveGramLasso(
          { gram: covariance, held, target, penalties, tolerance },
          coefficients,
          fitted,
        ),
      );
    else if (!regress(block, target, penalties, coefficients, fitted))
      return { change: NaN, stalls };
    fitted[column] = 1;
    change += replaceColumn(covariance, column, fitted);
    if (column % 16 === 0) await task.pause();
  }
  return { change: change / (size * (size - 1)), stalls };
}

/** The precision, from the regressions so that its zeros are exact, if it is positive definite. */
function certify(
  { size, sample, penalties, covariance, coefficients }: Block,
  dense: Dense,
): Pick<Solution, "precision" | "objective" | "gap"> | undefined {
  const precision = new Float64Array(size * size);
  for (let row = 0; row < size; row++) {
    const [own, fitted] = [coefficients, covariance].map((matrix) =>
      matrix.subarray(row * size, (row + 1) * size),
    );
    const unexplained = 1 - dot(own, fitted);
    if (!(unexplained > 1e-13)) return undefined;
    for (let column = 0; column < size; column++) {
      if (own[column] === 0) continue;
      precision[row * size + column] -= own[column] / unexplained / 2;
      precision[column * size + row] -= own[column] / unexplained / 2;
    }
    precision[row * size + row] = 1 / unexplained;
  }
  const primal = precision.slice();
  const dual = covariance.slice();
  if (!dense.cholesky(primal, size)) return undefined;
  let objective = choleskyLogDeterminant(primal, size) - dot(sample, precision);
  for (let cell = 0; cell < precision.length; cell++) {
    if (penalties[cell] === Infinity) continue;
    objective -= penalties[cell] * Math.abs(precision[cell]);
    // The bound holds only for a W within the penalties of S.
    dual[cell] = Math.min(
      sample[cell] + penalties[cell],
      Math.max(sample[cell] - penalties[cell], dual[cell]),
    );
  }
  const bound = dense.cholesky(dual, size) ? -choleskyLogDeterminant(dual, size) - size : Infinity;
  return { precision, objective, gap: Math.abs(bound - objective) };
}

/** The mean size of a covariance off the diagonal, and the least penalty above 0. */
function magnitudesOf({ size, sample, penalties }: Block): {
  typical: number;
  leastPenalty: number;
} {
  let sum = 0;
  let leastPenalty = Infinity;
  for (let cell = 0; cell < sample.length; cell++) {
    sum += Math.abs(sample[cell]);
    if (penalties[cell] > 0 && penalties[cell] < leastPenalty) leastPenalty = penalties[cell];
  }
  return { typical: (sum - size) / (size * (size - 1)), leastPenalty };
}

const LEAST_HELD = 128;

/** Moves a large W into the kernels' memory, as most of the time goes into sums of its rows. */
async function withHeld(block: Block, dense: Dense): Promise<Block> {
  if (block.size < LEAST_HELD) return block;
  const held = await dense.hold(block.size);
  held.values.set(block.covariance);
  return { ...block, covariance: held.values, held };
}

async function solveBlock(
  start: Block,
  { tolerance, iterations }: Stopping,
  { dense, task }: Tools,
): Promise<Solution | undefined> {
  const block = await withHeld(start, dense);
  const { size, covariance } = block;
  const { typical, leastPenalty } = magnitudesOf(block);
  // An error near the size of a penalty would take W out of the region in which it stays positive definite.
  const finest = Math.min(1, leastPenalty / 100);
  let enough = tolerance * typical;
  let stalled = 0;
  for (let iteration = 1; ; iteration++) {
    const { change, stalls } = await sweep(
      block,
      Math.max(1e-14, Math.min(finest, enough / 10)),
      task,
    );
    stalled += stalls;
    // Where the regressions keep failing, W is singular to the precision at hand.
    const last = iteration >= iterations || stalled > size || change === 0;
    if (!(change < Infinity)) return undefined;
    task.report("Fitting the graph", undefined, { iteration, change });
    if (change > enough && !last) continue;
    // A small change in W is no proof, as it is also what a nearly singular W shows far from the end.
    const found = certify(block, dense);
    const converged = found !== undefined && found.gap <= size * Math.max(tolerance, 1e-10);
    if (converged || last)
      return found && { ...found, covariance, iterations: iteration, converged };
    enough = Math.min(enough, change) / 10;
  }
}

/**
 * Starts W as near to a positive definite matrix as the penalties allow. That keeps it positive
 * definite where S is singular, and makes any earlier solution a valid start.
 */
function blockOf(
  sample: Float64Array,
  penalties: Float64Array,
  size: number,
  members: readonly number[],
  scales: readonly number[],
  warm?: Solution,
): Block {
  const count = members.length;
  const [own, bounds] = [sample, penalties].map((matrix) => submatrix(matrix, size, members));
  const [covariance, coefficients] = [warm?.covariance, warm?.precision].map((matrix) =>
    matrix ? submatrix(matrix, size, members) : new Float64Array(count * count),
  );
  const earlier = members.map((at) => (warm ? Math.sqrt(warm.covariance[at * size + at]) : 1));
  let share = 1;
  for (let row = 0; row < count; row++) {
    const pivot = coefficients[row * count + row] || 1;
    for (let column = 0, cell = row * count; column < count; column++, cell++) {
      const unit = scales[row] * scales[column];
      const diagonal = row === column;
      own[cell] = diagonal ? 1 : own[cell] / unit;
      bounds[cell] = diagonal ? Infinity : bounds[cell] / unit;
      covariance[cell] = diagonal ? 1 : covariance[cell] / (earlier[row] * earlier[column]);
      coefficients[cell] *= diagonal ? 0 : -scales[column] / (scales[row] * pivot);
      const distance = Math.abs(covariance[cell] - own[cell]);
      if (bounds[cell] < share * distance) share = bounds[cell] / distance;
    }
  }
  for (let cell = 0; cell < own.length; cell++)
    covariance[cell] = own[cell] + share * (covariance[cell] - own[cell]);
  return { size: count, sample: own, penalties: bounds, covariance, coefficients };
}

/** @throws TractaError `not-converged` if it finds no positive definite matrix. */
export async function graphicalLasso(
  sample: Float64Array,
  penalties: Float64Array,
  size: number,
  stopping: Stopping,
  tools: Tools,
  warm?: Solution,
): Promise<Solution> {
  const precision = new Float64Array(size * size);
  const covariance = new Float64Array(size * size);
  const total = { objective: 0, gap: 0, iterations: 0, converged: true };
  // Parts that no covariance above its penalty joins are independent problems (Mazumder and Hastie, 2012).
  const parts = stopping.screening
    ? componentsOf(adjacencyWhere(size, (cell) => Math.abs(sample[cell]) > penalties[cell]))
    : [Array.from({ length: size }, (_, at) => at)];
  for (const members of parts) {
    const scales = members.map((at) =>
      Math.sqrt(sample[at * size + at] + penalties[at * size + at]),
    );
    const solve = (given: Float64Array): Promise<Solution | undefined> =>
      solveBlock(blockOf(given, penalties, size, members, scales, warm), stopping, tools);
    let found = members.length === 1 ? SINGLE : await solve(sample);
    // The covariances of forbidden pairs only start W, so they may be anything.
    if (!found && penalties.includes(Infinity))
      found = await solve(sample.map((entry, cell) => (penalties[cell] < Infinity ? entry : 0)));
    if (!found) {
      throw new TractaError(
        "not-converged",
        "The fit did not converge to a positive definite matrix. With fewer rows than columns, or columns that determine each other, none may exist. Raise the penalty, or allow fewer edges.",
      );
    }
    for (const [row, at] of members.entries()) {
      for (let column = 0, cell = row * members.length; column < members.length; column++, cell++) {
        const unit = scales[row] * scales[column];
        precision[at * size + members[column]] = found.precision[cell] / unit;
        covariance[at * size + members[column]] = found.covariance[cell] * unit;
      }
      total.objective -= 2 * Math.log(scales[row]);
    }
    total.objective += found.objective;
    total.gap += found.gap;
    total.iterations = Math.max(total.iterations, found.iterations);
    total.converged &&= found.converged;
  }
  return { precision, covariance, ...total };
}

const SINGLE: Solution = {
  precision: Float64Array.of(1),
  covariance: Float64Array.of(1),
  objective: -1,
  gap: 0,
  iterations: 0,
  converged: true,
};
