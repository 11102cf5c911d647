import { sizeOf } from "@tracta/numerics";
import { type Graph, mapsOf, type Node, type NodeValues, tableSize } from "./graph.js";

/** For one example. Activation functions are not counted. */
export interface Cost {
  readonly multiplications: number;
  /** One for each weight, zero or not, as the paper counts. */
  readonly additions: number;
  /** Without the ternary weights that are zero, which the kernel skips. */
  readonly nonZeroAdditions: number;
  /** Two bits for a ternary weight, and four bytes for a real. */
  readonly bytes: number;
}

export interface CostReport extends Cost {
  readonly layers: readonly (Cost & { readonly name: string; readonly original: Cost })[];
  /** The same network with ordinary layers. */
  readonly original: Cost;
  /** The share of its multiplications that is saved. */
  readonly reduction: number;
}

const total = (costs: readonly Cost[]): Cost => {
  const sum = (key: keyof Cost): number => costs.reduce((all, cost) => all + cost[key], 0);
  return {
    multiplications: sum("multiplications"),
    additions: sum("additions"),
    nonZeroAdditions: sum("nonZeroAdditions"),
    bytes: sum("bytes"),
  };
};

/** The multiplications and additions outside a layer's maps. */
function elementwise({ nodes, shapes }: Graph, index: number): [number, number] {
  const node = nodes[index];
  const size = sizeOf(shapes[index]);
  if (node.op === "normalize") return [size, size];
  if (node.op === "mean") return [size, size * (sizeOf(node.size) - 1)];
  if (node.op === "add") return [0, size * (node.from.length - 1)];
  const cells = node.op === "lstm" ? shapes[node.from[0]][0] * node.outputs : 0;
  return [3 * cells, cells];
}

function costOf(graph: Graph, index: number, values?: NodeValues): Cost {
  const [multiplications, additions] = elementwise(graph, index);
  const maps = mapsOf(graph, index).map(({ form, inputs, units, outputs, uses }, at): Cost => {
    const sizes = [inputs * units, form === "strassen" ? units * outputs : 0];
    const weights = sizes[0] + sizes[1];
    const own = form === "full" ? undefined : values?.maps[at];
    let zeros = 0;
    for (const signs of [own?.first, own?.second])
      for (const sign of signs ?? []) zeros += Number(sign === 0);
    const packed = Math.ceil(sizes[0] / 4) + Math.ceil(sizes[1] / 4) + 4 * units;
    return {
      multiplications: uses * (form === "full" ? weights : units),
      additions: uses * weights,
      nonZeroAdditions: uses * (weights - zeros),
      bytes: (form === "full" ? 4 * weights : packed) + 4 * outputs,
    };
  });
  const bytes = 4 * tableSize(graph, index);
  return total([...maps, { multiplications, additions, nonZeroAdditions: additions, bytes }]);
}

export function reportCost(graph: Graph, values: readonly NodeValues[]): CostReport {
  const nodes = graph.nodes.map((node) => ({ ...node, form: "full", patch: 1, groups: 1 }) as Node);
  const layers = nodes
    .map(({ name }, index) => ({
      name,
      ...costOf(graph, index, values[index]),
      original: costOf({ ...graph, nodes }, index),
    }))
    .filter(({ additions, bytes }) => additions + bytes > 0);
  const own = total(layers);
  const original = total(layers.map((layer) => layer.original));
  const reduction = original.multiplications && 1 - own.multiplications / original.multiplications;
  return { ...own, layers, original, reduction };
}
