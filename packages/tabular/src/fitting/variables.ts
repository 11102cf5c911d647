/** Chooses the circuit's variable for each field that no encoding takes. */
import { type Bins, chooseBins, type Variable } from "@tracta/circuits";
import { quote, type Task, TractaError } from "@tracta/core";
import type { Field } from "../encodings/field.js";
import type { FieldGraph } from "../encodings/graph.js";
import type { FactList } from "../facts/fact-list.js";
import { counted } from "../facts/wording.js";
import type { Described } from "./columns.js";
import type { FieldCells } from "./field-cells.js";

/** The most states that a circuit's variable can have. */
const MOST_STATES = 32_767;
/** The share of a tail that lies beyond a field's bounds. A variable cannot have none. */
const BEYOND_BOUNDS = 1e-14;

/** Half a row for each label keeps every share positive. */
export function smoothedShares(counts: readonly number[]): number[] {
  const total = counts.reduce((sum, count) => sum + count + 0.5, 0);
  return counts.map((count) => (count + 0.5) / total);
}

export function countStates(cells: Float64Array, states: number): number[] {
  const counts = new Array<number>(states).fill(0);
  for (const state of cells) if (state >= 0) counts[state]++;
  return counts;
}

export function checkStates(name: string, states: number): void {
  if (states <= MOST_STATES) return;
  throw new TractaError(
    "limit-exceeded",
    `Column ${quote(name)} has more than ${MOST_STATES} labels, which a model takes only in groups. Leave its facts on, group its labels yourself, or ignore it.`,
  );
}

/** The same bins, with each tail turned into a flat bin that ends at the bound. */
function withinBounds(bins: Bins, [least, most]: readonly [number, number]): Bins {
  const { edges, marginal } = bins;
  const below = least - 0.5 < edges[0];
  const above = most + 0.5 > edges[edges.length - 1];
  return {
    ...bins,
    edges: [...(below ? [least - 0.5] : []), ...edges, ...(above ? [most + 0.5] : [])],
    marginal: [
      BEYOND_BOUNDS,
      ...marginal.slice(below ? 0 : 1, above ? undefined : -1),
      BEYOND_BOUNDS,
    ],
  };
}

function binsOf(
  field: Field,
  cells: Float64Array,
  name: string,
  extremes: readonly number[],
  facts: FactList,
): Bins {
  // A sample may miss the extremes of the whole, or every filled cell.
  const missed = [...new Set(extremes)].filter((extreme) => !cells.includes(extreme));
  const all = missed.length > 0 ? Float64Array.from([...cells, ...missed]) : cells;
  const points = all.every(Number.isNaN) ? Float64Array.of(0) : all;
  let bins = chooseBins(points, "integer", { heaps: !facts.isClosed });
  // The heaps of a rest or a weekday are part of the fact that made it.
  if (bins.heaps && field.measure) {
    const text = `${quote(name)} has ${counted(bins.heaps.points.length, "value")} that more rows share than their neighbours.`;
    if (!facts.claim({ kind: "heaps", columns: [name], text, exceptions: 0 }))
      bins = chooseBins(points, "integer");
  }
  return field.bounds ? withinBounds(bins, field.bounds) : bins;
}

/** @param extremesOf - The points of a column's least and greatest value. */
export async function chooseVariables(
  graph: FieldGraph,
  cells: FieldCells,
  { counts, unbinned }: Described,
  { facts, extremesOf }: { facts: FactList; extremesOf(column: number): number[] },
  task: Task,
): Promise<Variable[]> {
  const variables: Variable[] = [];
  for (const field of graph.variableFields()) {
    const { index, states, column } = field;
    const { name } = graph.columns[field.source];
    if (states !== undefined) {
      checkStates(name, states);
      const marginal = smoothedShares(counts[index] ?? countStates(cells.of(index), states));
      variables.push({ kind: "category", states, marginal });
    } else if (unbinned.has(index)) variables.push({ kind: field.continuous ? "real" : "integer" });
    else if (field.role === "guide")
      variables.push({
        kind: "integer",
        bins: chooseBins(cells.of(index), "integer", { bins: 24 }),
      });
    else
      variables.push({
        kind: "integer",
        bins: binsOf(field, cells.of(index), name, column ? extremesOf(index) : [], facts),
      });
    await task.pause();
  }
  return variables;
}
