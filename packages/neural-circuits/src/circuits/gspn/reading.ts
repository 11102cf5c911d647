/** Graphs from objects, and what the readers of tables and files share with that. */
import { invalidData, is, isRecord, readOptions } from "@tracta/core";
import { type ColumnKind, type Table, toTable } from "@tracta/data";
import { range } from "@tracta/numerics";
import { isCount } from "../../files.js";
import type { GraphArrays, GraphSet } from "./graphs.js";
import { type GraphOptions, linkGraphs } from "./linking.js";

export interface Graph {
  /** The attributes of each vertex. Text makes a category, and `null` is missing. */
  readonly vertices: readonly object[];
  /** Pairs of places in `vertices`, each perhaps with the edge's attributes. */
  readonly edges: readonly (readonly [number, number, object?])[];
  readonly label?: string | number | null;
}

export const RULES = { directed: is.flag(), degree: is.flag() };
export const NAME = is.text();

export function startsOf(sizes: readonly number[]): Int32Array {
  const starts = new Int32Array(sizes.length + 1);
  for (const [at, size] of sizes.entries()) starts[at + 1] = starts[at] + size;
  return starts;
}

/** Columns of identifiers or free text are no attributes. */
export function attributesOf(
  table: Table<unknown>,
  order: readonly number[],
  apart: readonly unknown[] = [],
): Pick<GraphArrays, "attributes" | "cells"> {
  const columns = table.columns.flatMap((column) =>
    column.kind === "text" || apart.includes(column.name) ? [] : column,
  );
  const cells = new Float64Array(order.length * columns.length);
  for (const [at, column] of columns.entries()) {
    for (const [vertex, row] of order.entries())
      cells[vertex * columns.length + at] =
        column.kind !== "category"
          ? column.values[row]
          : column.codes[row] < 0
            ? NaN
            : column.codes[row];
  }
  return {
    attributes: columns.map((column) => ({
      name: column.name,
      ...(column.kind === "category" && { labels: column.labels }),
    })),
    cells,
  };
}

export function checkLabels(given: readonly unknown[]): GraphArrays["labels"] {
  const labels = given.map((label) => label ?? null);
  const first = labels.find((label) => label !== null);
  if (first === undefined) return undefined;
  const stray = labels.findIndex(
    (label) =>
      label !== null &&
      (typeof label !== typeof first || !(typeof label === "string" || Number.isFinite(label))),
  );
  if (stray < 0) return labels as string[];
  throw invalidData(
    `Graph ${stray} has the label ${labels[stray]}. Let the labels be all text, or all finite numbers.`,
  );
}

/** The values' own types decide, so that a few graphs are read as many would be. */
function attributesOfObjects(
  objects: readonly object[],
): Pick<GraphArrays, "attributes" | "cells"> {
  const types = new Map<string, ColumnKind>();
  for (const [name, value] of objects.flatMap(Object.entries)) {
    if (typeof value === "string" || typeof value === "boolean") types.set(name, "category");
    else if (value instanceof Date) types.set(name, "date");
    else if (!types.has(name)) types.set(name, "real");
  }
  if (types.size === 0) return { attributes: [], cells: new Float64Array(0) };
  const table = toTable(objects, { types: Object.fromEntries(types), labelCase: "keep" });
  return attributesOf(table, range(objects.length));
}

export function toGraphs(graphs: readonly Graph[], options: GraphOptions = {}): GraphSet {
  readOptions("toGraphs", options, RULES);
  if (
    !Array.isArray(graphs) ||
    !graphs.every((graph) => Array.isArray(graph?.vertices) && Array.isArray(graph.edges))
  )
    throw invalidData("Give a list of graphs, each with a list of vertices and a list of edges.");
  const all: readonly Graph[] = graphs;
  const starts = startsOf(all.map(({ vertices }) => vertices.length));
  const pairs = all.flatMap(({ vertices, edges }, graph) =>
    edges.flatMap((edge, at) => {
      const ends = Array.isArray(edge) ? [edge[0], edge[1]] : [NaN];
      if (
        ends.every((end) => isCount(end, 0, vertices.length - 1)) &&
        edge.length <= 3 &&
        isRecord(edge[2] ?? {})
      )
        return ends.map((end) => starts[graph] + end);
      throw invalidData(
        `Edge ${at} of graph ${graph}, ${JSON.stringify(edge)}, must be a pair of its ${vertices.length} vertices, counted from 0, and perhaps an object of attributes.`,
      );
    }),
  );
  const vertices = all.flatMap((graph) => graph.vertices);
  const stray = vertices.findIndex((own) => typeof own !== "object" || !own || Array.isArray(own));
  if (stray >= 0)
    throw invalidData(
      `Vertex ${stray} is not an object. Give its attributes by name, such as {"charge": 1}.`,
    );
  return linkGraphs(
    {
      ...attributesOfObjects(vertices),
      starts,
      labels: checkLabels(all.map(({ label }) => label)),
    },
    {
      ...attributesOfObjects(all.flatMap(({ edges }) => edges.map((edge) => edge[2] ?? {}))),
      pairs,
    },
    options,
  );
}
