import { invalidData } from "@tracta/core";
import { placesOf, type Sdd } from "../logic/sdd.js";
import { type Vtree, VtreeIndex } from "../logic/vtree.js";

/** A distribution over some states of one variable: a literal if there is only one. */
export interface PsddTerminal {
  readonly variable: number;
  readonly values: readonly number[];
  readonly weights: readonly number[];
}

/** A mixture of elements, each the product of a prime and a sub. No row satisfies two primes. */
export interface PsddDecision {
  readonly primes: readonly number[];
  readonly subs: readonly number[];
  readonly weights: readonly number[];
}

export type PsddNode = PsddTerminal | PsddDecision;

/**
 * A probabilistic sentential decision diagram (Kisa, Van den Broeck, Choi and Darwiche, 2014) as
 * plain data. Children come before their parents, the root is last, and no vtree level is skipped.
 */
export interface Psdd {
  /** How many states each variable has. */
  readonly states: readonly number[];
  readonly vtree: Vtree;
  readonly nodes: readonly PsddNode[];
}

/** PSDDs on one vtree, and their shares. */
export interface Ensemble {
  readonly components: readonly Psdd[];
  readonly weights: readonly number[];
}

/** How many elements a PSDD has. A Bernoulli counts as two, and a literal as none. */
export function countElements({ nodes }: Psdd): number {
  return nodes.reduce(
    (size, node) => size + ("primes" in node || node.values.length > 1 ? node.weights.length : 0),
    0,
  );
}

/** The same PSDD with other weights, given end to end. */
export function withWeights(psdd: Psdd, weights: Float64Array): Psdd {
  let end = 0;
  const nodes = psdd.nodes.map((node) => {
    end += node.weights.length;
    return { ...node, weights: Array.from(weights.subarray(end - node.weights.length, end)) };
  });
  return { ...psdd, nodes };
}

export const relink = (node: PsddNode, map: (child: number) => number): PsddNode =>
  "primes" in node ? { ...node, primes: node.primes.map(map), subs: node.subs.map(map) } : node;

/**
 * The distribution of independent variables, given that they satisfy the diagram.
 *
 * @param marginals - By variable, a positive weight for each state. By default all are equal, and
 * so every model is equally probable.
 */
export function psddFromSdd(sdd: Sdd, marginals?: readonly (readonly number[])[]): Psdd {
  if (sdd.nodes.at(-1) === false) {
    throw invalidData(
      "The rules contradict each other, so no row is possible. Correct or remove one.",
    );
  }
  const vtree = new VtreeIndex(sdd.vtree);
  const places = placesOf(sdd.nodes, vtree);
  const nodes: PsddNode[] = [];
  const logMasses: number[] = [];
  const made = new Map<number, number>();
  const ANYTHING = -1;

  function add(
    node: Omit<PsddTerminal, "weights"> | Omit<PsddDecision, "weights">,
    logs: number[],
  ): number {
    const largest = logs.reduce((a, b) => Math.max(a, b));
    // A possible row must not underflow into an impossible one.
    const masses = logs.map((log) => Math.exp(Math.max(-200, log - largest)));
    const total = masses.reduce((a, b) => a + b);
    logMasses.push(largest + Math.log(total));
    return nodes.push({ ...node, weights: masses.map((mass) => mass / total) }) - 1;
  }

  function build(index: number, place: number): number {
    const node = sdd.nodes[index];
    if (vtree.isLeaf(place)) {
      const variable = vtree.order[place / 2];
      const values =
        typeof node === "object" && "values" in node
          ? node.values
          : [...new Array(sdd.states[variable]).keys()];
      const logs = values.map((value) => Math.log(marginals?.[variable][value] ?? 1));
      return add({ variable, values }, logs);
    }
    let pairs = [places[index] < place ? [index, ANYTHING] : [ANYTHING, index]];
    if (typeof node === "object" && "primes" in node && places[index] === place) {
      pairs = node.primes
        .map((prime, at) => [prime, node.subs[at]])
        .filter(([, sub]) => sdd.nodes[sub] !== false);
    }
    const primes = pairs.map(([prime]) => lift(prime, vtree.left[place]));
    const subs = pairs.map(([, sub]) => lift(sub, vtree.right[place]));
    const logs = primes.map((prime, at) => logMasses[prime] + logMasses[subs[at]]);
    return add({ primes, subs }, logs);
  }

  /** The node that says the same as one of the diagram, over all the variables of `place`. */
  function lift(source: number, place: number): number {
    const index = sdd.nodes[source] === true ? ANYTHING : source;
    const key = (index + 1) * vtree.size + place;
    if (!made.has(key)) made.set(key, build(index, place));
    return made.get(key) as number;
  }
  lift(sdd.nodes.length - 1, vtree.root);
  return { states: sdd.states, vtree: sdd.vtree, nodes };
}
