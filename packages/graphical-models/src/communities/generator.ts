import { invalidOption, is, limitExceeded, startWork } from "@tracta/core";
import { sumOf } from "@tracta/numerics";
import { adjacencyOf, Graph } from "../graphs/graph.js";

export interface BlockModel {
  /** The nodes in each community. */
  readonly sizes: readonly number[];
  /** The probability of an edge between two nodes of one community. */
  readonly within: number;
  /** The same for two nodes of different ones. */
  readonly between: number;
  readonly seed?: number;
}

const MOST_NODES = 10_000_000;
const MOST_EDGES = 40_000_000;

/** Draws a graph in time linear in its nodes and edges. Its nodes are "0", "1", ..., sorted by community. */
export function sampleBlockModel(model: BlockModel): { graph: Graph; labels: Int32Array } {
  const { random } = startWork(
    "sampleBlockModel",
    model,
    { within: is.real(0, 1), between: is.real(0, 1) },
    ["sizes"],
  );
  const { sizes, within, between } = model;
  if (
    !Array.isArray(sizes) ||
    !sizes.every((size) => Number.isInteger(size) && size > 0) ||
    !(within + between >= 0)
  )
    throw invalidOption(
      'A block model needs "sizes", which are whole numbers above 0, and the rates "within" and "between".',
    );
  const total = sumOf(sizes);
  const expected = sizes.reduce(
    (sum, size) => sum + (size * (within * (size - 1) + between * (total - size))) / 2,
    0,
  );
  if (total > MOST_NODES || expected > MOST_EDGES)
    throw limitExceeded(
      "A block model may have 10 million nodes and 40 million edges. Lower the sizes or the rates.",
    );

  const ends: number[] = [];
  /** Geometric gaps land only on the pairs that get an edge. */
  function link(node: number, from: number, to: number, rate: number): void {
    const logMiss = Math.log1p(-rate);
    for (let other = from - 1; rate > 0; ) {
      other += 1 + Math.floor(Math.log(1 - random.uniform()) / logMiss);
      if (other >= to) return;
      ends.push(node, other);
    }
  }
  const labels = new Int32Array(total);
  let node = 0;
  for (const [label, size] of sizes.entries()) {
    for (const end = node + size; node < end; node++) {
      labels[node] = label;
      link(node, node + 1, end, within);
      link(node, end, total, between);
    }
  }
  return { graph: new Graph(Array.from(labels.keys(), String), adjacencyOf(total, ends)), labels };
}
