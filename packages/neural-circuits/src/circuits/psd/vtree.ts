/** Balanced binary trees over the variables. */

import type { Variable } from "@tracta/circuits";
import type { Random } from "@tracta/core";
import { range } from "@tracta/numerics";
import { pairStrengths } from "@tracta/structure-learning/pairs";
import { columnOf, type Grid, select } from "../fitting/rows.js";

export type Vtree = number | readonly [Vtree, Vtree];

const MOST_ROWS = 5000;
const NUMBER_LEVELS = 6;
const MOST_LEVELS = 32;

export function balanced(order: readonly number[]): Vtree {
  if (order.length === 1) return order[0];
  return [balanced(order.slice(0, order.length >> 1)), balanced(order.slice(order.length >> 1))];
}

/** Round by round, pairs the subtrees with the most mutual information between their variables. */
export function informationVtree(
  grid: Grid,
  variables: readonly Variable[],
  random: Random,
): Vtree {
  const sample = select(grid, random.permutation(grid.count).subarray(0, MOST_ROWS));
  const levelled = variables.map((variable, column) => {
    const sorted = columnOf(sample, column).sort();
    const cuts = range(NUMBER_LEVELS - 1).map(
      (at) => sorted[Math.floor(((at + 1) * sorted.length) / NUMBER_LEVELS)],
    );
    const count =
      variable.kind === "category" ? Math.min(MOST_LEVELS, variable.states) : NUMBER_LEVELS;
    const levels = Uint8Array.from(range(sample.count), (row) => {
      const cell = sample.cells[row * sample.width + column];
      if (Number.isNaN(cell)) return count;
      return variable.kind === "category" ? cell % count : cuts.filter((cut) => cell > cut).length;
    });
    return { count, levels };
  });
  const strengths = pairStrengths(levelled, 0, variables.length);
  const between = (a: number, b: number): number =>
    a < b ? strengths[(b * (b - 1)) / 2 + a] : between(b, a);
  let groups = variables.map((_, at) => ({ tree: at as Vtree, members: [at] }));
  while (groups.length > 1) {
    const pairs = groups.flatMap((second, b) =>
      groups.slice(0, b).map((first, a) => {
        let total = 0;
        for (const x of first.members) for (const y of second.members) total += between(x, y);
        return { a, b, strength: total / (first.members.length * second.members.length) };
      }),
    );
    const free = new Set(groups.keys());
    const joined: typeof groups = [];
    for (const { a, b } of pairs.sort((x, y) => y.strength - x.strength)) {
      if (!free.has(a) || !free.has(b)) continue;
      free.delete(a);
      free.delete(b);
      joined.push({
        tree: [groups[a].tree, groups[b].tree],
        members: [...groups[a].members, ...groups[b].members],
      });
    }
    groups = [...joined, ...groups.filter((_, at) => free.has(at))];
  }
  return groups[0].tree;
}
