/** Graphs from a folder: a table of vertices and one of edges, or the files of the TU format. */
import { basename } from "node:path";
import { invalidData, quote, quoteList, quotePath } from "@tracta/core";
import {
  type Collection,
  type Column,
  type ColumnKind,
  createColumn,
  readTable,
  Table,
} from "@tracta/data";
import {
  type Attribute,
  type GraphModel,
  type GraphOptions,
  type GraphSet,
  graphsFromTables,
  readTuGraphs,
} from "@tracta/neural-circuits/gspn";
import { EDGE_TABLE, graphFilesIn, TU_FILE, VERTEX_TABLE } from "../files/graph-folder.js";
import type { Session } from "../session.js";
import { readOptions, readWhole } from "../tables.js";

/** Its table has a row for each vertex. */
export interface Graphs extends Collection<GraphSet> {
  /** The column that names a vertex's graph, if there are several. */
  readonly grouping?: string;
}

function onlyFile(folder: string, kind: RegExp, usual: string): string {
  const found = graphFilesIn(folder, [kind]);
  if (found.length === 1) return found[0];
  throw invalidData(
    found.length > 1
      ? `The folder ${quotePath(folder)} has ${quoteList(found.map((file) => basename(file)))}. Keep one of them there.`
      : `Found no ${usual} in ${quotePath(folder)}. Give a folder with vertices.csv and edges.csv, or with the files of the TU format.`,
  );
}

/** A fit is given the arcs as they are written, and links them by its settings. */
function linkingFor(model: GraphModel | undefined, hasDegrees: boolean): GraphOptions {
  const wantsDegrees = model?.attributes.some(({ name }) => name === "degree") ?? false;
  return { directed: model?.directed ?? true, degree: wantsDegrees && !hasDegrees };
}

/** A few rows may look like another kind of column than the many of the fit did. */
function kindsFor(table: Table, attributes: readonly Attribute[] = []): [string, ColumnKind][] {
  return attributes.flatMap(({ name, labels }): [string, ColumnKind][] => {
    if (!table.has(name)) return [];
    const { kind } = table.column(name);
    if (labels) return kind === "category" ? [] : [[name, "category"]];
    return kind === "category" || kind === "text" ? [[name, "real"]] : [];
  });
}

function warnOfNewLabels(table: Table, attributes: readonly Attribute[], session: Session): void {
  for (const { name, labels } of attributes) {
    const column = table.has(name) ? table.column(name) : undefined;
    if (!labels || column?.kind !== "category") continue;
    const known = new Set(labels);
    const unknown = column.labels.filter((label) => !known.has(label));
    if (unknown.length === 0) continue;
    const message = `The model does not know ${quoteList(unknown)} in column ${quote(name)}, so these tell it nothing. Check their spelling.`;
    session.warn({ code: "reading", message });
  }
}

async function readTables(folder: string, session: Session, model?: GraphModel): Promise<Graphs> {
  const paths = [
    onlyFile(folder, VERTEX_TABLE, "vertices.csv"),
    onlyFile(folder, EDGE_TABLE, "edges.csv"),
  ];
  // Atoms such as "C" and "c" differ in case alone.
  const { types: given = {}, labelCase = "keep", ...options } = readOptions(session);
  const untyped: Table[] = [];
  for (const path of paths) untyped.push(await readTable(path, { ...options, labelCase }));
  const tables: Table[] = [];
  for (const [at, table] of untyped.entries()) {
    const own = Object.entries(given).filter(
      ([name]) => table.has(name) || !untyped[1 - at].has(name),
    );
    const known = kindsFor(table, at === 0 ? model?.attributes : model?.edgeAttributes);
    const types = Object.fromEntries([...known, ...own]);
    if (known.length + own.length > 0) {
      tables.push(await readWhole(paths[at], session, { types, labelCase }));
      continue;
    }
    for (const message of table.notices) session.warn({ code: "reading", message });
    tables.push(table);
  }
  const [vertices, edges] = tables;
  warnOfNewLabels(vertices, model?.attributes ?? [], session);
  warnOfNewLabels(edges, model?.edgeAttributes ?? [], session);
  const grouping = vertices.columns.find(({ name }) => /^graph([ _]?id)?$/i.test(name))?.name;
  const linking = linkingFor(model, vertices.has("degree"));
  const items = graphsFromTables(vertices, edges, { ...linking, graph: grouping });
  return { of: "graphs", items, table: vertices, grouping };
}

function vertexTable({ attributes, cells, starts, labels, vertexCount }: GraphSet): Table {
  const owners = new Int32Array(vertexCount);
  for (let graph = 0; graph + 1 < starts.length; graph++)
    owners.fill(graph, starts[graph], starts[graph + 1]);
  const column = ({ name, labels }: Attribute, cellOf: (vertex: number) => number): Column =>
    createColumn(
      labels ? { name, kind: "category", labels } : { name, kind: "real" },
      Float64Array.from(owners, (_, vertex) => cellOf(vertex)),
    );
  const columns = [
    column({ name: "graph" }, (vertex) => owners[vertex] + 1),
    column({ name: "id" }, (vertex) => vertex + 1),
    ...attributes.map((attribute, at) =>
      column(attribute, (vertex) => cells[vertex * attributes.length + at]),
    ),
  ];
  if (!labels) return new Table(columns);
  const classes = [...new Set(labels.filter((label) => typeof label === "string"))];
  const codes = labels.map((label) => (typeof label === "string" ? classes.indexOf(label) : label));
  const target = { name: "graph_label", labels: classes.length > 0 ? classes : undefined };
  return new Table([...columns, column(target, (vertex) => codes[owners[vertex]] ?? NaN)]);
}

/** @param model - The one that will be asked, unless they are read for a fit. */
export async function readGraphs(
  folder: string,
  session: Session,
  model?: GraphModel,
): Promise<Graphs> {
  const files = graphFilesIn(folder, [TU_FILE]);
  const sets = [...new Set(files.flatMap((file) => TU_FILE.exec(basename(file))?.[1] ?? []))];
  if (sets.length === 0 || graphFilesIn(folder, [VERTEX_TABLE]).length > 0)
    return readTables(folder, session, model);
  if (sets.length > 1)
    throw invalidData(
      `The folder ${quotePath(folder)} has the graphs ${quoteList(sets)}. Give each a folder of its own.`,
    );
  const items = await readTuGraphs(folder, {
    ...linkingFor(model, false),
    ...session.taskOptions,
    name: sets[0],
  });
  return { of: "graphs", items, table: vertexTable(items), grouping: "graph" };
}
