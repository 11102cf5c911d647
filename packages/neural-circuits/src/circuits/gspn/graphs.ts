/** Graphs with attributes on their vertices and edges, in sparse form. */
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
  readonly edgeAttributes?: readonly Attribute[];
  /** Likewise, by place in `sources` and then edge attribute. */
  readonly edgeCells?: Float64Array;
  /** By graph, what a predictor learns: text for a class, a number, or `null` where it is unknown. */
  readonly labels?: readonly (string | number | null)[];
  /** By vertex, its name in a table. */
  readonly ids?: readonly string[];
  /** By vertex, its row in that table. */
  readonly rows?: readonly number[];
  /** Whether an edge is heard only at its second vertex. */
  readonly directed?: boolean;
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
  const { attributes, edgeAttributes = [], starts: from, edgeStarts: edgesFrom } = set;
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
  const edgeWidth = edgeAttributes.length;
  const edgeCells = new Float64Array(edges * edgeWidth);
  let end = 0;
  for (const [at, graph] of chosen.entries()) {
    const shift = starts[at] - from[graph];
    cells.set(set.cells.subarray(from[graph] * width, from[graph + 1] * width), starts[at] * width);
    edgeCells.set(
      set.edgeCells?.subarray(
        edgesFrom[from[graph]] * edgeWidth,
        edgesFrom[from[graph + 1]] * edgeWidth,
      ) ?? [],
      end * edgeWidth,
    );
    for (let vertex = from[graph]; vertex < from[graph + 1]; vertex++) {
      for (let edge = edgesFrom[vertex]; edge < edgesFrom[vertex + 1]; edge++)
        sources[end++] = set.sources[edge] + shift;
      edgeStarts[vertex + shift + 1] = end;
    }
  }
  return { attributes, starts, edgeStarts, sources, cells, edgeAttributes, edgeCells };
}

export function graphSet(arrays: GraphArrays): GraphSet {
  const { attributes, starts, edgeStarts, sources, cells, labels, ids, rows, directed } = arrays;
  const count = starts.length - 1;
  const vertexCount = edgeStarts.length - 1;
  const width = attributes.length;
  const ofVertices = <Value>(values: readonly Value[], graphs: ArrayLike<number>): Value[] =>
    Array.from(graphs).flatMap((graph) => values.slice(starts[graph], starts[graph + 1]));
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
    edgeAttributes: arrays.edgeAttributes,
    edgeCells: arrays.edgeCells,
    labels,
    ids,
    rows,
    directed,
    count,
    vertexCount,
    take: (graphs) =>
      graphSet({
        ...takeGraphs(arrays, graphs),
        labels: labels && Array.from(graphs, (graph) => labels[graph]),
        ids: ids && ofVertices(ids, graphs),
        rows: rows && ofVertices(rows, graphs),
        directed,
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
