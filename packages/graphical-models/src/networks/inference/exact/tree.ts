import { range } from "@tracta/numerics";
import { cellsOf } from "../../model/factor.js";
import type { Elimination } from "./elimination.js";

/** A clique of the junction tree. Its variables are ranks, so the separator comes first. */
export interface Bag {
  readonly scope: readonly number[];
  /** The front of the scope, which it shares with its parent. */
  readonly separator: readonly number[];
  readonly cells: number;
  readonly children: readonly number[];
  /** Its descendants are the bags from this one up to itself. */
  readonly firstDescendant: number;
  /** The factors that it owns. */
  readonly factors: number[];
}

/** A junction tree. A variable's rank is its place in the reverse order of elimination. */
export interface Tree {
  /** The variable of each rank. */
  readonly variables: readonly number[];
  /** The rank of each variable, or -1. */
  readonly ranks: Int32Array;
  /** By rank. */
  readonly sizes: readonly number[];
  /** Children before parents. The last joins the trees of a forest, over the kept variables. */
  readonly bags: readonly Bag[];
  /** The bag that owns each factor. */
  readonly homes: readonly number[];
  readonly cells: number;
}

interface Clique {
  readonly scope: number[];
  separator: number[];
  readonly children: Clique[];
}

/** @param merge - Whether a bag that lies within a neighbour becomes part of it. */
export function buildTree(
  { order, neighbours }: Elimination,
  kept: readonly number[],
  scopes: readonly (readonly number[])[],
  allSizes: readonly number[],
  merge = true,
): Tree {
  const variables = [...kept, ...order.toReversed()];
  const sizes = variables.map((variable) => allSizes[variable]);
  const ranks = new Int32Array(allSizes.length).fill(-1);
  for (let rank = 0; rank < variables.length; rank++) ranks[variables[rank]] = rank;

  const root: Clique = { scope: range(kept.length), separator: range(kept.length), children: [] };
  const waiting = variables.map((_, rank) => (rank < kept.length ? root.children : []));
  for (let step = 0; step < order.length; step++) {
    const rank = ranks[order[step]];
    const separator = neighbours[step].map((variable) => ranks[variable]).sort((a, b) => a - b);
    const children = waiting[rank];
    const host = merge
      ? children.find((child) => child.separator.length > separator.length)
      : undefined;
    const clique = host ?? { scope: [...separator, rank], separator, children: [] };
    clique.separator = separator;
    for (const child of children) if (child !== host) clique.children.push(child);
    (separator.length > 0 ? waiting[separator[separator.length - 1]] : root.children).push(clique);
  }

  // Reversed, a depth-first walk puts each bag right after its descendants.
  const walk: Clique[] = [];
  for (const stack = [root]; stack.length > 0; ) {
    const clique = stack.pop() as Clique;
    walk.push(clique);
    for (const child of clique.children) stack.push(child);
  }
  const bags: Bag[] = [];
  const owners = variables.map(() => walk.length - 1);
  const finished: number[] = [];
  let total = 0;
  for (const { scope, separator, children: below } of walk.reverse()) {
    const children = finished.splice(finished.length - below.length);
    const firstDescendant = children.length > 0 ? bags[children[0]].firstDescendant : bags.length;
    for (let at = separator.length; at < scope.length; at++) owners[scope[at]] = bags.length;
    const cells = cellsOf(scope, sizes);
    total += cells;
    finished.push(bags.length);
    bags.push({ scope, separator, cells, children, firstDescendant, factors: [] });
  }
  const homes = scopes.map((scope, factor) => {
    let last = -1;
    for (const variable of scope) last = Math.max(last, ranks[variable]);
    const home = last < 0 ? bags.length - 1 : owners[last];
    bags[home].factors.push(factor);
    return home;
  });
  return { variables, ranks, sizes, bags, homes, cells: total };
}
