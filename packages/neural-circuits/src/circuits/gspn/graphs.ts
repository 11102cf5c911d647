/** Graphs with attributes on their vertices, in sparse form. */
import {
  createRandom,
  invalidOption,
  is,
  quote,
  quoteList,
  readOptions,
  TractaError,
} from "@tracta/core";
import { range } from "@tracta/numerics";
import { isCount } from "../../files.js";

/** With `labels` a category, and otherwise a number. */
export interface Attribute {
  readonly name: string;
  readonly labels?: readonly string[];
}

export type AttributeValues = Readonly<Record<string, string | number | null>>;

/** Vertices are numbered through all graphs. */
export interface GraphArrays {
  readonly attributes: readonly Attribute[];
  /** Graph g has the vertices from `starts[g]` up to `starts[g + 1]`. */
  readonly starts: Int32Array;
  /** Vertex v hears from `sources[edgeStarts[v]]` up to `sources[edgeStarts[v + 1]]`. */
  readonly edgeStarts: Int32Array;
  readonly sources: Int32Array;
  /** By vertex, then attribute: a number or a label's index, and NaN where it is missing. */
  readonly cells: Float64Array;
  /** By graph, what a predictor learns: text for a class, or a number. */
  readonly labels?: readonly (string | number)[];
  /** By vertex, its name in a table. */
  readonly ids?: readonly string[];
}

/** Any number of graphs. It never changes: edits give a new set. */
export interface GraphSet extends GraphArrays {
  readonly count: number;
  readonly vertexCount: number;
  /** The graphs with these numbers. */
  take(graphs: ArrayLike<number>): GraphSet;
  vertex(vertex: number): AttributeValues;
  /** Sets some attributes of a vertex. `null` makes one missing. */
  edit(vertex: number, values: AttributeValues): GraphSet;
  /** Makes a share of the cells missing, at random. */
  hide(share: number, options?: { readonly seed?: number }): GraphSet;
  /** The baseline embedding: for each graph, the count of every label and the sum of every number. */
  histograms(): Float64Array[];
}

export function takeGraphs(set: GraphArrays, graphs: ArrayLike<number>): GraphArrays {
  const { attributes, starts: from, edgeStarts: edgesFrom } = set;
  const chosen = Array.from(graphs);
  const starts = new Int32Array(chosen.length + 1);
  let edges = 0;
  for (const [at, graph] of chosen.entries()) {
    if (!isCount(graph, 0, from.length - 2))
      throw invalidOption(`There is no graph ${graph}; they run from 0 to ${from.length - 2}.`);
    starts[at + 1] = starts[at] + from[graph + 1] - from[graph];
    edges += edgesFrom[from[graph + 1]] - edgesFrom[from[graph]];
  }
  const vertices = starts[chosen.length];
  const width = attributes.length;
  const edgeStarts = new Int32Array(vertices + 1);
  const sources = new Int32Array(edges);
  const cells = new Float64Array(vertices * width);
  let end = 0;
  for (const [at, graph] of chosen.entries()) {
    const shift = starts[at] - from[graph];
    cells.set(set.cells.subarray(from[graph] * width, from[graph + 1] * width), starts[at] * width);
    for (let vertex = from[graph]; vertex < from[graph + 1]; vertex++) {
      for (let edge = edgesFrom[vertex]; edge < edgesFrom[vertex + 1]; edge++)
        sources[end++] = set.sources[edge] + shift;
      edgeStarts[vertex + shift + 1] = end;
    }
  }
  return { attributes, starts, edgeStarts, sources, cells };
}

