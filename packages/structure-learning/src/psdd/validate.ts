import { createEngine } from "@tracta/circuits";
import { invalidModel, type TractaError } from "@tracta/core";
import { MAX_VTREE_DEPTH, type Vtree } from "../logic/vtree.js";
import { psddToCircuit } from "./circuit.js";
import type { Psdd, PsddNode } from "./psdd.js";
import { sum } from "./rows.js";

interface Place {
  readonly tree: Vtree;
  readonly depth: number;
  parent?: Place;
}

/** Finds the vtree of a PSDD from its nodes, as they come. */
export class Splits {
  readonly #places: Place[] = [];
  readonly #leaves = new Map<number, Place>();

  /** That of the latest node. */
  get vtree(): Vtree {
    return this.#places[this.#places.length - 1].tree;
  }

  /** @returns What is wrong with the node, if it fits no vtree together with the earlier ones. */
  add(node: PsddNode): string | undefined {
    if ("variable" in node) {
      const leaf = this.#leaves.get(node.variable) ?? { tree: node.variable, depth: 0 };
      this.#leaves.set(node.variable, leaf);
      this.#places.push(leaf);
      return undefined;
    }
    const [left, right] = [node.primes, node.subs].map((children) => {
      const place = this.#places[children[0]];
      return children.every((child) => this.#places[child] === place) ? place : undefined;
    });
    if (!left || !right) return "its primes, and its subs, must all be over the same variables";
    if (left !== right && !left.parent && !right.parent) {
      left.parent = { tree: [left.tree, right.tree], depth: Math.max(left.depth, right.depth) + 1 };
      right.parent = left.parent;
    }
    const [one, other] = (left.parent?.tree ?? []) as readonly Vtree[];
    if (!left.parent || one !== left.tree || other !== right.tree) {
      return "it does not split its variables as the other nodes do, so they share no vtree";
    }
    if (left.parent.depth > MAX_VTREE_DEPTH)
      return `it is more than ${MAX_VTREE_DEPTH} levels deep`;
    this.#places.push(left.parent);
    return undefined;
  }
}

function shapeFault(node: PsddNode, states: readonly number[]): string | undefined {
  const { weights } = node;
  const lists = "primes" in node ? [node.primes, node.subs] : [node.values];
  if (lists.some(({ length }) => length !== weights.length))
    return "it needs one weight for each element";
  if (weights.some((weight) => !(weight >= 0)) || Math.abs(sum(weights) - 1) > 1e-6) {
    return "its weights must be probabilities that sum to 1";
  }
  if ("primes" in node) return undefined;
  const known = node.values.filter(
    (value) => Number.isInteger(value) && value >= 0 && value < states[node.variable],
  );
  return new Set(known).size === weights.length
    ? undefined
    : "it needs distinct states of its variable";
}

/**
 * Refuses anything but a PSDD: each node has a distribution as its weights, fits the vtree, and has
 * no two elements that one row satisfies.
 */
export async function checkPsdd(psdd: Psdd): Promise<void> {
  const invalid = (problem: string): TractaError => invalidModel(`This is not a PSDD: ${problem}.`);
  const splits = new Splits();
  for (const [at, node] of psdd.nodes.entries()) {
    const fault = shapeFault(node, psdd.states) ?? splits.add(node);
    if (fault) throw invalid(`at node ${at}, ${fault}`);
  }
  if (psdd.nodes.length === 0 || JSON.stringify(splits.vtree) !== JSON.stringify(psdd.vtree)) {
    throw invalid("its nodes do not follow its vtree");
  }
  const compiled = await (await createEngine()).compile(psddToCircuit(psdd));
  if (!compiled.deterministic)
    throw invalid("the elements of some node are not shown to exclude each other");
}
