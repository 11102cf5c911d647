/** The weights of an edge list. */

import { invalidData, quote, quoteList, TractaError } from "@tracta/core";
import { numbersOf, type Table, toTable } from "@tracta/data";
import { type Adjacency, neighboursOf } from "./graph.js";

const WEIGHT = /weight|strength|^(w|n|value|count|score|freq(uency)?)$/i;
const DISTANCE = /(^|[\s_])(dist(ance)?|cost|km|miles)($|[\s_])/i;
const NO_WEIGHT =
  /(^|[\s_])(id|index|key|type|year|month|day|date|time(stamp)?|ts|since|unnamed.*)($|[\s_])|^$/i;

/** A column's cells from row `skip` on, if they are numbers. A header may stand above them as a row. */
function numbersBelow(table: Table<unknown>, at: number, skip: number): Float64Array | undefined {
  const { name } = table.columns[at];
  const cells = Array.from({ length: table.rowCount - skip }, (_, row) => ({
    weight: table.text(name, row + skip),
  }));
  try {
    const values = numbersOf(toTable(cells, { types: { weight: "real" } }).columns[0]);
    return values?.some((value) => !Number.isNaN(value)) ? values : undefined;
  } catch (error) {
    if (error instanceof TractaError && error.code === "invalid-data") return undefined;
    throw error;
  }
}

/** The column that is named like a weight, or else the only one of numbers that could be one. */
function weightColumn(
  names: readonly string[],
  spare: readonly number[],
  isNumeric: (at: number) => boolean,
): number | undefined {
  const named =
    spare.find((at) => /weight/i.test(names[at])) ??
    spare.find((at) => WEIGHT.test(names[at]) && isNumeric(at));
  if (named !== undefined) return named;
  const numeric = spare.filter((at) => !NO_WEIGHT.test(names[at]) && isNumeric(at));
  // Without a header, the weight follows the ends.
  if (numeric.length <= 1 || names[numeric[0]] === "c3") return numeric[0];
  throw new TractaError(
    "ambiguous-data",
    `Any of ${quoteList(
      numeric.map((at) => names[at]),
      5,
    )} could weigh the edges. Name one as the weight, or give "none".`,
  );
}

/**
 * The weight of each row's edge, and its column. The nearer two nodes are by a distance, the more
 * their edge weighs.
 *
 * @param spare - The columns that do not hold the ends.
 */
export function readWeights(
  table: Table<unknown>,
  names: readonly string[],
  spare: readonly number[],
  skip: number,
  wanted?: string,
): { column: number; values: Float64Array } | undefined {
  const read = new Map<number, Float64Array | undefined>();
  const numbersAt = (at: number): Float64Array | undefined => {
    if (!read.has(at)) read.set(at, numbersBelow(table, at, skip));
    return read.get(at);
  };
  const column =
    wanted === undefined
      ? weightColumn(names, spare, (at) => numbersAt(at) !== undefined)
      : spare.find((at) => names[at] === wanted);
  if (column === undefined) {
    if (wanted === undefined || wanted === "none") return undefined;
    throw invalidData(
      `There is no column ${quote(wanted)} beside the ends. The columns are ${quoteList(names)}.`,
    );
  }
  const values = numbersAt(column);
  if (!values || values.some((value) => value < 0)) {
    throw invalidData(
      `The weights in ${quote(names[column])} must be numbers of at least 0. Correct them, name another column as the weight, or give "none".`,
    );
  }
  if (!DISTANCE.test(names[column])) return { column, values };
  const nearest = values.reduce(
    (least, value) => (value > 0 ? Math.min(least, value) : least),
    Infinity,
  );
  return { column, values: values.map((value) => 1 / Math.max(value, nearest)) };
}

/** Where a node stands among the neighbours of another, by bisection. */
function slotOf(graph: Adjacency, node: number, other: number): number {
  const neighbours = neighboursOf(graph, node);
  let low = 0;
  for (let high = neighbours.length - 1; low < high; ) {
    const middle = (low + high) >> 1;
    if (neighbours[middle] < other) low = middle + 1;
    else high = middle;
  }
  return graph.offsets[node] + low;
}

/**
 * A weight for each entry of `targets`, or none if all edges weigh the same. Repeats of an edge add
 * up, and of its two directions the heavier counts. An edge without a weight has the median.
 */
export function sumWeights(
  graph: Adjacency,
  ends: ArrayLike<number>,
  given?: Float64Array,
): Float64Array | undefined {
  if (!given && ends.length === graph.targets.length) return undefined;
  const known = given?.filter((weight) => !Number.isNaN(weight)).sort();
  const usual = known?.[known.length >> 1] ?? 1;
  const weights = new Float64Array(graph.targets.length);
  for (let at = 0; at < ends.length; at += 2) {
    if (ends[at] !== ends[at + 1])
      weights[slotOf(graph, ends[at], ends[at + 1])] += given?.[at / 2] || usual;
  }
  for (let at = 0; at < ends.length; at += 2) {
    if (ends[at] === ends[at + 1]) continue;
    const forth = slotOf(graph, ends[at], ends[at + 1]);
    const back = slotOf(graph, ends[at + 1], ends[at]);
    weights[forth] = Math.max(weights[forth], weights[back]);
    weights[back] = weights[forth];
  }
  return weights.some((weight) => weight !== weights[0]) ? weights : undefined;
}
