/** A vtree that suits a formula, found from which variables share a clause. */
import FlatQueue from "flatqueue";
import { balancedVtree, type Vtree } from "./vtree.js";

/** Where every variable has more neighbours than this, no order helps, and the search ends. */
const MOST_COUNTED = 48;
/** It also ends after looking at this many pairs of neighbours. */
const MOST_PAIRS = 3e7;
/** A clause of more variables ties each only to this many after it. */
const MOST_TIED = 24;
/** Longer chains are cut into pieces, which bounds the vtree's depth. */
const LONGEST_CHAIN = 200;

/** Eliminates variables by least fill, and gives each with the neighbours that it then had. */
function eliminate(neighbours: Map<number, Set<number>>): Map<number, number[]> {
  const around = (variable: number): Set<number> => neighbours.get(variable) as Set<number>;
  let pairs = 0;
  function fill(variable: number): number {
    const { size } = around(variable);
    if (size > MOST_COUNTED) return size ** 2;
    pairs += size ** 2;
    let missing = 0;
    for (const a of around(variable)) {
      for (const b of around(variable)) if (a < b && !around(a).has(b)) missing++;
    }
    return missing + size / (MOST_COUNTED + 1);
  }
  const queue = new FlatQueue<number>();
  const fills = new Map<number, number>();
  const enqueue = (variable: number): void => {
    fills.set(variable, fill(variable));
    queue.push(variable, fills.get(variable) as number);
  };
  for (const variable of neighbours.keys()) enqueue(variable);
  const eliminated = new Map<number, number[]>();
  while (queue.length > 0) {
    const [cost, variable] = [queue.peekValue(), queue.pop() as number];
    if (eliminated.has(variable) || cost !== fills.get(variable)) continue;
    const clique = [...around(variable)];
    if (clique.length > MOST_COUNTED || pairs > MOST_PAIRS) break;
    eliminated.set(variable, clique);
    for (const [at, a] of clique.entries()) {
      around(a).delete(variable);
      for (const b of clique.slice(at + 1)) {
        around(a).add(b);
        around(b).add(a);
      }
    }
    clique.forEach(enqueue);
  }
  for (const variable of neighbours.keys())
    if (!eliminated.has(variable)) eliminated.set(variable, []);
  return eliminated;
}

/**
 * Puts each variable to the left of the parts that deciding it separates. The diagram's size is
 * then exponential only in the width of the elimination order.
 *
 * @param scopes - The variables of each clause, all of them among `variables`.
 */
export function eliminationVtree(
  variables: readonly number[],
  scopes: readonly (readonly number[])[],
): Vtree {
  const neighbours = new Map(variables.map((variable) => [variable, new Set<number>()]));
  for (const scope of scopes) {
    for (const [at, a] of scope.entries()) {
      for (const b of scope.slice(at + 1, at + 1 + MOST_TIED)) {
        neighbours.get(a)?.add(b);
        neighbours.get(b)?.add(a);
      }
    }
  }
  const eliminated = eliminate(neighbours);
  const turns = new Map([...eliminated.keys()].map((variable, turn) => [variable, turn]));
  const below = variables.map((): { tree: Vtree; depth: number }[] => []);
  const roots: Vtree[] = [];
  for (const [variable, clique] of eliminated) {
    const parts = below[turns.get(variable) as number];
    const depth = parts.reduce((most, part) => Math.max(most, part.depth), 0) + 1;
    const rest = parts.map((part) => part.tree);
    const tree: Vtree = rest.length > 0 ? [variable, balancedVtree(rest)] : variable;
    const next = clique.reduce(
      (least, other) => Math.min(least, turns.get(other) as number),
      Infinity,
    );
    if (next === Infinity || depth >= LONGEST_CHAIN) roots.push(tree);
    else below[next].push({ tree, depth });
  }
  return balancedVtree(roots.reverse());
}
