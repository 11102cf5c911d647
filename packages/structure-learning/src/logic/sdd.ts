import { FALSE, type SddManager, TRUE } from "./manager.js";
import { type Vtree, VtreeIndex } from "./vtree.js";

/** A constant, a set of one variable's states, or a choice among elements. */
export type SddNode =
  | boolean
  | { readonly variable: number; readonly values: readonly number[] }
  | { readonly primes: readonly number[]; readonly subs: readonly number[] };

/**
 * A sentential decision diagram as plain data. Children come before their parents, and the root is
 * last. On one vtree, equivalent formulas compile to equal data.
 */
export interface Sdd {
  /** How many states each variable has. */
  readonly states: readonly number[];
  readonly vtree: Vtree;
  readonly nodes: readonly SddNode[];
}

/** Copies out the nodes below `root`, in an order that does not depend on how they were made. */
export function extractSdd(manager: SddManager, root: number): Sdd {
  const { vtree, places, states } = manager;
  const reached = new Set([root]);
  for (const node of reached) for (const child of manager.elementsOf(node)) reached.add(child);
  const byPlace = vtree.upward.map((): number[] => []);
  for (const node of reached) byPlace[places[node]]?.push(node);

  const constants = [FALSE, TRUE].filter((node) => reached.has(node));
  const indexes = new Map(constants.map((node, at) => [node, at]));
  const nodes: SddNode[] = constants.map((node) => node === TRUE);
  function describe(node: number, place: number): SddNode {
    if (vtree.isLeaf(place)) {
      const bits = [...(manager.masks.get(node) as bigint).toString(2)].reverse();
      const values = bits.flatMap((bit, value) => (bit === "1" ? value : []));
      return { variable: vtree.order[place / 2], values };
    }
    const flat = Array.from(manager.elementsOf(node), (child) => indexes.get(child) as number);
    const pairs = flat.flatMap((prime, at) => (at % 2 ? [] : [[prime, flat[at + 1]]]));
    pairs.sort((a, b) => a[0] - b[0]);
    return { primes: pairs.map(([prime]) => prime), subs: pairs.map(([, sub]) => sub) };
  }
  for (const place of vtree.upward) {
    const described = byPlace[place].map((node) => {
      const data = describe(node, place);
      return { node, data, key: JSON.stringify(data) };
    });
    for (const { node, data } of described.sort((a, b) => (a.key < b.key ? -1 : 1))) {
      indexes.set(node, nodes.push(data) - 1);
    }
  }
  return { states, vtree: vtree.tree, nodes };
}

/** The vtree node that each node belongs to; -1 for a constant. */
export function placesOf(nodes: readonly SddNode[], vtree: VtreeIndex): Int32Array {
  const places = new Int32Array(nodes.length).fill(-1);
  for (const [at, node] of nodes.entries()) {
    if (typeof node === "boolean") continue;
    places[at] =
      "variable" in node
        ? vtree.leafOf[node.variable]
        : [...node.primes, ...node.subs]
            .map((child) => places[child])
            .filter((place) => place >= 0)
            .reduce((a, b) => vtree.meet(a, b));
  }
  return places;
}

/** How many assignments of all the vtree's variables satisfy the diagram. */
export function countModels({ states, vtree: tree, nodes }: Sdd): bigint {
  const vtree = new VtreeIndex(tree);
  const places = placesOf(nodes, vtree);
  const assignments: bigint[] = [];
  for (const place of vtree.upward) {
    assignments[place] = vtree.isLeaf(place)
      ? BigInt(states[vtree.order[place / 2]])
      : assignments[vtree.left[place]] * assignments[vtree.right[place]];
  }
  const counts: bigint[] = [];
  // The variables of the levels that a node skips are free.
  const countAt = (node: number, place: number): bigint =>
    counts[node] * (assignments[place] / (assignments[places[node]] ?? 1n));
  for (const [at, node] of nodes.entries()) {
    if (typeof node === "boolean") counts[at] = BigInt(node);
    else if ("variable" in node) counts[at] = BigInt(node.values.length);
    else {
      const [left, right] = [vtree.left[places[at]], vtree.right[places[at]]];
      counts[at] = node.primes.reduce(
        (total, prime, element) =>
          total + countAt(prime, left) * countAt(node.subs[element], right),
        0n,
      );
    }
  }
  return countAt(nodes.length - 1, vtree.root);
}
