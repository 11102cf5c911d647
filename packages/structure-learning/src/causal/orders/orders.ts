/** What the exact sum over orders and a circuit over some of them have in common. */
import type { Random, Task } from "@tracta/core";
import type { OrderProblem } from "../contracts.js";
import type { ParentSets } from "../parents/parent-sets.js";

/** Parts of a distribution with less probability than this are skipped on the way down. */
export const NEGLIGIBLE_FLOW = 1e-12;

/** By variable, a log-value for each mask of its candidates. */
export type Tables = readonly Float64Array[];

/** A distribution over orders, after knowledge has changed the variables' tables. */
export interface ConditionedOrders {
  /** Of the knowledge. Nothing else may be asked if it is `-Infinity`. */
  readonly logProbability: number;
  /** Hands out the probability that a variable has a mask, perhaps in several parts. */
  flows(visit: (variable: number, mask: number, flow: number) => void): Promise<void>;
  draw(random: Random): number[];
  /** The probability that `from` comes before `to`, at `to * size + from`. */
  precedence(): Promise<Float64Array>;
  /**
   * The total effects, at `to * size + from`.
   *
   * @param weightsOf - A variable's expected weights, by mask and then candidate.
   */
  effects(weightsOf: (variable: number) => Float64Array): Promise<Float64Array>;
}

export interface Orders {
  /** The log of the total weight of all orders, if that is known. */
  readonly logNormalizer?: number;
  condition(logSums: Tables, task: Task): Promise<ConditionedOrders>;
  /** The order of the most probable pair of an order and a graph, and that pair's probability. */
  best(logMaxima: Tables, task: Task): Promise<{ order: number[]; logProbability: number }>;
}

export function wholeProblem(families: readonly ParentSets[]): OrderProblem {
  const size = families.length;
  const bits = new Int32Array(size * size);
  for (const [child, { candidates }] of families.entries()) {
    for (const [bit, parent] of candidates.entries()) bits[child * size + parent] = 1 << bit;
  }
  return {
    size,
    bits,
    inherited: new Int32Array(size),
    logSums: families.map((sets) => sets.logSums),
  };
}

/** A variable's mask when it comes just after the variables `earlier`. */
export function maskAfter(
  { size, bits, inherited }: OrderProblem,
  variable: number,
  earlier: readonly number[],
): number {
  let mask = inherited[variable];
  for (const other of earlier) mask |= bits[variable * size + other];
  return mask;
}

/** The problem of ordering `variables` after `earlier`, numbered by their place in that list. */
export function subproblem(
  problem: OrderProblem,
  earlier: readonly number[],
  variables: readonly number[],
): OrderProblem {
  const size = variables.length;
  const bits = new Int32Array(size * size);
  for (const [i, child] of variables.entries()) {
    for (const [j, parent] of variables.entries())
      bits[i * size + j] = problem.bits[child * problem.size + parent];
  }
  return {
    ...{ size, bits, logSums: variables.map((variable) => problem.logSums[variable]) },
    inherited: Int32Array.from(variables, (variable) => maskAfter(problem, variable, earlier)),
  };
}

/** By variable, its mask under an order. */
export function masksUnder(
  { size, bits, inherited }: OrderProblem,
  order: ArrayLike<number>,
): Int32Array {
  const masks = inherited.slice();
  for (let place = 1; place < size; place++) {
    const variable = order[place];
    for (let before = 0; before < place; before++)
      masks[variable] |= bits[variable * size + order[before]];
  }
  return masks;
}

/** A random order among those that knowledge allows, though not a uniform one. */
export function allowedOrder(problem: OrderProblem, random: Random): number[] {
  const waiting = [...random.permutation(problem.size)];
  const order: number[] = [];
  while (waiting.length > 0) {
    const ready = waiting.findIndex(
      (variable) => problem.logSums[variable][maskAfter(problem, variable, order)] > -Infinity,
    );
    order.push(...waiting.splice(Math.max(0, ready), 1));
  }
  return order;
}
