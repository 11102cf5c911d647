import type { Parents } from "../model/graph.js";
import { Dag } from "./dag.js";

/** A graph of which only some edges have a direction yet. */
export class Pattern {
  readonly dag: Dag;
  readonly #adjacent: readonly ReadonlySet<number>[];
  readonly #open: Set<number>[];
  readonly #allows: (from: number, to: number) => boolean;

  constructor(
    adjacent: readonly ReadonlySet<number>[],
    allows: (from: number, to: number) => boolean = () => true,
  ) {
    this.dag = new Dag(adjacent.map(() => []));
    this.#adjacent = adjacent;
    this.#open = adjacent.map((others) => new Set(others));
    this.#allows = allows;
  }

  get undirected(): [number, number][] {
    return this.#open.flatMap((others, a) =>
      [...others].filter((b) => a < b).map((b): [number, number] => [a, b]),
    );
  }

  /** Gives an open edge its direction, unless that closes a cycle or is not allowed. */
  direct(from: number, to: number): boolean {
    if (!this.#open[from].has(to) || !this.#allows(from, to) || this.dag.reaches(to, from)) {
      return false;
    }
    this.#open[from].delete(to);
    this.#open[to].delete(from);
    this.dag.toggle(from, to);
    return true;
  }

  /** Directs every edge whose other direction would add a collider or a cycle (Meek, 1995). */
  propagate(): void {
    for (let changed = true; changed; ) {
      changed = false;
      for (const [a, b] of this.undirected) {
        if (this.#isCompelled(a, b) && this.direct(a, b)) changed = true;
        else if (this.#isCompelled(b, a) && this.direct(b, a)) changed = true;
      }
    }
  }

  #isCompelled(a: number, b: number): boolean {
    const { parents } = this.dag;
    const apart = (c: number, d: number): boolean => c !== d && !this.#adjacent[c].has(d);
    if (parents[a].some((c) => apart(c, b)) || this.dag.reaches(a, b)) return true;
    const beside = parents[b].filter((c) => this.#adjacent[a].has(c));
    const loose = (c: number): boolean => this.#open[a].has(c);
    return beside.some(
      (c) =>
        (loose(c) && beside.some((d) => loose(d) && apart(c, d))) ||
        parents[c].some((d) => loose(d) && apart(d, b)),
    );
  }
}

/**
 * The edges, from parent to child, that point the other way in some equivalent graph.
 *
 * @param isKnown - Whether the direction of an edge was given.
 */
export function reversibleEdges(
  parents: Parents,
  isKnown = (_parent: number, _child: number): boolean => false,
): [number, number][] {
  const adjacent = parents.map((list) => new Set(list));
  for (const [child, list] of parents.entries()) for (const at of list) adjacent[at].add(child);
  const pattern = new Pattern(adjacent);
  for (const [child, list] of parents.entries()) {
    for (const parent of list) {
      const collides = list.some((other) => other !== parent && !adjacent[parent].has(other));
      if (collides || isKnown(parent, child)) pattern.direct(parent, child);
    }
  }
  pattern.propagate();
  return pattern.undirected.map(([a, b]) => (parents[b].includes(a) ? [a, b] : [b, a]));
}
