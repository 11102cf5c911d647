import { quote, quoteList } from "@tracta/core";
import { Table } from "@tracta/data";
import type { WarningOptions } from "@tracta/tabular";
import { spellCount } from "../network/factor.js";
import { badData, badOption, begin, TEXT, type Warn } from "./call.js";
import { adjacencyOf, Graph } from "./graph.js";

export interface EdgeOptions extends WarningOptions {
  /** The columns of a table that hold the ends. By default those named like `source` and `target`, or the first two. */
  readonly from?: string;
  readonly to?: string;
  /** Nodes that come first and in this order, whether or not they have edges. */
  readonly nodes?: readonly (string | number)[];
}

export const EDGE_RULES = { from: TEXT, to: TEXT, nodes: null };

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

/** Makes a graph, and tells what it had to drop. */
export function graphFromEnds(
  nodes: readonly string[],
  ends: ArrayLike<number>,
  warn: Warn,
): Graph {
  const graph = new Graph(nodes, adjacencyOf(nodes.length, ends));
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
      `Left out ${several(repeats, "repeated edge")}. Edges have no direction here, so one that runs both ways counts once.`,
    );
  return graph;
}

/** In a typed list, `Ann` and `ann` are more often a slip than two nodes. */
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
): Graph {
  const positions = new Map<string, number>();
  function positionOf(name: string): number {
    const known = positions.get(name);
    if (known === undefined) positions.set(name, positions.size);
    return known ?? positions.size - 1;
  }
  for (const node of options.nodes ?? []) positionOf(String(node));
  const ends = new Int32Array(2 * count);
  const lone: string[] = [];
  let filled = 0;
  for (let edge = 0; edge < count; edge++) {
    const [from, to] = [cell(edge, 0), cell(edge, 1)];
    if (from !== "" && to !== "") {
      ends[filled++] = positionOf(from);
      ends[filled++] = positionOf(to);
    } else if (from + to !== "") positionOf(lone[lone.push(from + to) - 1]);
  }
  if (lone.length > 0)
    warn(
      "empty-cells",
      `In ${several(lone.length, "row")} one end is empty. The other is kept as a node: ${quoteList(lone, 3)}.`,
    );
  const nodes = [...positions.keys()];
  warnOfLookalikes(nodes, warn);
  return graphFromEnds(nodes, ends.subarray(0, filled), warn);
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
    throw badData(
      "An edge list needs two columns, but this has one. If it has more, name the delimiter.",
    );
  const ends = [options.from, options.to].map((name, end) => {
    const at = name === undefined ? (findEnds(names)?.[end] ?? end) : names.indexOf(name);
    if (at < 0)
      throw badData(
        `There is no column ${quote(String(name))}. The columns are ${quoteList(names)}.`,
      );
    return at;
  });
  if (ends[0] === ends[1])
    throw badOption(
      `Both ends would come from the column ${quote(names[ends[0]])}. Name one with "from" and another with "to".`,
    );
  const others = names.filter((_, at) => !ends.includes(at));
  if (others.length > 0)
    warn(
      "left-out",
      `Edges join ${quote(names[ends[0]])} and ${quote(names[ends[1]])}. They have no weights here, so ${quoteList(others, 5)} ${others.length > 1 ? "are" : "is"} left out.`,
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
  );
}

/** Makes a graph from pairs of nodes, or from a table with an edge in each row. Self-loops and repeats are dropped with a warning. */
export function toGraph(
  edges: Table<unknown> | readonly (readonly (string | number)[])[],
  options: EdgeOptions = {},
): Graph {
  const { warn } = begin("toGraph", options, EDGE_RULES);
  if (edges instanceof Table)
    return graphFromTable(
      edges,
      edges.columns.map(({ name }) => name),
      0,
      options,
      warn,
    );
  if (!Array.isArray(edges) || !edges.every((edge) => Array.isArray(edge) && edge.length === 2))
    throw badData(
      'The edges must be a Table, or pairs such as [["a", "b"], ["b", "c"]]. To read a file, use readGraph.',
    );
  return collect(edges.length, (edge, end) => String(edges[edge][end] ?? ""), options, warn);
}
