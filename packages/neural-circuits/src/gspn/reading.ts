/** Graphs from objects, from tables of vertices and edges, and from files in the TU format. */
import { quote, readBytes, TractaError } from "@tracta/core";
import { type ColumnKind, readText, type Table, toTable } from "@tracta/data";
import { isCount } from "../files.js";
import { range } from "../fitting/rows.js";
import { flag, readOptions } from "../options.js";
import {
  type Attribute,
  type GraphArrays,
  type GraphOptions,
  type GraphSet,
  linkGraphs,
} from "./graphs.js";

export interface Graph {
  /** The attributes of each vertex. Text makes a category, and `null` is missing. */
  readonly vertices: readonly object[];
  /** Pairs of places in `vertices`. */
  readonly edges: readonly (readonly [number, number])[];
  readonly label?: string | number;
}

export interface TableGraphOptions extends GraphOptions {
  /** The vertices' column of names, which must differ across all graphs. The default is `id`. */
  readonly id?: string;
  /** The edges' columns. The defaults are `from` and `to`. */
  readonly from?: string;
  readonly to?: string;
  /** The vertices' column that names their graph. Without it, there is one graph. */
  readonly graph?: string;
  /** The vertices' column that holds their graph's label. */
  readonly label?: string;
}

const RULES = { directed: flag(), degree: flag() };
const NAME = { type: "string", description: "" } as const;

const invalid = (message: string): TractaError => new TractaError("invalid-data", message);

function startsOf(sizes: readonly number[]): Int32Array {
  const starts = new Int32Array(sizes.length + 1);
  for (const [at, size] of sizes.entries()) starts[at + 1] = starts[at] + size;
  return starts;
}

