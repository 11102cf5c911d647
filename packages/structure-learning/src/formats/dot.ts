/** Drawings in the DOT language of Graphviz. */

import type { Circuit, InputBlock } from "@tracta/circuits";
import { limitExceeded } from "@tracta/core";
import type { Sdd } from "../logic/sdd.js";
import { type Vtree, VtreeIndex } from "../logic/vtree.js";
import { stateWeights } from "../psdd/from-circuit.js";

const MOST_NODES = 1000;
const MOST_LISTED = 4;

export interface DotOptions {
  /** A name, and for a category its labels, for each variable. By default `c1`, `c2`, .... */
  readonly columns?: readonly { readonly name: string; readonly labels?: readonly string[] }[];
}

/** Backslashes and ampersands would start escapes of Graphviz's own. */
const text = (...lines: string[]): string =>
  `"${lines
    .map((line) =>
      line
        .replace(/["\\]/g, "\\$&")
        .replace(/&/g, "&amp;")
        .replace(/\p{Cc}/gu, " "),
    )
    .join("\\n")}"`;

const round = (share: number): string => String(Number(share.toPrecision(2)));

function graph(nodes: number, statements: () => string[]): string {
  if (nodes > MOST_NODES) {
    throw limitExceeded(
      `A drawing takes at most ${MOST_NODES} nodes, and this has ${nodes.toLocaleString("en")}. Draw a smaller circuit, or its vtree.`,
    );
  }
  const style = [
    "ordering=out",
    'node [fontname="Helvetica", fontsize=11, height=0.3, width=0.3]',
    'edge [fontname="Helvetica", fontsize=9, arrowsize=0.5]',
  ];
  return `digraph {\n${[...style, ...statements()].map((statement) => `  ${statement};\n`).join("")}}\n`;
}

function drawVtree(tree: Vtree, nameOf: (variable: number) => string): string {
  const vtree = new VtreeIndex(tree);
  return graph(vtree.size, () =>
    vtree.upward.flatMap((node) =>
      vtree.isLeaf(node)
        ? `n${node} [shape=box, label=${text(nameOf(vtree.order[node / 2]))}]`
        : [
            `n${node} [shape=circle, label="${node}"]`,
            `n${node} -> n${vtree.left[node]}`,
            `n${node} -> n${vtree.right[node]}`,
          ],
    ),
  );
}

/** A decision is a circle, and each of its elements a pair of boxes: the prime, then the sub. */
function drawSdd({ nodes, states }: Sdd, nameOf: (variable: number) => string): string {
  const labels = nodes.map((node) => {
    if (typeof node === "boolean") return node ? "⊤" : "⊥";
    if ("primes" in node) return undefined;
    const name = nameOf(node.variable);
    return states[node.variable] === 2
      ? `${node.values[0] ? "" : "¬"}${name}`
      : `${name} in ${node.values}`;
  });
  const cell = (child: number): string =>
    text(labels[child] ?? "•")
      .slice(1, -1)
      .replace(/[{}|<> ]/g, "\\$&");
  return graph(nodes.length, () =>
    nodes.flatMap((node, id) => {
      if (typeof node === "boolean" || "values" in node) {
        return nodes.length > 1 ? [] : `n${id} [shape=box, label=${text(labels[id] ?? "")}]`;
      }
      const elements = node.primes.flatMap((prime, at) => {
        const name = `n${id}e${at}`;
        const sub = node.subs[at];
        return [
          `${name} [shape=record, label="<p>${cell(prime)}|<s>${cell(sub)}"]`,
          `n${id} -> ${name}`,
          ...(labels[prime] ? [] : [`${name}:p -> n${prime}`]),
          ...(labels[sub] ? [] : [`${name}:s -> n${sub}`]),
        ];
      });
      return [`n${id} [shape=circle, label="∨"]`, ...elements];
    }),
  );
}

function drawCircuit(
  { blocks, variables }: Circuit,
  nameOf: (variable: number) => string,
  { columns }: DotOptions,
): string {
  function describe(block: InputBlock): string[] {
    const [first] = block.variables;
    const variable = variables[first];
    const weights =
      block.units === 1 && variable.kind === "category" && stateWeights(block, 0, variable.states);
    if (!weights) return [block.variables.map(nameOf).join(", "), block.family];
    const labelOf = (state: number): string => columns?.[first]?.labels?.[state] ?? String(state);
    const possible = [...weights.keys()]
      .filter((state) => weights[state] > 0)
      .sort((a, b) => weights[b] - weights[a]);
    if (possible.length === 1) return [`${nameOf(first)} = ${labelOf(possible[0])}`];
    const listed = possible
      .slice(0, MOST_LISTED)
      .map((state) => `${labelOf(state)}: ${round(weights[state])}`);
    return [nameOf(first), ...listed, ...(possible.length > MOST_LISTED ? ["…"] : [])];
  }
  return graph(blocks.length, () =>
    blocks.flatMap((block, id) => {
      const units = block.units > 1 ? [`${block.units} units`] : [];
      if (block.kind === "input")
        return `n${id} [shape=box, label=${text(...describe(block), ...units)}]`;
      const single =
        block.kind === "sum" && block.weights.length === block.children.length && block.units === 1;
      return [
        `n${id} [shape=${block.units > 1 ? "ellipse" : "circle"}, margin=0, label=${text(block.kind === "sum" ? "+" : "×", ...units)}]`,
        ...block.children.map(
          (child, at) =>
            `n${id} -> n${child}${single ? ` [label=" ${round(block.weights[at])}"]` : ""}`,
        ),
      ];
    }),
  );
}

/** Draws a vtree, a diagram or a circuit of at most 1,000 nodes. */
export function formatDot(drawn: Vtree | Sdd | Circuit, options: DotOptions = {}): string {
  const nameOf = (variable: number): string =>
    options.columns?.[variable]?.name ?? `c${variable + 1}`;
  if (typeof drawn === "number" || "length" in drawn) return drawVtree(drawn, nameOf);
  return "blocks" in drawn ? drawCircuit(drawn, nameOf, options) : drawSdd(drawn, nameOf);
}
