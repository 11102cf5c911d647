import type { Random } from "@tracta/core";
import { NEGLIGIBLE_FLOW } from "./orders.js";

/**
 * A node orders a set of variables, given which others come earlier. A leaf holds one variable. Any
 * other node is a sum over splits, each the product of a node for the first half and one for the
 * second. Children precede their parents, and the root is last.
 */
export interface OrderCircuit {
  /** By node, where its splits start; then their number. A leaf has none. */
  readonly starts: Int32Array;
  /** By node, a leaf's variable and mask. */
  readonly variables: Int32Array;
  readonly masks: Int32Array;
  /** By split. */
  readonly firsts: Int32Array;
  readonly seconds: Int32Array;
  readonly logWeights: Float64Array;
}

export const isLeaf = ({ starts }: OrderCircuit, node: number): boolean =>
  starts[node] === starts[node + 1];

/** One pass upwards. */
export class CircuitValues {
  readonly logs: Float64Array;
  readonly root: number;

  constructor(
    readonly circuit: OrderCircuit,
    leaf: (variable: number, mask: number) => number,
    maximize = false,
  ) {
    const { starts, variables, masks } = circuit;
    this.logs = new Float64Array(variables.length);
    this.root = variables.length - 1;
    for (let node = 0; node <= this.root; node++) {
      let largest = isLeaf(circuit, node) ? leaf(variables[node], masks[node]) : -Infinity;
      for (let split = starts[node]; split < starts[node + 1]; split++)
        largest = Math.max(largest, this.#term(split));
      let total = 0;
      for (let split = starts[node]; split < starts[node + 1] && !maximize; split++)
        total += Math.exp(this.#term(split) - largest);
      this.logs[node] = total > 0 ? largest + Math.log(total) : largest;
    }
  }

  /** The probability of a split, given its node. */
  share(node: number, split: number): number {
    return Math.exp(this.#term(split) - this.logs[node]);
  }

  /** The probability that each node is used. */
  reach(): Float64Array {
    const { starts, firsts, seconds } = this.circuit;
    const reach = new Float64Array(this.logs.length);
    reach[this.root] = 1;
    for (let node = this.root; node >= 0; node--) {
      if (!(reach[node] > NEGLIGIBLE_FLOW)) continue;
      for (let split = starts[node]; split < starts[node + 1]; split++) {
        const flow = reach[node] * this.share(node, split);
        reach[firsts[split]] += flow;
        reach[seconds[split]] += flow;
      }
    }
    return reach;
  }

  /** The probability that `from` comes before `to`, at `to * size + from`. */
  precedence(size: number): Float64Array {
    const { starts, firsts, seconds, variables } = this.circuit;
    const reach = this.reach();
    const members: number[][] = [];
    const chances = new Float64Array(size * size);
    for (let node = 0; node <= this.root; node++) {
      members[node] = isLeaf(this.circuit, node)
        ? [variables[node]]
        : [...members[firsts[starts[node]]], ...members[seconds[starts[node]]]];
      if (!(reach[node] > NEGLIGIBLE_FLOW)) continue;
      for (let split = starts[node]; split < starts[node + 1]; split++) {
        const flow = reach[node] * this.share(node, split);
        for (const to of members[seconds[split]]) {
          for (const from of members[firsts[split]]) chances[to * size + from] += flow;
        }
      }
    }
    return chances;
  }

  /** Draws orders. Without `random`, it takes the heaviest split each time. */
  walker(): (random?: Random) => number[] {
    const { starts, firsts, seconds, variables } = this.circuit;
    const shares: Float64Array[] = [];
    const walk = (node: number, order: number[], random?: Random): void => {
      if (isLeaf(this.circuit, node)) return void order.push(variables[node]);
      shares[node] ??= new Float64Array(starts[node + 1] - starts[node]).map((_, at) =>
        this.share(node, starts[node] + at),
      );
      const own = shares[node];
      const split =
        starts[node] +
        (random ? random.choose(own) : own.indexOf(own.reduce((a, b) => Math.max(a, b))));
      walk(firsts[split], order, random);
      walk(seconds[split], order, random);
    };
    return (random) => {
      const order: number[] = [];
      walk(this.root, order, random);
      return order;
    };
  }

  #term(split: number): number {
    const { logWeights, firsts, seconds } = this.circuit;
    return logWeights[split] + this.logs[firsts[split]] + this.logs[seconds[split]];
  }
}
