/** Graphs from a table of vertices and a table of edges. */

import { invalidData, quote, quoteList, readOptions, TractaError } from "@tracta/core";
import { type Rows, Table, toTable } from "@tracta/data";
import { range } from "@tracta/numerics";
import type { GraphSet } from "./graphs.js";
import { type GraphOptions, linkGraphs } from "./linking.js";
import { attributesOf, checkLabels, NAME, RULES, startsOf } from "./reading.js";

export interface TableGraphOptions extends GraphOptions {
  /** The vertices' column of names. The default is `id`. */
  readonly id?: string;
  /** The edges' columns. The defaults are `from` and `to`, or else `source` and `target`. */
  readonly from?: string;
  readonly to?: string;
  /**
   * The vertices' column that names their graph. Without it, there is one graph. If the edges have
   * it too, names need only differ within a graph.
   */
  readonly graph?: string;
  /** The vertices' column that holds their graph's label, in any of its rows. A graph may have none. */
  readonly label?: string;
}

/** Names are taken as written: each column is typed alone, so "1.10" may be a number in only one. */
const nameAt = (table: Table<unknown>, column: string, row: number): string =>
  table.text(column, row).trim();

/** Finds a name as it is written, or else as the one number that it equals, such as 7 for "7.0". */
class Names {
  readonly #written = new Map<string, number>();
  readonly #numbers = new Map<string, number | undefined>();

  /** False if the name is taken. */
  add(name: string, place: number): boolean {
    if (this.#written.has(name)) return false;
    this.#written.set(name, place);
    const plain = Names.#plain(name);
    this.#numbers.set(plain, this.#numbers.has(plain) ? undefined : place);
    return true;
  }

  find(name: string): number | undefined {
    return this.#written.get(name) ?? this.#numbers.get(Names.#plain(name));
  }

  static #plain(name: string): string {
    return name.replace(/^(-?\d+)\.0+$/, "$1");
  }
}

/** A table's columns keep their kinds, which its user may have declared. */
function withCaseKept(rows: Rows): Table {
  const kinds = rows instanceof Table ? rows.columns.map(({ name, kind }) => [name, kind]) : [];
  return toTable(rows, { labelCase: "keep", types: Object.fromEntries(kinds) });
}

function columnIn(table: Table<unknown>, option: string, wanted: readonly string[]): string {
  const names = table.columns.map(({ name }) => name);
  const found = wanted.flatMap((own) =>
    table.has(own) ? own : names.filter((name) => name.toLowerCase() === own),
  );
  if (found.length > 0) return found[0];
  throw new TractaError(
    "unknown-column",
    `There is no column ${quote(wanted[0])} among ${quoteList(names)}. Name the right one with the option "${option}".`,
  );
}

export function labelOf(nodes: Table<unknown>, column: string, rows: readonly number[]): unknown {
  const values = rows.flatMap((row) => nodes.value(column, row) ?? []);
  const distinct = [...new Set(values.map(String))];
  if (distinct.length === 0) return null;
  if (distinct.length === 1)
    return nodes.column(column).kind === "category" ? distinct[0] : values[0];
  throw invalidData(
    `The graph that begins in row ${rows[0] + 1} must have one label in column ${quote(column)}, but has ${quoteList(distinct)}.`,
  );
}

/** Every further column of either table is an attribute. Graphs come in the order of their first rows. */
export function graphsFromTables(
  vertices: Rows,
  edges: Rows,
  options: TableGraphOptions = {},
): GraphSet {
  const rules = { ...RULES, id: NAME, from: NAME, to: NAME, graph: NAME, label: NAME };
  const settings = readOptions("graphsFromTables", options, rules);
  const { graph, label } = settings;
  const [nodes, links] = [vertices, edges].map(withCaseKept);
  const named = (
    table: Table<unknown>,
    option: "id" | "from" | "to",
    ...usual: string[]
  ): string =>
    table.rowCount === 0
      ? option
      : columnIn(
          table,
          option,
          settings[option] === undefined ? [option, ...usual] : [settings[option]],
        );
  const id = named(nodes, "id");
  const from = named(links, "from", "source");
  const to = named(links, "to", "target");

  const graphNames = new Names();
  const groups: number[][] = [];
  for (const row of range(nodes.rowCount)) {
    const name = graph === undefined ? "all" : nameAt(nodes, graph, row);
    if (name === "")
      throw invalidData(
        `The vertex in row ${row + 1} names no graph. Fill in its cell, or drop it.`,
      );
    if (graphNames.add(name, groups.length)) groups.push([]);
    groups[graphNames.find(name) as number].push(row);
  }
  const order = groups.flat();
  const owners = groups.flatMap((rows, owner) => rows.map(() => owner));
  const ids = order.map((row) => nameAt(nodes, id, row));
  const scope =
    graph !== undefined && (links.has(graph) || links.rowCount === 0) ? graph : undefined;
  const places = range(scope === undefined ? 1 : groups.length).map(() => new Names());
  for (const [vertex, name] of ids.entries()) {
    if (name !== "" && places[scope === undefined ? 0 : owners[vertex]].add(name, vertex)) continue;
    const other =
      graph === scope ? "" : `, or give the edges the column ${quote(String(graph))} too`;
    throw invalidData(
      `The vertex in row ${order[vertex] + 1} has the name ${quote(name)}, which is empty or used again. Give each its own in column ${quote(id)}${other}.`,
    );
  }

  const pairs = range(links.rowCount).flatMap((row) => {
    const within = scope === undefined ? undefined : nameAt(links, scope, row);
    const known: Names | undefined =
      places[within === undefined ? 0 : (graphNames.find(within) ?? -1)];
    const names = [from, to].map((column) => nameAt(links, column, row));
    const ends = names.map((name) => {
      const vertex = known?.find(name);
      if (vertex !== undefined) return vertex;
      const where = within === undefined ? "" : ` of graph ${quote(within)}`;
      throw invalidData(
        `The edge in row ${row + 1} names the unknown vertex ${quote(name)}${where}. Add that vertex, or drop the edge.`,
      );
    });
    if (owners[ends[0]] !== owners[ends[1]])
      throw invalidData(
        `The edge in row ${row + 1} joins ${names.map(quote).join(" and ")} of different graphs. Drop it, or join the graphs.`,
      );
    return ends;
  });
  const labels = label === undefined ? [] : groups.map((rows) => labelOf(nodes, label, rows));
  const starts = startsOf(groups.map(({ length }) => length));
  return linkGraphs(
    {
      ...attributesOf(nodes, order, [id, graph, label]),
      starts,
      ids,
      rows: order,
      labels: checkLabels(labels),
    },
    { ...attributesOf(links, range(links.rowCount), [from, to, scope]), pairs },
    options,
  );
}
