/** An Ising model without its names: log p(x) = Σ a x + Σ t x x' - log Z, for x of 0s and 1s. */
import { addScaled } from "@tracta/numerics";
import { type Adjacency, neighboursOf } from "../../graphs/graph.js";
import type { Factor } from "../../networks/model/factor.js";
import type { Cells } from "../columns.js";

export interface Field {
  readonly size: number;
  /** The ends of the edges, two by two. */
  readonly ends: Int32Array;
  /** The biases, and then the edges' weights. Statistics and their means are laid out alike. */
  readonly parameters: Float64Array;
}

export interface Expectation {
  readonly moments: Float64Array;
  /** log Z. Gibbs sampling has none, and mean field a lower bound. */
  readonly logPartition?: number;
}

export type Expect = (field: Field) => Promise<Expectation>;

export const endsOf = (graph: Adjacency): Int32Array =>
  Int32Array.from(
    Array.from({ length: graph.offsets.length - 1 }, (_, node) =>
      [...neighboursOf(graph, node)].flatMap((other) => (other > node ? [node, other] : [])),
    ).flat(),
  );

export const allPairs = (size: number): Int32Array =>
  Int32Array.from(
    Array.from({ length: size }, (_, second) =>
      Array.from({ length: second }, (_, first) => [first, second]),
    ).flat(2),
  );

/** With these as its factors, a Markov network has the same Z. */
export function factorsOf({ size, ends, parameters }: Field): Factor[] {
  return Array.from(parameters, (value, at) =>
    at < size
      ? { scope: [at], values: Float64Array.of(1, Math.exp(value)) }
      : {
          scope: [ends[2 * (at - size)], ends[2 * (at - size) + 1]],
          values: Float64Array.of(1, 1, 1, Math.exp(value)),
        },
  );
}

/** Adds each node's value and each edge's product, times a weight. */
export function addStatistics(
  { size, ends }: Omit<Field, "parameters">,
  values: Float64Array,
  weight: number,
  sums: Float64Array,
): void {
  for (let node = 0; node < size; node++) sums[node] += weight * values[node];
  for (let at = 0; at < ends.length; at += 2)
    sums[size + at / 2] += weight * values[ends[at]] * values[ends[at + 1]];
}

/** The model over the nodes that a row leaves NaN. `constant` is what the others add to the log-weight. */
export function clamp(
  { size, ends, parameters }: Field,
  row: Float64Array,
): { field: Field; constant: number; free: number[]; kept: number[] } {
  const free = [...row.keys()].filter((node) => Number.isNaN(row[node]));
  const places = new Int32Array(size).fill(-1);
  for (const [place, node] of free.entries()) places[node] = place;
  const own = free.map((node) => parameters[node]);
  const ownEnds: number[] = [];
  const kept: number[] = [];
  let constant = row.reduce((sum, value, node) => sum + (value === 1 ? parameters[node] : 0), 0);
  for (let at = size; at < parameters.length; at++) {
    const first = ends[2 * (at - size)];
    const second = ends[2 * (at - size) + 1];
    if (places[first] >= 0 && places[second] >= 0) {
      ownEnds.push(places[first], places[second]);
      own.push(parameters[at]);
      kept.push(at);
    } else if (places[first] >= 0) own[places[first]] += parameters[at] * row[second];
    else if (places[second] >= 0) own[places[second]] += parameters[at] * row[first];
    else constant += parameters[at] * row[first] * row[second];
  }
  return {
    field: {
      size: free.length,
      ends: Int32Array.from(ownEnds),
      parameters: Float64Array.from(own),
    },
    constant,
    free,
    kept,
  };
}

/** The moments with some nodes clamped, and the log of the total weight that agrees with them. */
export async function expectGiven(
  whole: Field,
  row: Float64Array,
  expect: Expect,
): Promise<Expectation> {
  const { field, constant, free, kept } = clamp(whole, row);
  const inner =
    free.length > 0 ? await expect(field) : { moments: field.parameters, logPartition: 0 };
  const values = row.slice();
  const moments = new Float64Array(whole.parameters.length);
  for (const [place, node] of free.entries()) values[node] = inner.moments[place];
  addStatistics(whole, values, 1, moments);
  for (const [place, at] of kept.entries()) moments[at] = inner.moments[free.length + place];
  return {
    moments,
    ...(inner.logPartition !== undefined && { logPartition: constant + inner.logPartition }),
  };
}

/** Each distinct row over `size` nodes, with where it occurs. Nodes past the columns are hidden. */
export function distinctRows(
  { rows, columns }: Cells,
  size: number,
): { row: Float64Array; members: number[] }[] {
  const found = new Map<string, { row: Float64Array; members: number[] }>();
  for (let at = 0; at < rows; at++) {
    const key = columns.map((values) => values[at]).join("");
    const entry = found.get(key) ?? {
      row: new Float64Array(size).map((_, node) => columns[node]?.[at] ?? NaN),
      members: [],
    };
    if (entry.members.push(at) === 1) found.set(key, entry);
  }
  return [...found.values()];
}

/** The mean over rows of what `expectGiven` gives. Whole rows are summed once; the others take one inference each. */
export function dataExpectation(
  shape: Omit<Field, "parameters">,
  cells: Cells,
): (parameters: Float64Array, expect: Expect) => Promise<Required<Expectation>> {
  const known = new Float64Array(shape.size + shape.ends.length / 2);
  const partial = distinctRows(cells, shape.size).filter(({ row, members }) => {
    if (row.some(Number.isNaN)) return true;
    addStatistics(shape, row, members.length / cells.rows, known);
    return false;
  });
  return async (parameters, expect) => {
    const moments = known.slice();
    let logPartition = known.reduce((sum, moment, at) => sum + moment * parameters[at], 0);
    for (const { row, members } of partial) {
      const found = await expectGiven({ ...shape, parameters }, row, expect);
      addScaled(moments, found.moments, members.length / cells.rows);
      logPartition += ((found.logPartition ?? NaN) * members.length) / cells.rows;
    }
    return { moments, logPartition };
  };
}
