import {
  invalidData,
  invalidOption,
  is,
  quote,
  quoteList,
  startWork,
  type Warn,
} from "@tracta/core";
import { Table } from "@tracta/data";
import type { WarningOptions } from "@tracta/tabular";
import { spellCount } from "../networks/model/factor.js";
import { adjacencyOf, Graph } from "./graph.js";
import { readWeights, sumWeights } from "./weights.js";

export interface EdgeOptions extends WarningOptions {
  /** The columns of a table that hold the ends. By default those named like `source` and `target`, or the first two. */
  readonly from?: string;
  readonly to?: string;
  /** The column of weights, or `none`. By default the one named like `weight`, or the only other one of numbers. */
  readonly weight?: string;
  /** Nodes that come first and in this order, whether or not they have edges. */
  readonly nodes?: readonly (string | number)[];
}

export const EDGE_RULES = { from: is.text(), to: is.text(), weight: is.text() };

const FIRST_END = /^#?\s*(?:source|src|from|(?:node|vertex|id)[ _]?[1a]$)/i;
const SECOND_END = /^(?:target|dst|dest|to(?:$|[ _]|node|id)|(?:node|vertex|id)[ _]?[2b]$)/i;

/** Where the names of columns say that the ends are, if they do. */
export function findEnds(names: readonly string[]): [number, number] | undefined {
  const [from, to] = [FIRST_END, SECOND_END].map((pattern) =>
    names.findIndex((name) => pattern.test(name)),
  );
  return from >= 0 && to >= 0 ? [from, to] : undefined;
}

export const several = (count: number, noun: string): string =>
  `${spellCount(count)} ${noun}${count === 1 ? "" : "s"}`;

/**
 * Makes a graph, and tells what it had to drop.
 *
 * @param given - A weight for each pair of ends. 0 means no edge, and NaN that none is known.
 */
export function graphFromEnds(
  nodes: readonly string[],
  allEnds: Int32Array,
  warn: Warn,
  given?: Float64Array,
): Graph {
  const ends = given ? allEnds.filter((_, at) => given[at >> 1] !== 0) : allEnds;
  const adjacency = adjacencyOf(nodes.length, ends);
  const weights = sumWeights(
    adjacency,
    ends,
    given?.filter((weight) => weight !== 0),
  );
  const graph = new Graph(nodes, { ...adjacency, weights });
  const loops: string[] = [];
  for (let at = 0; at < ends.length; at += 2)
    if (ends[at] === ends[at + 1]) loops.push(nodes[ends[at]]);
  if (loops.length > 0)
    warn(
      "self-loops",
      `Left out ${several(loops.length, "self-loop")}, at ${quoteList([...new Set(loops)], 3)}.`,
    );
  const repeats = ends.length / 2 - loops.length - graph.edgeCount;
  if (repeats > 0)
    warn(
      "repeated-edges",
      `Merged ${several(repeats, "repeated edge")}. Repeats add to an edge's weight, and one that runs both ways counts once.`,
    );
  return graph;
}

