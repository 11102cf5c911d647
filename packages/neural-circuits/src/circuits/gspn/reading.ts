/** Graphs from objects, and what the readers of tables and files share with that. */
import { invalidData, is, readOptions } from "@tracta/core";
import { type ColumnKind, type Table, toTable } from "@tracta/data";
import { range } from "@tracta/numerics";
import { isCount } from "../../files.js";
import { type GraphArrays, type GraphOptions, type GraphSet, linkGraphs } from "./graphs.js";

export interface Graph {
  /** The attributes of each vertex. Text makes a category, and `null` is missing. */
  readonly vertices: readonly object[];
  /** Pairs of places in `vertices`. */
  readonly edges: readonly (readonly [number, number])[];
  readonly label?: string | number;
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

export function checkLabels(labels: readonly unknown[]): GraphArrays["labels"] {
  if (labels.every((label) => label === undefined)) return undefined;
  const stray = labels.findIndex(
    (label) =>
      typeof label !== typeof labels[0] || !(typeof label === "string" || Number.isFinite(label)),
  );
  if (stray < 0) return labels as string[];
  throw invalidData(
    `Graph ${stray} has the label ${labels[stray]}. Give every graph text, or every graph a finite number.`,
  );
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
      if (
        Array.isArray(edge) &&
        edge.length === 2 &&
        edge.every((end) => isCount(end, 0, vertices.length - 1))
      )
        return edge.map((end) => starts[graph] + end);
      throw invalidData(
        `Edge ${at} of graph ${graph}, ${JSON.stringify(edge)}, must be a pair of its ${vertices.length} vertices, counted from 0.`,
      );
    }),
  );
  const vertices = all.flatMap((graph) => graph.vertices);
  const stray = vertices.findIndex((own) => typeof own !== "object" || !own || Array.isArray(own));
  if (stray >= 0)
    throw invalidData(
      `Vertex ${stray} is not an object. Give its attributes by name, such as {"charge": 1}.`,
    );
  // The values' own types decide, so that a few graphs are read as many would be.
  const types = new Map<string, ColumnKind>();
  for (const [name, value] of vertices.flatMap(Object.entries)) {
    if (typeof value === "string" || typeof value === "boolean") types.set(name, "category");
    else if (value instanceof Date) types.set(name, "date");
    else if (!types.has(name)) types.set(name, "real");
  }
  const parts =
    types.size > 0
      ? attributesOf(
          toTable(vertices, { types: Object.fromEntries(types), labelCase: "keep" }),
          range(vertices.length),
        )
      : { attributes: [], cells: new Float64Array(0) };
  return linkGraphs(
    { ...parts, starts, labels: checkLabels(all.map(({ label }) => label)) },
    pairs,
    options,
  );
}
