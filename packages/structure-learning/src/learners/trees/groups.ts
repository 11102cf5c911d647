import type { NumberVariable, Variable } from "@tracta/circuits";
import type { Random } from "@tracta/core";
import { marginalOf } from "../rows/columns.js";

/** A column's states or bins, dealt into a few groups. */
export interface Groups {
  readonly count: number;
  /** The group of each cell. */
  readonly ofCell: Int16Array;
}

/**
 * The nearly empty bins that take up much of a number's range. Rows beyond one are a class apart,
 * however few, and EM seldom separates what starts in one state.
 */
function voidsOf({ bins }: NumberVariable): number[] {
  const { edges = [], marginal = [] } = bins ?? {};
  const span = edges[edges.length - 1] - edges[0];
  const isVoid = (cell: number): boolean =>
    edges[cell] - edges[cell - 1] > span / 5 &&
    5 * marginal[cell] < Math.min(marginal[cell - 1], marginal[cell + 1]);
  return [...edges.keys()].filter(isVoid);
}

/**
 * Groups of about equal probability: runs of bins for a number, and any labels for a category.
 * Only a cell that is more probable than a group makes them fewer than `wanted`.
 */
export function groupCells(variable: Variable, wanted: number, random: Random): Groups {
  const marginal = marginalOf(variable);
  const ofCell = new Int16Array(marginal.length);
  if (variable.kind === "category") {
    const count = Math.min(wanted, marginal.length);
    const masses = new Array<number>(count).fill(0);
    const sizes = marginal.map((share) => share * Math.exp(0.3 * random.normal()));
    for (const cell of [...marginal.keys()].sort((a, b) => sizes[b] - sizes[a])) {
      ofCell[cell] = masses.indexOf(Math.min(...masses));
      masses[ofCell[cell]] += sizes[cell];
    }
    return { count, ofCell };
  }
  const voids = voidsOf(variable).slice(0, Math.max(0, wanted - 2));
  let group = 0;
  let inGroup = 0;
  let left = 1;
  for (let cell = 0; cell < marginal.length; cell++) {
    const inner = cell > 1 && cell < marginal.length - 1;
    const free = wanted - group - voids.filter((at) => at >= cell).length;
    const isFull = inner && free > 1 && inGroup + marginal[cell] / 2 > left / free;
    if (isFull || voids.includes(cell)) [group, inGroup, left] = [group + 1, 0, left - inGroup];
    ofCell[cell] = group;
    inGroup += marginal[cell];
  }
  return { count: group + 1, ofCell };
}

/** How often each pair of groups occurs, with one more row spread over each of the first's. */
export function countGroups(
  first: Groups,
  firstCells: Int16Array,
  second: Groups,
  secondCells: Int16Array,
): Float64Array {
  const counts = new Float64Array(first.count * second.count).fill(1 / second.count);
  for (let row = 0; row < firstCells.length; row++) {
    if (firstCells[row] < 0 || secondCells[row] < 0) continue;
    counts[first.ofCell[firstCells[row]] * second.count + second.ofCell[secondCells[row]]]++;
  }
  return counts;
}