export function graphSet(arrays: GraphArrays): GraphSet {
  const { attributes, starts, edgeStarts, sources, cells, labels, ids } = arrays;
  const count = starts.length - 1;
  const vertexCount = edgeStarts.length - 1;
  const width = attributes.length;
  function checkVertex(vertex: number): void {
    if (!isCount(vertex, 0, vertexCount - 1))
      throw invalidOption(`There is no vertex ${vertex}; they run from 0 to ${vertexCount - 1}.`);
  }
  return {
    attributes,
    starts,
    edgeStarts,
    sources,
    cells,
    labels,
    ids,
    count,
    vertexCount,
    take: (graphs) =>
      graphSet({
        ...takeGraphs(arrays, graphs),
        labels: labels && Array.from(graphs, (graph) => labels[graph]),
        ids:
          ids && Array.from(graphs).flatMap((graph) => ids.slice(starts[graph], starts[graph + 1])),
      }),
    vertex(vertex) {
      checkVertex(vertex);
      return Object.fromEntries(
        attributes.map((attribute, at) => {
          const cell = cells[vertex * width + at];
          return [attribute.name, Number.isNaN(cell) ? null : (attribute.labels?.[cell] ?? cell)];
        }),
      );
    },
    edit(vertex, values) {
      checkVertex(vertex);
      const edited = cells.slice();
      for (const [name, value] of Object.entries(values)) {
        const at = attributeIndex(attributes, name);
        const known = attributes[at].labels;
        const cell = value === null ? NaN : known ? known.indexOf(String(value)) : value;
        if (value !== null && (known ? cell === -1 : !Number.isFinite(cell))) {
          const wanted = known ? `one of ${quoteList(known)}` : "a finite number";
          throw new TractaError(
            known ? "unknown-label" : "invalid-data",
            `The attribute ${quote(name)} takes ${wanted}, not ${quote(String(value))}.`,
          );
        }
        edited[vertex * width + at] = cell as number;
      }
      return graphSet({ ...arrays, cells: edited });
    },
    hide(share, options = {}) {
      const random = createRandom(
        readOptions(
          "hide",
          { ...options, share: share ?? NaN },
          { share: is.real(0, 1), seed: is.whole() },
        ).seed,
      );
      return graphSet({
        ...arrays,
        cells: cells.map((cell) => (random.uniform() < share ? NaN : cell)),
      });
    },
    histograms: () =>
      range(count).map((graph) => {
        const parts = attributes.map((attribute) =>
          new Array<number>(attribute.labels?.length ?? 1).fill(0),
        );
        for (let at = starts[graph] * width; at < starts[graph + 1] * width; at++) {
          if (Number.isNaN(cells[at])) continue;
          if (attributes[at % width].labels) parts[at % width][cells[at]]++;
          else parts[at % width][0] += cells[at];
        }
        return Float64Array.from(parts.flat());
      }),
  };
}

export function attributeIndex(attributes: readonly Attribute[], name: string): number {
  const names = attributes.map((attribute) => attribute.name);
  if (names.includes(name)) return names.indexOf(name);
  throw new TractaError(
    "unknown-column",
    `There is no attribute ${quote(String(name))}. There are ${quoteList(names)}.`,
  );
}

export interface GraphOptions {
  /** Whether an edge is heard only at its second vertex. The default is false. */
  readonly directed?: boolean;
  /** Adds the attribute `degree`, which a mean over neighbours cannot see. By default, only where there is no other. */
  readonly degree?: boolean;
}

/** Builds the sparse form from pairs of vertices that are known to lie in one graph. Repeated edges count once. */
export function linkGraphs(
  parts: Omit<GraphArrays, "edgeStarts" | "sources">,
  pairs: ArrayLike<number>,
  { directed = false, degree = parts.attributes.length === 0 }: GraphOptions,
): GraphSet {
  const vertices = parts.starts[parts.starts.length - 1];
  const keys = new Float64Array(directed ? pairs.length / 2 : pairs.length);
  for (let at = 0; at < pairs.length; at += 2) {
    keys[at / 2] = pairs[at + 1] * vertices + pairs[at];
    if (!directed) keys[(pairs.length + at) / 2] = pairs[at] * vertices + pairs[at + 1];
  }
  const distinct = keys.sort().filter((key, at) => key !== keys[at - 1]);
  const edgeStarts = new Int32Array(vertices + 1);
  for (const key of distinct) edgeStarts[Math.floor(key / vertices) + 1]++;
  for (let vertex = 0; vertex < vertices; vertex++) edgeStarts[vertex + 1] += edgeStarts[vertex];
  const linked = {
    ...parts,
    edgeStarts,
    sources: Int32Array.from(distinct, (key) => key % vertices),
  };
  if (!degree) return graphSet(linked);
  if (parts.attributes.some(({ name }) => name === "degree"))
    throw invalidOption(
      'There is an attribute "degree" already. Rename it, or do not ask for degrees.',
    );
  const width = parts.attributes.length + 1;
  const cells = new Float64Array(vertices * width).map((_, at) => {
    const vertex = Math.floor(at / width);
    return at % width === width - 1
      ? edgeStarts[vertex + 1] - edgeStarts[vertex]
      : parts.cells[at - vertex];
  });
  return graphSet({ ...linked, attributes: [...parts.attributes, { name: "degree" }], cells });
}
