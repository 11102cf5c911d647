import { cellsOf, factorsByVariable } from "../../model/factor.js";
import type { InferencePlan } from "../engine.js";
import type { Potential } from "./potential.js";
import type { Tree } from "./tree.js";

const TINY = 1e-10;

/**
 * The cheapest fractional cover of `count` variables by sets with non-negative costs. It solves
 * the dual, a packing whose origin is feasible, by the simplex method with Bland's rule.
 */
export function fractionalCover(
  count: number,
  sets: readonly (readonly number[])[],
  costs: readonly number[],
): number {
  const rows = sets.map((members, set) => {
    const row = new Float64Array(count + 1);
    for (const member of members) row[member] = 1;
    row[count] = costs[set];
    return row;
  });
  const objective = new Float64Array(count + 1).fill(-1, 0, count);
  const outside = Array.from({ length: count }, (_, column) => column);
  const basis = sets.map((_, set) => count + set);
  for (;;) {
    let column = -1;
    for (let at = 0; at < count; at++) {
      if (objective[at] < -TINY && (column < 0 || outside[at] < outside[column])) column = at;
    }
    if (column < 0) return objective[count];
    let leaving = -1;
    let least = Infinity;
    for (const [at, row] of rows.entries()) {
      const ratio = row[column] > TINY ? row[count] / row[column] : Infinity;
      if (ratio < least - TINY || (ratio < least + TINY && basis[at] < basis[leaving])) {
        leaving = at;
        least = ratio;
      }
    }
    if (leaving < 0) return Infinity;
    const pivot = rows[leaving];
    const scale = pivot[column];
    pivot[column] = 1;
    for (let at = 0; at <= count; at++) pivot[at] /= scale;
    for (const row of [...rows, objective]) {
      const multiple = row[column];
      if (row === pivot || multiple === 0) continue;
      row[column] = 0;
      for (let at = 0; at <= count; at++) row[at] -= multiple * pivot[at];
    }
    [outside[column], basis[leaving]] = [basis[leaving], outside[column]];
  }
}

export function denseMessageBytes({ bags, sizes }: Tree): number {
  return bags.reduce((sum, { separator }) => sum + 8 * cellsOf(separator, sizes), 0);
}

/** Bounds each bag's rows as in Atserias, Grohe and Marx, "Size Bounds and Query Plans", 2008. */
export function describePlan(tree: Tree, factors: readonly Potential[]): InferencePlan {
  const { sizes, cells } = tree;
  const bags = tree.bags.slice(0, -1);
  const holders = factorsByVariable(factors, sizes.length);
  const most = (values: readonly number[]): number => values.reduce((a, b) => Math.max(a, b), 1);
  let rowBound = 0;
  let fractionalWidth = 0;
  for (const { scope } of bags) {
    const covers = new Map(scope.map((rank, at) => [`${at}`, { set: [at], rows: sizes[rank] }]));
    for (const factor of new Set(scope.flatMap((rank) => holders[rank]))) {
      const overlap = factors[factor].scope.filter((rank) => scope.includes(rank));
      const set = overlap.map((rank) => scope.indexOf(rank));
      const known = covers.get(`${set}`)?.rows ?? cellsOf(overlap, sizes);
      covers.set(`${set}`, { set, rows: Math.min(known, factors[factor].rows) });
    }
    const sets = [...covers.values()].map(({ set }) => set);
    const costs = [...covers.values()].map(({ rows }) => Math.log(rows));
    rowBound += Math.exp(fractionalCover(scope.length, sets, costs));
    fractionalWidth = Math.max(fractionalWidth, fractionalCover(scope.length, sets, costs.fill(1)));
  }
  const width = most(bags.map(({ scope }) => scope.length));
  return {
    bags: bags.length,
    width,
    largestBag: most(bags.map((bag) => bag.cells)),
    cells,
    denseBytes: denseMessageBytes(tree),
    rowBound,
    fractionalWidth,
    joinRatio: rowBound / cells,
    log10WidthRatio:
      fractionalWidth * Math.log10(most(factors.map(({ rows }) => rows))) -
      width * Math.log10(most(sizes)),
  };
}
