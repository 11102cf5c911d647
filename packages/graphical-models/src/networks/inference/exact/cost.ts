import type { Elimination } from "./elimination.js";

/** A joined row costs about as much as this many dense cells. */
export const CELLS_PER_ROW = 25;
/** Estimates of rows can be far out, so no order is credited with saving more than this factor. */
export const MOST_SAVING = 16;

/**
 * The work of an elimination order, in dense cells, where each step takes the cheaper kernel. The
 * order with the fewest cells may have ten times the rows of another. Zeros are taken to fall
 * independently.
 *
 * @param densities - For each scope, the share of its table that is not zero.
 */
export function expectedCost(
  { order, neighbours }: Elimination,
  scopes: readonly (readonly number[])[],
  densities: readonly number[],
  sizes: readonly number[],
): number {
  const steps = new Int32Array(sizes.length).fill(order.length);
  for (const [step, variable] of order.entries()) steps[variable] = step;
  const firstStep = (scope: readonly number[]): number =>
    scope.reduce((first, variable) => Math.min(first, steps[variable]), order.length);
  const fills = new Float64Array(order.length + 1).fill(1);
  for (const [factor, scope] of scopes.entries()) fills[firstStep(scope)] *= densities[factor];
  let cost = 0;
  for (const [step, variable] of order.entries()) {
    const cells = neighbours[step].reduce((product, at) => product * sizes[at], sizes[variable]);
    cost += cells * Math.min(1, CELLS_PER_ROW * fills[step] + 1 / MOST_SAVING);
    fills[firstStep(neighbours[step])] *= Math.min(1, fills[step] * sizes[variable]);
  }
  return cost;
}
