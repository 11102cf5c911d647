import type { HeldMatrix } from "../held-matrix.js";
import { addScaled } from "../vectors.js";
import { admit, descend, type Quadratic } from "./descent.js";

/** Minimise bᵀ `gram` b / 2 - `target`ᵀ b + Σ `penalties` |b|. */
export interface GramLasso {
  /** Symmetric, with a row for each entry of `target`. It is read in place. */
  readonly gram: Float64Array;
  /** The holder of `gram`, if it has one, which is faster from some hundred rows on. */
  readonly held?: HeldMatrix;
  readonly target: Float64Array;
  /** Infinity holds a coefficient at zero, which is how to leave a row and column out. */
  readonly penalties: Float64Array;
  /** Of a coefficient's move, times the root of its diagonal entry. */
  readonly tolerance: number;
}

/** The working coordinates, gathered so that a move touches only them. */
class Block implements Quadratic {
  readonly curvatureCost = 1;
  readonly #matrix: Float64Array;
  readonly #slopes: Float64Array;

  constructor({ gram, target }: GramLasso, working: readonly number[], point: Float64Array) {
    const size = working.length;
    this.#matrix = new Float64Array(size * size);
    this.#slopes = new Float64Array(size);
    for (let row = 0; row < size; row++) {
      const start = working[row] * target.length;
      for (let column = 0; column < size; column++)
        this.#matrix[row * size + column] = gram[start + working[column]];
      this.#slopes[row] += target[working[row]];
      if (point[row] !== 0) this.move(row, point[row]);
    }
  }

  curvature(first: number, second: number): number {
    return this.#matrix[first * this.#slopes.length + second];
  }

  slope(at: number): number {
    return this.#slopes[at];
  }

  move(at: number, distance: number): void {
    addScaled(this.#slopes, this.#matrix, -distance, at * this.#slopes.length);
  }
}

/**
 * Solves a lasso from the given `coefficients`, in place, and writes `gram` times them to `fitted`.
 * It works on the nonzeros, and then checks all others.
 *
 * @returns Whether it converged.
 */
export function solveGramLasso(
  problem: GramLasso,
  coefficients: Float64Array,
  fitted: Float64Array,
): boolean {
  const { gram, target, penalties, tolerance } = problem;
  const size = target.length;
  const working: number[] = [];
  for (let at = 0; at < size; at++) {
    if (penalties[at] === Infinity) coefficients[at] = 0;
    else if (coefficients[at] !== 0) working.push(at);
  }
  const excess = (at: number): number => Math.abs(target[at] - fitted[at]) - penalties[at];
  const member = new Uint8Array(size);
  for (;;) {
    const [point, lasso] = [new Float64Array(working.length), new Float64Array(working.length)];
    for (let row = 0; row < working.length; row++) {
      point[row] = coefficients[working[row]];
      lasso[row] = penalties[working[row]];
    }
    const passes = descend(
      new Block(problem, working, point),
      point,
      { lasso, ridge: 0 },
      tolerance,
    );
    for (let row = 0; row < working.length; row++) {
      member[working[row]] = 1;
      coefficients[working[row]] = point[row];
    }
    const support = working.filter((at) => coefficients[at] !== 0);
    if (problem.held) problem.held.combineRows(coefficients, support, fitted);
    else {
      fitted.fill(0);
      for (const at of support) addScaled(fitted, gram, coefficients[at], at * size);
    }
    if (passes === Infinity) return false;
    const violators: number[] = [];
    for (let at = 0; at < size; at++)
      if (Math.abs(target[at] - fitted[at]) > penalties[at] && !member[at]) violators.push(at);
    if (violators.length === 0) return true;
    admit(working, violators, excess);
  }
}
