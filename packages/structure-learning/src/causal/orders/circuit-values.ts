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

/** The variables of each node, rising: from `starts[node]` to `starts[node + 1]` in `variables`. */
export interface Scopes {
  readonly starts: Int32Array;
  readonly variables: Uint8Array;
}

const knownScopes = new WeakMap<OrderCircuit, Scopes>();

export function scopesOf(circuit: OrderCircuit): Scopes {
  const known = knownScopes.get(circuit);
  if (known) return known;
  const count = circuit.variables.length;
  const starts = new Int32Array(count + 1);
  const halves = (node: number): number[] =>
    isLeaf(circuit, node)
      ? []
      : [circuit.firsts[circuit.starts[node]], circuit.seconds[circuit.starts[node]]];
  for (let node = 0; node < count; node++) {
    const size = halves(node).reduce((sum, half) => sum + starts[half + 1] - starts[half], 0);
    starts[node + 1] = starts[node] + (size || 1);
  }
  const variables = new Uint8Array(starts[count]);
  for (let node = 0; node < count; node++) {
    let end = starts[node];
    variables[end] = circuit.variables[node];
    for (const half of halves(node))
      for (let at = starts[half]; at < starts[half + 1]; at++) variables[end++] = variables[at];
    variables.subarray(starts[node], end).sort();
  }
  knownScopes.set(circuit, { starts, variables });
  return { starts, variables };
}

/** One pass upwards. */
export class CircuitValues {
  readonly logs: Float64Array;
  /** The probability of each split, given its node. */
  readonly shares: Float64Array;
  readonly root: number;
  #reach: Float64Array | undefined;

  constructor(
    readonly circuit: OrderCircuit,
    leaf: (variable: number, mask: number) => number,
    maximize = false,
  ) {
    const { starts, variables, masks, logWeights, firsts, seconds } = circuit;
    const logs = new Float64Array(variables.length);
    const shares = new Float64Array(firsts.length);
    for (let node = 0; node < logs.length; node++) {
      const start = starts[node];
      const end = starts[node + 1];
      let largest = start === end ? leaf(variables[node], masks[node]) : -Infinity;
      for (let split = start; split < end; split++) {
        shares[split] = logWeights[split] + logs[firsts[split]] + logs[seconds[split]];
        largest = Math.max(largest, shares[split]);
      }
      let total = 0;
      for (let split = start; split < end; split++) {
        shares[split] = largest === -Infinity ? 0 : Math.exp(shares[split] - largest);
        total += shares[split];
      }
      for (let split = start; split < end && total > 0; split++) shares[split] /= total;
      logs[node] = total > 0 && !maximize ? largest + Math.log(total) : largest;
    }
    this.logs = logs;
    this.shares = shares;
    this.root = logs.length - 1;
  }

  /** The probability that each node is used. */
  reach(): Float64Array {
    if (this.#reach) return this.#reach;
    const { starts, firsts, seconds } = this.circuit;
    const reach = new Float64Array(this.logs.length);
    reach[this.root] = 1;
    for (let node = this.root; node >= 0; node--) {
      if (!(reach[node] > NEGLIGIBLE_FLOW)) continue;
      for (let split = starts[node]; split < starts[node + 1]; split++) {
        const flow = reach[node] * this.shares[split];
        reach[firsts[split]] += flow;
        reach[seconds[split]] += flow;
      }
    }
    this.#reach = reach;
    return reach;
  }

  /** The probability that `from` comes before `to`, at `to * size + from`. */
  precedence(size: number): Float64Array {
    const { starts, firsts, seconds } = this.circuit;
    const { starts: begins, variables } = scopesOf(this.circuit);
    const reach = this.reach();
    const chances = new Float64Array(size * size);
    for (let node = 0; node <= this.root; node++) {
      if (!(reach[node] > NEGLIGIBLE_FLOW)) continue;
      for (let split = starts[node]; split < starts[node + 1]; split++) {
        const flow = reach[node] * this.shares[split];
        const first = firsts[split];
        const second = seconds[split];
        for (let to = begins[second]; to < begins[second + 1]; to++) {
          for (let from = begins[first]; from < begins[first + 1]; from++)
            chances[variables[to] * size + variables[from]] += flow;
        }
      }
    }
    return chances;
  }

  /** Draws orders. Without `random`, it takes the heaviest split each time. */
  walker(): (random?: Random) => number[] {
    const { starts, firsts, seconds, variables } = this.circuit;
    const walk = (node: number, order: number[], random?: Random): void => {
      if (isLeaf(this.circuit, node)) return void order.push(variables[node]);
      const own = this.shares.subarray(starts[node], starts[node + 1]);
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
}
