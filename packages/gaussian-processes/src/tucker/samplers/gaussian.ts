/** The linear-Gaussian steps that the samplers and the full-rank model are made of. */
import { type Random, TractaError } from "@tracta/core";
import { cholesky, solveLower, solveLowerTransposed } from "@tracta/numerics";
import type { Dense } from "@tracta/numerics/dense";
import { addToDiagonal } from "../../regression/problem.js";
import type { Study } from "../joint.js";

const TILE = 2 ** 19;
export const MOST_JOINT = 4096;

export const degenerate = (): TractaError =>
  new TractaError(
    "diverged",
    'A posterior has no finite precision. Raise "noise", or standardise the target.',
  );

/** A Gaussian by the Cholesky factor of its precision, and that precision times its mean. */
export interface Natural {
  readonly factor: Float64Array;
  readonly pull: Float64Array;
}

/** The posterior of weights with a prior variance, from each example's row of the design. */
export function regress(
  dense: Dense,
  { examples, targets, weights }: Study,
  noise: number,
  prior: number,
  size: number,
  writeRow: (example: number, out: Float64Array) => void,
): Natural {
  const [factor, pull] = [new Float64Array(size * size), new Float64Array(size)];
  const step = Math.ceil(TILE / size);
  for (let from = 0; from < examples.length; from += step) {
    const some = examples.subarray(from, from + step);
    const rows = new Float64Array(some.length * size);
    for (const [at, example] of some.entries()) {
      const row = rows.subarray(at * size, (at + 1) * size);
      writeRow(example, row);
      const root = Math.sqrt(weights?.[example] ?? 1);
      for (let entry = 0, target = (root * targets[example]) / noise; entry < size; entry++) {
        row[entry] *= root;
        pull[entry] += row[entry] * target;
      }
    }
    const part = dense.multiply(rows, rows, { rows: size, columns: size, transposeA: true });
    for (let at = 0; at < part.length; at++) factor[at] += part[at] / noise;
  }
  if (!dense.cholesky(addToDiagonal(factor, size, 1 / prior), size)) throw degenerate();
  return { factor, pull };
}

/** A draw, or without `random` the mean. It overwrites the pull. */
export function drawNatural({ factor, pull }: Natural, random?: Random): Float64Array {
  solveLower(factor, pull.length, pull);
  for (let at = 0; random && at < pull.length; at++) pull[at] += random.normal();
  solveLowerTransposed(factor, pull.length, pull);
  return pull;
}

export function factored(precision: Float64Array, size: number): Float64Array {
  if (!cholesky(precision, size)) throw degenerate();
  return precision;
}

/** For at least 2 degrees. Marsaglia and Tsang, "A Simple Method for Generating Gamma Variables", 2000. */
export function drawChiSquare(degrees: number, random: Random): number {
  const shape = degrees / 2 - 1 / 3;
  for (;;) {
    const normal = random.normal();
    const cube = (1 + normal / Math.sqrt(9 * shape)) ** 3;
    if (
      cube > 0 &&
      Math.log(random.uniform()) < normal ** 2 / 2 + shape * (1 - cube + Math.log(cube))
    )
      return 2 * shape * cube;
  }
}
