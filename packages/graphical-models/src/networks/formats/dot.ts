/** The graph alone, for Graphviz. */
import type { Network } from "../model/network.js";
import type { NetworkFormat } from "./format.js";
import { quoted } from "./scanner.js";

// Graphviz reads entities in a label.
const label = (name: string): string => `label=${quoted(name.replaceAll("&", "&amp;"))}`;

function write(network: Network<unknown>): string {
  const { type, variables, factors, parents, undirected, utilities } = network;
  const open = new Set(undirected.map(({ from, to }) => JSON.stringify([from, to])));
  const decisions = new Set(network.decisions.map(({ variable }) => variable));
  const directed = type === "bayesian";
  const lines = new Set(
    variables.map(
      ({ name }, at) => `  v${at} [${label(name)}${decisions.has(at) ? ", shape=box" : ""}];`,
    ),
  );
  for (const [child, list] of parents.entries()) {
    for (const parent of list) {
      const ends = JSON.stringify([variables[parent].name, variables[child].name]);
      lines.add(`  v${parent} -> v${child}${open.has(ends) ? " [dir=none]" : ""};`);
    }
  }
  for (const [at, { name, scope }] of utilities.entries()) {
    lines.add(`  u${at} [${label(name)}, shape=diamond];`);
    for (const parent of scope) lines.add(`  v${parent} -> u${at};`);
  }
  for (const [factor, { scope }] of directed ? [] : factors.entries()) {
    if (scope.length === 2) lines.add(`  v${Math.min(...scope)} -- v${Math.max(...scope)};`);
    else if (scope.length > 2) {
      lines.add(`  f${factor} [shape=point];`);
      for (const variable of scope) lines.add(`  f${factor} -- v${variable};`);
    }
  }
  return `${directed ? "digraph" : "graph"} {\n${[...lines].join("\n")}\n}\n`;
}

export default { write, writesDiagrams: true, writesGraphOnly: true } satisfies NetworkFormat;
