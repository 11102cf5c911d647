import { unsupported } from "@tracta/core";

/** A discrete variable. */
export interface NetworkVariable {
  readonly name: string;
  readonly states: readonly string[];
}

/** A table of non-negative weights. The last variable of its scope changes fastest. */
export interface Factor {
  /** Positions in the network's list of variables, in any order. */
  readonly scope: readonly number[];
  readonly values: Float64Array;
}

/** A network without its names. */
export interface FactorGraph {
  /** In a Bayesian network, factor `i` is the table of variable `i`, which ends its scope. */
  readonly type: "bayesian" | "markov";
  /** The number of states of each variable. */
  readonly sizes: readonly number[];
  readonly factors: readonly Factor[];
}

export function cellsOf(scope: readonly number[], sizes: readonly number[]): number {
  let cells = 1;
  for (let at = 0; at < scope.length; at++) cells *= sizes[scope[at]];
  return cells;
}

/** How far one step in each variable of a scope moves in its table. */
export function stridesOf(scope: readonly number[], sizes: readonly number[]): number[] {
  const strides = scope.slice();
  for (let at = scope.length - 1, stride = 1; at >= 0; at--) {
    strides[at] = stride;
    stride *= sizes[scope[at]];
  }
  return strides;
}

/** The cell of a table that an assignment of all variables selects. */
export function cellAt(
  scope: readonly number[],
  sizes: readonly number[],
  states: ArrayLike<number>,
): number {
  let cell = 0;
  for (let at = 0; at < scope.length; at++) cell = cell * sizes[scope[at]] + states[scope[at]];
  return cell;
}

/** For each variable, the factors that hold it. */
export function factorsByVariable(
  factors: readonly { readonly scope: readonly number[] }[],
  variables: number,
): number[][] {
  const holders = Array.from({ length: variables }, (): number[] => []);
  for (let factor = 0; factor < factors.length; factor++) {
    for (const variable of factors[factor].scope) holders[variable].push(factor);
  }
  return holders;
}

export function sumOf(values: ArrayLike<number>, from = 0, to = values.length): number {
  let total = 0;
  for (let at = from; at < to; at++) total += values[at];
  return total;
}

/** Scales values, in place, to sum to 1. */
export function scaleToOne(values: Float64Array): Float64Array {
  const total = sumOf(values);
  for (let at = 0; at < values.length; at++) values[at] /= total;
  return values;
}

/** A count for a message: in full while that is readable. */
export const spellCount = (count: number): string =>
  count < 1e12 ? Math.round(count).toLocaleString("en-US") : count.toPrecision(2);

/** From parent to child. */
export interface Edge {
  readonly from: string;
  readonly to: string;
}

/** A variable that takes the highest state to which any parent, or the leak, pushes it. */
export interface NoisyMax {
  readonly variable: number;
  readonly parents: readonly number[];
  /** By parent and by its state, the distribution that it alone would give the variable. */
  readonly effects: readonly (readonly (readonly number[])[])[];
  readonly leak: readonly number[];
}

/** A variable that is chosen, knowing its parents and all that earlier decisions knew. */
export interface Decision {
  readonly variable: number;
  readonly parents: readonly number[];
}

/** A gain, of either sign, for each combination of some variables. */
export interface Utility extends Factor {
  readonly name: string;
}

type Kind = Pick<FactorGraph, "type"> & { readonly isDiagram?: boolean };

/** Admits an influence diagram too. */
export function requireDirected({ type }: Kind, what: string): void {
  if (type === "bayesian") return;
  throw unsupported(`${what} needs a Bayesian network, but this is a Markov network.`);
}

export function refuseDiagram({ isDiagram }: Kind, what: string): void {
  if (!isDiagram) return;
  throw unsupported(
    `${what} needs a network of chance alone, but this is an influence diagram. Solve it with decide (tracta infer --task DECIDE), whose result has the network under the best policy.`,
  );
}

export function requireBayesian(network: Kind, what: string): void {
  requireDirected(network, what);
  refuseDiagram(network, what);
}
