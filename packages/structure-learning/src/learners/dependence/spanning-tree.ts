import type { Task } from "@tracta/core";

/** A tree over columns. */
export interface Tree {
  /** -1 for the root. */
  readonly parents: Int32Array;
  /** Every column after its parent, starting with the root. */
  readonly order: Int32Array;
}

/**
 * Prim's maximum spanning tree. It asks for each pair once and stores none, so memory stays linear.
 * A pair of weight zero is still an edge. It yields after each node, to let the caller pause.
 */
export function* growTree(
  size: number,
  weight: (a: number, b: number) => number,
): Generator<number, Int32Array> {
  const parents = new Int32Array(size).fill(-1);
  const best = new Float64Array(size).fill(-Infinity);
  const outside = Array.from({ length: size - 1 }, (_, at) => at + 1);
  for (let newest = 0; outside.length > 0; ) {
    let next = 0;
    for (let at = 0; at < outside.length; at++) {
      const column = outside[at];
      const value = weight(newest, column);
      // On a tie the newest wins, so that unrelated columns do not all crowd around one.
      if (value >= best[column]) [best[column], parents[column]] = [value, newest];
      if (best[column] > best[outside[next]]) next = at;
    }
    [newest] = outside.splice(next, 1);
    yield 1 - (outside.length / size) ** 2;
  }
  return parents;
}

function walkFrom(neighbours: readonly number[][], root: number): Tree {
  const parents = new Int32Array(neighbours.length).fill(-1);
  const order = [root];
  for (const column of order) {
    for (const neighbour of neighbours[column]) {
      if (neighbour === parents[column]) continue;
      parents[neighbour] = column;
      order.push(neighbour);
    }
  }
  return { parents, order: Int32Array.from(order) };
}

/** Roots a tree at its centre, which makes it as shallow as it can be. */
export function centreTree(parents: Int32Array): Tree {
  const neighbours = Array.from(parents, (): number[] => []);
  for (const [column, parent] of parents.entries()) {
    if (parent < 0) continue;
    neighbours[column].push(parent);
    neighbours[parent].push(column);
  }
  const fromEnd = walkFrom(neighbours, walkFrom(neighbours, 0).order[parents.length - 1]);
  const path = [fromEnd.order[parents.length - 1]];
  for (const column of path) if (fromEnd.parents[column] >= 0) path.push(fromEnd.parents[column]);
  return walkFrom(neighbours, path[path.length >> 1]);
}

export async function spanningTree(
  size: number,
  weight: (a: number, b: number) => number,
  task: Task,
): Promise<Tree> {
  const growing = growTree(size, weight);
  for (let step = growing.next(); ; step = growing.next()) {
    if (step.done) return centreTree(step.value);
    if (size > 200) task.report("Finding dependent columns", step.value);
    await task.pause();
  }
}
