import type { ProbableEdge } from "../api.js";

// In a label a backslash starts an escape, and an ampersand an entity.
const text = (name: string): string =>
  `"${name
    .replace(/[\\"]/g, "\\$&")
    .replace(/&/g, "&amp;")
    .replace(/\r\n?|\n/g, "\\n")}"`;

/** A graph in Graphviz's language, with each edge labelled by its probability. */
export function edgesToDot(columns: readonly string[], edges: readonly ProbableEdge[]): string {
  const nodes = columns.map((name) => `  ${text(name)};`);
  const arrows = edges.map(({ from, to, probability }) => {
    const style = `label="${probability.toFixed(2)}", penwidth=${(0.5 + 2 * probability).toFixed(2)}`;
    return `  ${text(from)} -> ${text(to)} [${style}${probability < 0.5 ? ", style=dashed" : ""}];`;
  });
  return `digraph causes {\n  node [shape=box, style=rounded];\n${[...nodes, ...arrows].join("\n")}\n}\n`;
}