/** Columns of identifiers or free text are no attributes. */
function attributesOf(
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

function checkLabels(labels: readonly unknown[]): GraphArrays["labels"] {
  if (labels.every((label) => label === undefined)) return undefined;
  const stray = labels.findIndex(
    (label) =>
      typeof label !== typeof labels[0] || !(typeof label === "string" || Number.isFinite(label)),
  );
  if (stray < 0) return labels as string[];
  throw invalid(
    `Graph ${stray} has the label ${labels[stray]}. Give every graph text, or every graph a finite number.`,
  );
}

export function toGraphs(graphs: readonly Graph[], options: GraphOptions = {}): GraphSet {
  readOptions("toGraphs", RULES, options);
  if (
    !Array.isArray(graphs) ||
    !graphs.every((graph) => Array.isArray(graph?.vertices) && Array.isArray(graph.edges))
  )
    throw invalid("Give a list of graphs, each with a list of vertices and a list of edges.");
  const all: readonly Graph[] = graphs;
  const starts = startsOf(all.map(({ vertices }) => vertices.length));
  const pairs = all.flatMap(({ vertices, edges }, graph) =>
    edges.flatMap((edge, at) => {
      if (edge?.length === 2 && edge.every((end) => isCount(end, 0, vertices.length - 1)))
        return edge.map((end) => starts[graph] + end);
      throw invalid(
        `Edge ${at} of graph ${graph}, [${edge}], must join two of its ${vertices.length} vertices, counted from 0.`,
      );
    }),
  );
  const vertices = all.flatMap((graph) => graph.vertices);
  // The values' own types decide, so that a few graphs are read as many would be.
  const types = new Map<string, ColumnKind>();
  for (const [name, value] of vertices.flatMap(Object.entries)) {
    if (typeof value === "string" || typeof value === "boolean") types.set(name, "category");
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

/** Every further column of the vertices is an attribute. Graphs come in the order of their first rows. */
export function graphsFromTables(
  vertices: Table<unknown> | readonly object[],
  edges: Table<unknown> | readonly object[],
  options: TableGraphOptions = {},
): GraphSet {
  const rules = { ...RULES, id: NAME, from: NAME, to: NAME, graph: NAME, label: NAME };
  const {
    id = "id",
    from = "from",
    to = "to",
    graph,
    label,
  } = readOptions("graphsFromTables", rules, options);
  const [nodes, links] = [vertices, edges].map((rows) =>
    toTable(rows as object[], { labelCase: "keep" }),
  );
  const nameAt = (table: Table<unknown>, column: string, row: number): string =>
    String(table.value(column, row) ?? "");
  const members = new Map<string, number[]>();
  for (const row of range(nodes.rowCount)) {
    const name = graph === undefined ? "" : nameAt(nodes, graph, row);
    if (!members.get(name)?.push(row)) members.set(name, [row]);
  }
  const groups = [...members.values()];
  const [order, owners] = [groups.flat(), groups.flatMap((rows, owner) => rows.map(() => owner))];
  const ids = order.map((row) => nameAt(nodes, id, row));
  const places = new Map(ids.map((name, vertex) => [name, vertex]));
  const repeated = ids.findIndex((name, vertex) => name === "" || places.get(name) !== vertex);
  if (repeated >= 0)
    throw invalid(
      `The vertex in row ${order[repeated] + 1} has the name ${quote(ids[repeated])}, which is empty or used again. Give each its own in column ${quote(id)}.`,
    );
  const pairs = range(links.rowCount).flatMap((row) => {
    const names = [from, to].map((column) => nameAt(links, column, row));
    const unknown = names.find((name) => !places.has(name));
    if (unknown !== undefined)
      throw invalid(
        `The edge in row ${row + 1} names the unknown vertex ${quote(unknown)}. Add that vertex, or drop the edge.`,
      );
    const ends = names.map((name) => places.get(name) as number);
    if (owners[ends[0]] !== owners[ends[1]])
      throw invalid(
        `The edge in row ${row + 1} joins ${names.map(quote).join(" and ")} of different graphs. Drop it, or join the graphs.`,
      );
    return ends;
  });
  const labels = groups.map(([row]) => {
    const value = label === undefined ? undefined : nodes.value(label, row);
    return value !== null && label !== undefined && nodes.column(label).kind === "category"
      ? String(value)
      : value;
  });
  const starts = startsOf(groups.map(({ length }) => length));
  return linkGraphs(
    { ...attributesOf(nodes, order, [id, graph, label]), starts, ids, labels: checkLabels(labels) },
    pairs,
    options,
  );
}

interface Numbers {
  readonly file: string;
  readonly width: number;
  readonly rows: number;
  readonly cells: readonly number[];
}

async function readNumbers(stem: string): Promise<Numbers | undefined> {
  for (const file of [`${stem}.txt`, `${stem}.txt.gz`]) {
    const bytes = await readBytes(file).catch((error) => {
      const { cause } = error as { cause?: { code?: string } };
      if (cause?.code === "ENOENT" || /\b404\b/.test(error.message)) return undefined;
      throw error;
    });
    if (!bytes) continue;
    const text = bytes.length > 0 ? (await readText(bytes, file)).trimEnd() : "";
    const lines = text ? text.split(/\r\n?|\n/) : [];
    const [width, cells] = [lines[0]?.split(",").length ?? 0, [] as number[]];
    for (const [at, line] of lines.entries()) {
      const fields = line.split(",");
      for (const field of fields) {
        const missing = /^\s*(nan)?\s*$/i.test(field);
        if (fields.length !== width || !(missing || Math.abs(Number(field)) < 1e100))
          throw invalid(
            `Line ${at + 1} of ${file} must hold ${width} numbers, with commas between them, but is ${quote(line)}.`,
          );
        cells.push(missing ? NaN : Number(field));
      }
    }
    return { file, width, rows: lines.length, cells };
  }
  return undefined;
}

/**
 * Reads a folder in the TU format, whose files may be gzipped. Vertex labels become the category
 * `label`, and vertex attributes the numbers `x1`, `x2` and so on. Edge labels are not read.
 */
export async function readTuGraphs(
  folder: string,
  options: GraphOptions & { readonly name?: string } = {},
): Promise<GraphSet> {
  const path = String(folder).replace(/[\\/]+$/, "");
  const { name = path.replace(/^.*[\\/]/s, "") } = readOptions(
    "readTuGraphs",
    { ...RULES, name: NAME },
    options,
  );
  const [edges, owners, kinds, measures, classes, targets] = await Promise.all(
    [
      "A",
      "graph_indicator",
      "node_labels",
      "node_attributes",
      "graph_labels",
      "graph_attributes",
    ].map((part) => readNumbers(`${path}/${name}_${part}`)),
  );
  if (!edges || !owners) {
    throw new TractaError(
      "file-error",
      `The folder ${quote(path)} has no ${name}_${edges ? "graph_indicator" : "A"}.txt. Check the path, or give the files' prefix as the option "name".`,
    );
  }
  const wanted = classes ?? targets;
  const count = wanted?.rows ?? Math.min(owners.rows, owners.cells.at(-1) ?? 0);
  const sizes = new Array<number>(isCount(count) ? count : 0).fill(0);
  for (const [at, owner] of owners.cells.entries()) {
    if (owners.width !== 1 || !isCount(owner, owners.cells[at - 1] ?? 1, sizes.length))
      throw invalid(
        `Line ${at + 1} of ${owners.file} must name one of the ${sizes.length} graphs, in rising order from 1, but has ${owner}.`,
      );
    sizes[owner - 1]++;
  }
  for (const part of [kinds, measures])
    if (part && part.rows !== owners.rows)
      throw invalid(
        `${part.file} has ${part.rows} lines, but must have one for each of the ${owners.rows} vertices.`,
      );
  for (let row = 0; row < edges.rows; row++) {
    const ends = edges.cells.slice(row * edges.width, (row + 1) * edges.width);
    const unknown = ends.find((end) => !isCount(end, 1, owners.rows));
    if (unknown !== undefined)
      throw invalid(
        `Line ${row + 1} of ${edges.file} names the unknown vertex ${unknown}. They run from 1 to ${owners.rows}.`,
      );
    if (ends.length !== 2 || owners.cells[ends[0] - 1] !== owners.cells[ends[1] - 1])
      throw invalid(`Line ${row + 1} of ${edges.file} must join two vertices of one graph.`);
  }
  const columnsOf = (part?: Numbers): number[][] =>
    range(part?.width ?? 0).map(
      (at) => part?.cells.filter((_, cell) => cell % part.width === at) ?? [],
    );
  const columns: (Attribute & { values: number[] })[] = [
    ...columnsOf(kinds).map((values, at) => {
      const known = [...new Set(values)]
        .filter((value) => !Number.isNaN(value))
        .sort((a, b) => a - b);
      const codes = new Map(known.map((value, code) => [value, code]));
      return {
        name: at === 0 ? "label" : `label${at + 1}`,
        labels: known.map(String),
        values: values.map((value) => codes.get(value) ?? NaN),
      };
    }),
    ...columnsOf(measures).map((values, at) => ({ name: `x${at + 1}`, values })),
  ];
  const cells = new Float64Array(owners.rows * columns.length).map(
    (_, at) => columns[at % columns.length].values[Math.floor(at / columns.length)],
  );
  const labels =
    wanted &&
    checkLabels(
      columnsOf(wanted)[0]?.map((value) =>
        classes && Number.isFinite(value) ? String(value) : value,
      ) ?? [],
    );
  const attributes = columns.map(({ values: _, ...attribute }) => attribute);
  return linkGraphs(
    { attributes, starts: startsOf(sizes), cells, labels },
    edges.cells.map((end) => end - 1),
    options,
  );
}
