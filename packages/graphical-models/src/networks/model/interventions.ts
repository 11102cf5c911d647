import { option, quote, TractaError } from "@tracta/core";
import type { Edge, FactorGraph, NetworkVariable } from "./factor.js";
import { childrenOf, parentsOf } from "./graph.js";

interface PartlyDirected extends FactorGraph {
  readonly variables: readonly NetworkVariable[];
  readonly undirected: readonly Edge[];
  indexOf(name: string): number;
}

/**
 * Refuses an intervention whose effect differs between the graphs that the network stands for. That
 * needs a path to an outcome that starts with an undirected edge, and goes against no directed one.
 */
export function requireKnownEffect(
  network: PartlyDirected,
  set: ReadonlySet<number>,
  outcomes?: readonly number[],
): void {
  if (network.undirected.length === 0) return;
  const onward = childrenOf(parentsOf(network));
  const pairs = network.undirected.map(({ from, to }) => [
    network.indexOf(from),
    network.indexOf(to),
  ]);
  for (const [parent, child] of pairs) onward[child].push(parent);

  for (const [parent, child] of pairs) {
    if (set.has(parent) === set.has(child)) continue;
    const [cause, neighbour] = set.has(parent) ? [parent, child] : [child, parent];
    const reached = new Set([neighbour]);
    for (const variable of reached) {
      for (const next of onward[variable]) if (!set.has(next)) reached.add(next);
    }
    if (outcomes && !outcomes.some((outcome) => reached.has(outcome))) continue;
    const [a, b] = [cause, neighbour].map((variable) => quote(network.variables[variable].name));
    throw new TractaError(
      "ambiguous-data",
      `The effect of setting ${a} depends on whether ${a} causes ${b} or the other way round, which the rows that the network learned from cannot tell. Learn it again, and give that edge in its true direction with ${option("require")}.`,
    );
  }
}