const WORDS = /^\p{L}{3,}(?:[ '-]\p{L}+)*$/u;
/** Capitals inside a word, as in a code, are meant. */
const MIXED_CASE = /\p{Ll}\p{Lu}|\p{Lu}{2}\p{Ll}/u;

/** What the spellings of one node share: `7` and `7.0`, as a column with a gap is saved, or `Ann` and `ANN`. */
function keyOf(name: string): string {
  const spaced = name.replace(/\s+/g, " ");
  if (WORDS.test(spaced) && !MIXED_CASE.test(spaced)) return spaced.toLowerCase();
  return spaced.replace(/^(-?(?:0|[1-9]\d*))[.,]0{1,2}$|^(-?(?:0|[1-9]\d*))\.0+$/, "$1$2");
}

/** `b` and `B` may be two nodes or a slip. */
function warnOfLookalikes(nodes: readonly string[], warn: Warn): void {
  const first = new Map<string, string>();
  for (const node of nodes) {
    const plain = node.normalize("NFKC").toLowerCase().replace(/\.$/, "");
    const other = first.get(plain);
    if (other === undefined) first.set(plain, node);
    else {
      warn(
        "reading",
        `${quote(other)} and ${quote(node)} are two nodes. If they are one, spell them alike.`,
      );
      return;
    }
  }
}

/** @param cell - The name at one end of an edge. It is empty where the other end stands alone. */
function collect(
  count: number,
  cell: (edge: number, end: number) => string,
  options: EdgeOptions,
  warn: Warn,
  weights?: Float64Array,
): Graph {
  const nodes: string[] = [];
  const positions = new Map<string, number>();
  const byKey = new Map<string, number>();
  let respelt: string | undefined;
  function positionOf(name: string): number {
    const known = positions.get(name);
    if (known !== undefined) return known;
    const key = keyOf(name);
    const position = byKey.get(key) ?? nodes.push(name) - 1;
    if (nodes[position] !== name) respelt ??= `${quote(nodes[position])} and ${quote(name)}`;
    if (name === key && /^-?\d/.test(key)) nodes[position] = name;
    byKey.set(key, position);
    positions.set(name, position);
    return position;
  }
  for (const node of options.nodes ?? []) positionOf(String(node));
  const ends = new Int32Array(2 * count);
  const kept = weights && new Float64Array(count);
  const lone: string[] = [];
  let filled = 0;
  for (let edge = 0; edge < count; edge++) {
    const from = cell(edge, 0);
    const to = cell(edge, 1);
    if (from !== "" && to !== "") {
      if (kept) kept[filled / 2] = weights[edge];
      ends[filled++] = positionOf(from);
      ends[filled++] = positionOf(to);
    } else if (from + to !== "") positionOf(lone[lone.push(from + to) - 1]);
  }
  if (lone.length > 0)
    warn(
      "empty-cells",
      `In ${several(lone.length, "row")} one end is empty. The other is kept as a node: ${quoteList(lone, 3)}.`,
    );
  if (respelt) warn("reading", `${respelt} are read as one node, and so are other such spellings.`);
  warnOfLookalikes(nodes, warn);
  return graphFromEnds(nodes, ends.subarray(0, filled), warn, kept?.subarray(0, filled / 2));
}

/** @param names - Of the table's columns, and `skip` the rows that are not edges. */
export function graphFromTable(
  table: Table<unknown>,
  names: readonly string[],
  skip: number,
  options: EdgeOptions & { readonly missing?: readonly string[] },
  warn: Warn,
): Graph {
  if (names.length < 2)
    throw invalidData(
      "An edge list needs two columns, but this has one. If it has more, name the delimiter.",
    );
  const ends = [options.from, options.to].map((name, end) => {
    const at = name === undefined ? (findEnds(names)?.[end] ?? end) : names.indexOf(name);
    if (at < 0)
      throw invalidData(
        `There is no column ${quote(String(name))}. The columns are ${quoteList(names)}.`,
      );
    return at;
  });
  if (ends[0] === ends[1])
    throw invalidOption(
      `Both ends would come from the column ${quote(names[ends[0]])}. Name one with "from" and another with "to".`,
    );
  const spare = [...names.keys()].filter((at) => !ends.includes(at));
  const weights = readWeights(table, names, spare, skip, options.weight);
  const others = spare.filter((at) => at !== weights?.column).map((at) => names[at]);
  const joined = `Edges join ${quote(names[ends[0]])} and ${quote(names[ends[1]])}`;
  if (weights)
    warn("reading", `${joined}, and have their weight from ${quote(names[weights.column])}.`);
  if (others.length > 0)
    warn(
      "left-out",
      `${joined}. ${quoteList(others, 5)} ${others.length > 1 ? "are" : "is"} left out.`,
    );
  const columns = ends.map((at) => table.columns[at].name);
  const absent = new Set(options.missing);
  return collect(
    table.rowCount - skip,
    (edge, end) => {
      const name = table
        .text(columns[end], edge + skip)
        .trim()
        .normalize();
      return absent.has(name) ? "" : name;
    },
    options,
    warn,
    weights?.values,
  );
}

/** Makes a graph from pairs of nodes, or from a table with an edge in each row. Self-loops are dropped, and repeats add to the weight. */
export function toGraph(
  edges: Table<unknown> | readonly (readonly (string | number)[])[],
  options: EdgeOptions = {},
): Graph {
  const { warn } = startWork("toGraph", options, EDGE_RULES, ["nodes"]);
  if (edges instanceof Table)
    return graphFromTable(
      edges,
      edges.columns.map(({ name }) => name),
      0,
      options,
      warn,
    );
  if (!Array.isArray(edges) || !edges.every((edge) => Array.isArray(edge) && edge.length === 2))
    throw invalidData(
      'The edges must be a Table, or pairs such as [["a", "b"], ["b", "c"]]. To read a file, use readGraph.',
    );
  return collect(edges.length, (edge, end) => String(edges[edge][end] ?? ""), options, warn);
}
