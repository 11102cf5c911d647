import { limitExceeded } from "@tracta/core";

const MOST_CLIQUES = 1_000_000;

/** Bron and Kerbosch's search, with the pivot that leaves the fewest branches. */
export function findCliques(neighbours: readonly ReadonlySet<number>[]): number[][] {
  const cliques: number[][] = [];
  function extend(
    clique: readonly number[],
    open: readonly number[],
    closed: readonly number[],
  ): void {
    if (
      open.length + closed.length === 0 &&
      cliques.push(clique.toSorted((a, b) => a - b)) > MOST_CLIQUES
    )
      throw limitExceeded("The graph has more than a million maximal cliques. Use a sparser one.");
    let branches = open;
    for (const pivot of [...closed, ...open]) {
      const outside = open.filter((node) => !neighbours[pivot].has(node));
      if (outside.length < branches.length) branches = outside;
      if (branches.length <= 1) break;
    }
    const done = new Set<number>();
    for (const node of branches) {
      const adjacent = (other: number): boolean => neighbours[node].has(other);
      const later = open.filter((other) => adjacent(other) && !done.has(other));
      extend([...clique, node], later, [...closed, ...done].filter(adjacent));
      done.add(node);
    }
  }
  for (const [node, others] of neighbours.entries()) {
    extend(
      [node],
      [...others].filter((other) => other > node),
      [...others].filter((other) => other < node),
    );
  }
  return cliques;
}

/** The test of chordality by maximum cardinality search (Tarjan and Yannakakis, 1984). */
export function hasPerfectOrder(neighbours: readonly ReadonlySet<number>[]): boolean {
  const visited = new Uint8Array(neighbours.length);
  const earlier = neighbours.map((): number[] => []);
  // A node waits in the bucket of each count that it has had, and is taken from the highest.
  const buckets = [[...neighbours.keys()]];
  while (buckets.length > 0) {
    const node = buckets[buckets.length - 1].pop();
    if (node === undefined) buckets.pop();
    if (node === undefined || visited[node]) continue;
    visited[node] = 1;
    const latest = earlier[node].at(-1) as number;
    if (earlier[node].some((other) => other !== latest && !neighbours[latest].has(other)))
      return false;
    for (const other of neighbours[node]) {
      if (visited[other]) continue;
      const count = earlier[other].push(node);
      buckets[count] ??= [];
      buckets[count].push(other);
    }
  }
  return true;
}
