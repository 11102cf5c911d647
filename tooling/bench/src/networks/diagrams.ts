/** Random influence diagrams, and their value by a decision tree. */
import { createRandom } from "@tracta/core";
import { type Factor, type Network, NetworkBuilder } from "@tracta/graphical-models";

/** Nodes have two or three states and up to three parents. Each decision follows the last. */
export function randomDiagram(seed: number, nodes: number, decisions: number): Network {
  const random = createRandom(seed);
  const builder = new NetworkBuilder<Record<string, string>>();
  const chosen = new Set([...random.permutation(nodes)].slice(0, decisions));
  const names: string[] = [];
  const some = (count: number): string[] =>
    [...random.permutation(names.length)].slice(0, count).map((at) => names[at]);
  const made: string[] = [];
  for (let at = 0; at < nodes; at++) {
    const name = `v${at}`;
    const states = ["a", "b", "c"].slice(0, 2 + random.integer(2));
    const parents = some(random.integer(chosen.has(at) ? 3 : 4));
    const table = (): number[] => {
      const weights = states.map(() => 0.01 + random.uniform());
      const total = weights.reduce((sum, weight) => sum + weight);
      return weights.map((weight) => weight / total);
    };
    if (chosen.has(at)) {
      builder.decision(name, states, { parents: [...new Set([...parents, ...made.slice(-1)])] });
      made.push(name);
    } else builder.node(name, states, { parents, table });
    names.push(name);
  }
  for (const decision of made) {
    const parents = [...new Set([decision, ...some(2)])];
    builder.utility(`u_${decision}`, { parents, table: () => 200 * random.uniform() - 100 });
  }
  return builder.build();
}

/** Visits every assignment, in the order in which its variables become known. */
export function rollBack({ sizes, decisions, utilities, definition }: Network): number {
  const seen = decisions.flatMap(({ parents, variable }) => [...parents, variable]);
  const order = [...new Set([...seen, ...sizes.keys()])];
  const chosen = new Set(decisions.map(({ variable }) => variable));
  const states = new Int32Array(sizes.length);
  const entry = ({ scope, values }: Factor): number =>
    values[scope.reduce((cell, at) => cell * sizes[at] + states[at], 0)];
  function visit(depth: number): number {
    if (depth === order.length) {
      const mass = definition.factors.reduce((product, factor) => product * entry(factor), 1);
      return mass * utilities.reduce((sum, utility) => sum + entry(utility), 0);
    }
    const variable = order[depth];
    let worth = chosen.has(variable) ? -Infinity : 0;
    for (let state = 0; state < sizes[variable]; state++) {
      states[variable] = state;
      const branch = visit(depth + 1);
      worth = chosen.has(variable) ? Math.max(worth, branch) : worth + branch;
    }
    return worth;
  }
  return visit(0);
}
