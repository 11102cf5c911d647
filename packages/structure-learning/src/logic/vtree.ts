import { invalidOption, limitExceeded } from "@tracta/core";

/** A binary tree with one variable, counted from 0, at each leaf. */
export type Vtree = number | readonly [left: Vtree, right: Vtree];

/** Joins subtrees, or variables, into a tree of the least depth, keeping their order. */
export function balancedVtree(parts: readonly Vtree[]): Vtree {
  if (parts.length === 0) throw invalidOption("A vtree needs a variable.");
  if (parts.length === 1) return parts[0];
  const half = parts.length >> 1;
  return [balancedVtree(parts.slice(0, half)), balancedVtree(parts.slice(half))];
}

/** The variables from left to right. */
export function variablesOf(vtree: Vtree): number[] {
  const variables: number[] = [];
  for (const stack = [vtree]; stack.length > 0; ) {
    const top = stack.pop() as Vtree;
    if (typeof top === "number") variables.push(top);
    else if (Array.isArray(top) && top.length === 2) stack.push(top[1], top[0]);
    else throw invalidOption("A vtree is a variable's number, or a pair of vtrees.");
  }
  return variables;
}

/** Work on a vtree recurses along its depth. */
export const MAX_VTREE_DEPTH = 1000;

/**
 * A vtree with its nodes numbered from left to right. Leaves have the even numbers, and a subtree
 * is a run of numbers.
 */
export class VtreeIndex {
  readonly root: number;
  /** The variables from left to right; that of leaf `node` is at `node / 2`. */
  readonly order: readonly number[];
  /** By variable. */
  readonly leafOf: Int32Array;
  /** By node; -1 where there is none. */
  readonly left: Int32Array;
  readonly right: Int32Array;
  readonly parent: Int32Array;
  /** The leftmost and the rightmost leaf below each node. */
  readonly first: Int32Array;
  readonly last: Int32Array;
  /** All nodes, children before parents. */
  readonly upward: number[] = [];

  constructor(readonly tree: Vtree) {
    this.order = variablesOf(tree);
    const count = this.order.length;
    this.leafOf = new Int32Array(count).fill(-1);
    for (const [place, variable] of this.order.entries()) {
      if (this.leafOf[variable] !== -1) {
        throw invalidOption(
          `A vtree of ${count} leaves must hold each of the first ${count} variables once.`,
        );
      }
      this.leafOf[variable] = 2 * place;
    }
    const byNode = (): Int32Array => new Int32Array(2 * count - 1).fill(-1);
    this.left = byNode();
    this.right = byNode();
    this.parent = byNode();
    this.first = byNode();
    this.last = byNode();
    this.root = this.#number(tree, 0, 0);
  }

  get size(): number {
    return this.left.length;
  }

  isLeaf(node: number): boolean {
    return node % 2 === 0;
  }

  covers(node: number, other: number): boolean {
    return other >= this.first[node] && other <= this.last[node];
  }

  /** The lowest node that covers both. */
  meet(node: number, other: number): number {
    let above = node;
    while (!this.covers(above, other)) above = this.parent[above];
    return above;
  }

  #number(tree: Vtree, first: number, depth: number): number {
    if (depth > MAX_VTREE_DEPTH) {
      throw limitExceeded(
        `The vtree is more than ${MAX_VTREE_DEPTH} levels deep. Use a more balanced one.`,
      );
    }
    let node = first;
    let last = first;
    if (typeof tree !== "number") {
      const left = this.#number(tree[0], first, depth + 1);
      node = this.last[left] + 1;
      const right = this.#number(tree[1], node + 1, depth + 1);
      [this.left[node], this.right[node], last] = [left, right, this.last[right]];
      [this.parent[left], this.parent[right]] = [node, node];
    }
    [this.first[node], this.last[node]] = [first, last];
    this.upward.push(node);
    return node;
  }
}
