import { type FactorGraph, factorsByVariable } from "./factor.js";

/** The parents of each variable. */
export type Parents = readonly (readonly number[])[];

export const parentsOf = ({ factors }: FactorGraph): number[][] =>
  factors.map(({ scope }) => scope.slice(0, -1));

export const childrenOf = (parents: Parents): number[][] =>
  factorsByVariable(
    parents.map((scope) => ({ scope })),
    parents.length,
  );

/** Parents before their children. Variables on or below a cycle are left out. */
export function topologicalOrder(parents: Parents): number[] {
  const children = childrenOf(parents);
  const waiting = parents.map((list) => list.length);
  const order = [...waiting.keys()].filter((variable) => waiting[variable] === 0);
  for (const variable of order) {
    for (const child of children[variable]) if (--waiting[child] === 0) order.push(child);
  }
  return order;
}

/** The variables of one directed cycle, each a parent of the next, if there is one. */
export function findCycle(parents: Parents): number[] | undefined {
  const sound = new Set(topologicalOrder(parents));
  if (sound.size === parents.length) return undefined;
  const path = new Set<number>();
  let variable = parents.findIndex((_, index) => !sound.has(index));
  while (!path.has(variable)) {
    path.add(variable);
    variable = parents[variable].find((parent) => !sound.has(parent)) as number;
  }
  const walked = [...path];
  return walked.slice(walked.indexOf(variable)).reverse();
}

/** The starting variables and all their ancestors. */
export function ancestry(parents: Parents, start: Iterable<number>): Set<number> {
  const reached = new Set(start);
  for (const variable of reached) for (const parent of parents[variable]) reached.add(parent);
  return reached;
}

/** Separation in the graph of factors; of a Bayesian network, in its moral ancestral graph. */
export function areSeparated(
  graph: FactorGraph,
  first: readonly number[],
  second: readonly number[],
  given: readonly number[],
): boolean {
  const factors =
    graph.type === "markov"
      ? graph.factors
      : [...ancestry(parentsOf(graph), [...first, ...second, ...given])].map(
          (variable) => graph.factors[variable],
        );
  const holders = factorsByVariable(factors, graph.sizes.length);
  const blocked = new Set(given);
  const reached = new Set(first.filter((variable) => !blocked.has(variable)));
  for (const variable of reached) {
    for (const factor of holders[variable]) {
      for (const other of factors[factor].scope) if (!blocked.has(other)) reached.add(other);
    }
  }
  return !second.some((variable) => reached.has(variable));
}
