import { quote, quoteList, TractaError } from "@tracta/core";
import { findCliques, hasPerfectOrder } from "./cliques.js";

/** The two ends of an undirected edge. */
export type Pair = readonly [string, string];

/** Compressed rows: the neighbours of node `i`, ascending, are `targets` from `offsets[i]` up to `offsets[i + 1]`. */
export interface Adjacency {
  readonly offsets: Int32Array;
  readonly targets: Int32Array;
  /** Above 0, for each entry of `targets`. Absent if all edges weigh the same. */
  readonly weights?: Float64Array;
}

export const neighboursOf = ({ offsets, targets }: Adjacency, node: number): Int32Array =>
  targets.subarray(offsets[node], offsets[node + 1]);

/** From the ends of all edges, two by two. Self-loops and repeats are dropped. */
export function adjacencyOf(size: number, ends: ArrayLike<number>): Adjacency {
  const offsets = new Int32Array(size + 1);
  for (let at = 0; at < ends.length; at++) offsets[ends[at] + 1]++;
  for (let node = 0; node < size; node++) offsets[node + 1] += offsets[node];
  const unsorted = new Int32Array(ends.length);
  const targets = new Int32Array(ends.length);
  let next = offsets.slice();
  for (let at = 0; at < ends.length; at++) unsorted[next[ends[at]]++] = ends[at ^ 1];
  // The matrix is its own transpose, and transposing it sorts each row.
  next = offsets.slice();
  for (let node = 0; node < size; node++) {
    for (let at = offsets[node]; at < offsets[node + 1]; at++) {
      const other = unsorted[at];
      const repeated = next[other] > offsets[other] && targets[next[other] - 1] === node;
      if (other !== node && !repeated) targets[next[other]++] = node;
    }
  }
  let kept = 0;
  for (let node = 0; node < size; node++) {
    targets.copyWithin(kept, offsets[node], next[node]);
    const degree = next[node] - offsets[node];
    offsets[node] = kept;
    kept += degree;
  }
  offsets[size] = kept;
  return { offsets, targets: kept < targets.length ? targets.slice(0, kept) : targets };
}

/** The nodes that some starting ones reach without entering a seen one. They are marked as seen. */
function spread(adjacency: Adjacency, start: readonly number[], seen: Uint8Array): number[] {
  const reached = start.filter((node) => !seen[node]);
  for (const node of reached) seen[node] = 1;
  for (const node of reached) {
    for (const other of neighboursOf(adjacency, node)) {
      if (!seen[other]) reached.push(other);
      seen[other] = 1;
    }
  }
  return reached;
}

/** From the largest down, each in ascending order. */
export function componentsOf(adjacency: Adjacency): number[][] {
  const seen = new Uint8Array(adjacency.offsets.length - 1);
  const found: number[][] = [];
  for (let node = 0; node < seen.length; node++)
    if (!seen[node]) found.push(spread(adjacency, [node], seen).sort((a, b) => a - b));
  return found.sort((a, b) => b.length - a.length);
}

/** Finds the positions of names, or refuses with the known ones. */
export function finderOf(
  names: readonly string[],
  noun: "node" | "column",
): (name: string) => number {
  let positions: Map<string, number> | undefined;
  return (name) => {
    positions ??= new Map(names.map((known, at) => [known, at]));
    const position = positions.get(String(name)) ?? positions.get(String(name).normalize());
    if (position !== undefined) return position;
    throw new TractaError(
      noun === "node" ? "unknown-name" : "unknown-column",
      `There is no ${noun} ${quote(String(name))}. The ${noun}s are ${quoteList(names)}.`,
    );
  };
}

/** An undirected graph over named nodes, without self-loops or repeated edges. `toGraph` and `readGraph` make one. */
export class Graph implements Adjacency {
  readonly offsets: Int32Array;
  readonly targets: Int32Array;
  readonly weights?: Float64Array;
  readonly #find: (name: string) => number;

  constructor(
    readonly nodes: readonly string[],
    { offsets, targets, weights }: Adjacency,
  ) {
    this.offsets = offsets;
    this.targets = targets;
    this.weights = weights;
    this.#find = finderOf(nodes, "node");
  }

  get edgeCount(): number {
    return this.targets.length / 2;
  }

  /** Each edge once. */
  edges(): Pair[] {
    const pairs: Pair[] = [];
    for (const [node, name] of this.nodes.entries()) {
      for (const other of neighboursOf(this, node))
        if (other > node) pairs.push([name, this.nodes[other]]);
    }
    return pairs;
  }

  neighbours(node: string): string[] {
    return this.#named(neighboursOf(this, this.#find(node)));
  }

  /** The connected parts, from the largest down. */
  components(): string[][] {
    return componentsOf(this).map((nodes) => this.#named(nodes));
  }

  /** Whether every path between two sets of nodes passes through a third. In a Markov network they are then independent given it. */
  separated(
    first: string | readonly string[],
    second: string | readonly string[],
    given: readonly string[] = [],
  ): boolean {
    const [from, to, blocked] = [first, second, given].map((names) =>
      [names].flat().map(this.#find),
    );
    const seen = new Uint8Array(this.nodes.length);
    for (const node of blocked) seen[node] = 1;
    const reached = new Set(spread(this, from, seen));
    return !to.some((node) => reached.has(node));
  }

  /** @throws TractaError `limit-exceeded` past a million cliques. */
  maximalCliques(): string[][] {
    return findCliques(this.#neighbourSets()).map((nodes) => this.#named(nodes));
  }

  /** Whether every cycle of four or more nodes has a chord. */
  isChordal(): boolean {
    return hasPerfectOrder(this.#neighbourSets());
  }

  #neighbourSets(): Set<number>[] {
    return this.nodes.map((_, node) => new Set(neighboursOf(this, node)));
  }

  #named(nodes: ArrayLike<number>): string[] {
    return Array.from(nodes, (node) => this.nodes[node]);
  }
}
