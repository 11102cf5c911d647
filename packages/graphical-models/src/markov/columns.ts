/** The columns of a table as the numbers that undirected models take. */

import { invalidData, invalidOption, quote, quoteList, type Warn } from "@tracta/core";
import type { Column, Table } from "@tracta/data";
import { completeRowsOf } from "@tracta/data";
import { pick } from "@tracta/numerics";
import { adjacencyOf, finderOf, Graph, type Pair } from "../graphs/graph.js";

/** Named columns of one length. NaN marks an empty cell. */
export interface Cells {
  readonly names: readonly string[];
  readonly rows: number;
  readonly columns: readonly Float64Array[];
}

export function ignoredColumns(table: Table<unknown>, ignore: readonly string[]): Set<Column> {
  if (!Array.isArray(ignore)) throw invalidOption('"ignore" takes a list of columns.');
  return new Set(ignore.map((name) => table.column(name)));
}

/** The columns that `read` can use, with one warning for all that it cannot. */
export function gather(
  table: Table<unknown>,
  ignore: readonly string[] = [],
  warn: Warn,
  read: (column: Column) => Float64Array | string,
): Cells {
  const ignored = ignoredColumns(table, ignore);
  const names: string[] = [];
  const columns: Float64Array[] = [];
  const leftOut = new Map<string, string[]>();
  for (const column of table.columns) {
    if (ignored.has(column)) continue;
    const found = read(column);
    if (typeof found === "string")
      leftOut
        .set(found, leftOut.get(found) ?? [])
        .get(found)
        ?.push(column.name);
    else {
      names.push(column.name);
      columns.push(found);
    }
  }
  const reasons = [...leftOut].map(
    ([reason, list]) => `Left out as ${reason}: ${quoteList(list, 8)}.`,
  );
  if (names.length < 2 || table.rowCount < 2)
    throw invalidData(
      [
        `A network needs two usable columns and two rows, but there are ${names.length} and ${table.rowCount}.`,
        ...reasons,
      ].join(" "),
    );
  for (const reason of reasons) warn("left-out", reason);
  return { names, rows: table.rowCount, columns };
}

/** A fitted model's columns from new rows. One that is absent counts as empty. */
export function cellsFor(
  table: Table<unknown>,
  names: readonly string[],
  read: (column: Column, at: number) => Float64Array,
): Cells {
  if (table.rowCount > 0 && !names.some((name) => table.has(name))) table.column(names[0]);
  const rows = table.rowCount;
  return {
    names,
    rows,
    columns: names.map((name, at) =>
      table.has(name) ? read(table.column(name), at) : new Float64Array(rows).fill(NaN),
    ),
  };
}

export const takeRows = ({ names, columns }: Cells, rows: readonly number[]): Cells => ({
  names,
  rows: rows.length,
  columns: columns.map((values) => pick(values, rows)),
});

export const gapsOf = ({ columns }: Cells, row: number): number[] =>
  [...columns.keys()].filter((at) => Number.isNaN(columns[at][row]));

/** The rows without an empty cell, for methods that can use no others. */
export function completeRows(cells: Cells, warn: Warn): Cells {
  const kept = completeRowsOf(cells.columns);
  if (kept.length === cells.rows) return cells;
  const where = quoteList(
    cells.names.filter((_, at) => cells.columns[at].some(Number.isNaN)),
    5,
  );
  if (kept.length < 2)
    throw invalidData(
      `This method needs rows without empty cells, and there are ${kept.length}. Ignore or fill ${where}.`,
    );
  warn(
    "dropped-rows",
    `${cells.rows - kept.length} of ${cells.rows} rows are left out for their empty cells, in ${where}.`,
  );
  return takeRows(cells, kept);
}

/** A graph or pairs of names, as a graph over these columns. */
export function graphOver(names: readonly string[], edges: Graph | readonly Pair[]): Graph {
  const pairs = edges instanceof Graph ? edges.edges() : edges;
  if (!Array.isArray(pairs) || !pairs.every((pair) => Array.isArray(pair) && pair.length === 2))
    throw invalidOption('"edges" takes a Graph, or pairs such as [["a", "b"], ["b", "c"]].');
  const ends = pairs.flat().map(finderOf(names, "column"));
  const loop = pairs.find((_, at) => ends[2 * at] === ends[2 * at + 1]);
  if (loop) throw invalidOption(`An edge joins ${quote(loop[0])} to itself. Leave it out.`);
  return new Graph(names, adjacencyOf(names.length, ends));
}
