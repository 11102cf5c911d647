/** The graph alone, for Graphviz. */
import type { Network } from "../model/network.js";
import type { NetworkFormat } from "./format.js";
import { quoted } from "./scanner.js";

function write({ type, variables, factors, undirected }: Network<unknown>): string {
  const open = new Set(undirected.map(({ from, to }) => JSON.stringify([from, to])));
  const directed = type === "bayesian";
  // Graphviz reads entities in a label.
  const lines = new Set(
    variables.map(({ name }, at) => `  v${at} [label=${quoted(name.replaceAll("&", "&amp;"))}];`),
  );
  for (const [factor, { scope }] of factors.entries()) {
    if (directed) {
      for (const parent of scope.slice(0, -1)) {
        const ends = JSON.stringify([variables[parent].name, variables[factor].name]);
        lines.add(`  v${parent} -> v${factor}${open.has(ends) ? " [dir=none]" : ""};`);
      }
    } else if (scope.length === 2) lines.add(`  v${Math.min(...scope)} -- v${Math.max(...scope)};`);
    else if (scope.length > 2) {
      lines.add(`  f${factor} [shape=point];`);
      for (const variable of scope) lines.add(`  f${factor} -- v${variable};`);
    }
  }
  return `${directed ? "digraph" : "graph"} {\n${[...lines].join("\n")}\n}\n`;
}

export default { write } satisfies NetworkFormat;
