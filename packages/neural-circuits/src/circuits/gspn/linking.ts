/** The sparse form of a set of graphs, from a list of its edges. */
import { invalidOption } from "@tracta/core";
import { range } from "@tracta/numerics";
import { select } from "../fitting/rows.js";
import { attributeIndex, type GraphArrays, type GraphSet, graphSet } from "./graphs.js";

export interface GraphOptions {
  /** Whether an edge is heard only at its second vertex. The default is false. */
  readonly directed?: boolean;
  /** Adds the attribute `degree`, which a mean over neighbours cannot see. By default, only where there is no other. */
  readonly degree?: boolean;
}

type Unlinked = Omit<GraphArrays, "edgeStarts" | "sources" | "edgeAttributes" | "edgeCells">;

/** Its attributes have a row of cells for each edge. */
export interface EdgeList extends Partial<Pick<GraphArrays, "attributes" | "cells">> {
  /** Two vertices of one graph for each edge. */
  readonly pairs: ArrayLike<number>;
}

function withDegrees(graphs: GraphArrays): GraphArrays {
  const { attributes, edgeStarts, sources } = graphs;
  if (attributes.some(({ name }) => name === "degree"))
    throw invalidOption(
      'There is an attribute "degree" already. Rename it, or do not ask for degrees.',
    );
  const width = attributes.length + 1;
  const cells = new Float64Array((edgeStarts.length - 1) * width).map((_, at) => {
    const vertex = Math.floor(at / width);
    return at % width === width - 1
      ? new Set(sources.subarray(edgeStarts[vertex], edgeStarts[vertex + 1])).size
      : graphs.cells[at - vertex];
  });
  return { ...graphs, attributes: [...attributes, { name: "degree" }], cells };
}

/** An edge that is repeated with the same attributes counts once. */
export function linkGraphs(
  parts: Unlinked,
  { pairs, attributes: edgeAttributes = [], cells = new Float64Array() }: EdgeList,
  { directed = false, degree = parts.attributes.length === 0 }: GraphOptions,
): GraphSet {
  const vertices = parts.starts[parts.starts.length - 1];
  const width = edgeAttributes.length;
  // An arc is named by its source's place among the pairs. Its target is the other of the pair.
  const cellOf = (arc: number, at: number): number => cells[(arc >> 1) * width + at];
  function compare(a: number, b: number): number {
    let order = pairs[a ^ 1] - pairs[b ^ 1] || pairs[a] - pairs[b];
    for (let at = 0; order === 0 && at < width; at++) {
      const missing = Number(Number.isNaN(cellOf(a, at))) - Number(Number.isNaN(cellOf(b, at)));
      order = missing || cellOf(a, at) - cellOf(b, at) || 0;
    }
    return order;
  }
  const arcs = new Int32Array(directed ? pairs.length / 2 : pairs.length)
    .map((_, at) => (directed ? 2 * at : at))
    .sort(compare)
    .filter((arc, at, all) => at === 0 || compare(arc, all[at - 1]) !== 0);
  const edgeStarts = new Int32Array(vertices + 1);
  for (const arc of arcs) edgeStarts[pairs[arc ^ 1] + 1]++;
  for (let vertex = 0; vertex < vertices; vertex++) edgeStarts[vertex + 1] += edgeStarts[vertex];
  const linked = {
    ...parts,
    directed,
    edgeStarts,
    sources: arcs.map((arc) => pairs[arc]),
    edgeAttributes,
    edgeCells: new Float64Array(arcs.length * width).map((_, at) =>
      cellOf(arcs[Math.floor(at / width)], at % width),
    ),
  };
  return graphSet(degree ? withDegrees(linked) : linked);
}

/** The same vertices and arcs, with only the named attributes of the vertices, and linked afresh. */
export function relinkGraphs(
  graphs: GraphSet,
  names: readonly string[],
  options: GraphOptions,
): GraphSet {
  const { edgeStarts, sources, vertexCount } = graphs;
  const kept = names.map((name) => attributeIndex(graphs.attributes, name));
  const grid = { count: vertexCount, width: graphs.attributes.length, cells: graphs.cells };
  const pairs = new Int32Array(2 * sources.length);
  for (let vertex = 0; vertex < vertexCount; vertex++)
    for (let arc = edgeStarts[vertex]; arc < edgeStarts[vertex + 1]; arc++) {
      pairs[2 * arc] = sources[arc];
      pairs[2 * arc + 1] = vertex;
    }
  return linkGraphs(
    {
      ...graphs,
      attributes: kept.map((at) => graphs.attributes[at]),
      cells: select(grid, range(vertexCount), kept).cells,
    },
    { pairs, attributes: graphs.edgeAttributes, cells: graphs.edgeCells },
    options,
  );
}
