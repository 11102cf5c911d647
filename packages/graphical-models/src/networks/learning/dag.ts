import { type Parents, topologicalOrder } from "../model/graph.js";

/** What a learned graph must obey. */
export interface Constraints {
  readonly required: Parents;
  isForbidden(from: number, to: number): boolean;
  readonly maxParents: number;
}

/** A directed acyclic graph under edit. Lists of parents are ascending, and replaced on a change. */
export class Dag {
  readonly parents: (readonly number[])[];
  readonly #words: number;
  /** A row of bits for each variable, worked out when it is first needed after a change. */
  #ancestors: Int32Array | undefined;

  constructor(parents: Parents) {
    this.parents = [...parents];
    this.#words = Math.ceil(parents.length / 32);
  }

  has(from: number, to: number): boolean {
    return this.parents[to].includes(from);
  }

  /** Adds the edge, or removes it if it is there. */
  toggle(from: number, to: number): void {
    const others = this.parents[to].filter((parent) => parent !== from);
    this.parents[to] = this.has(from, to) ? others : [...others, from].sort((a, b) => a - b);
    this.#ancestors = undefined;
  }

  reaches(from: number, to: number): boolean {
    this.#ancestors ??= this.#findAncestors();
    return (this.#ancestors[to * this.#words + (from >> 5)] & (1 << from)) !== 0;
  }

  /** Whether turning an edge round leaves the graph without a cycle. */
  canReverse(from: number, to: number): boolean {
    return !this.parents[to].some((other) => this.reaches(from, other));
  }

  #findAncestors(): Int32Array {
    const words = this.#words;
    const bits = new Int32Array(this.parents.length * words);
    for (const child of topologicalOrder(this.parents)) {
      for (const parent of this.parents[child]) {
        for (let at = 0; at < words; at++) bits[child * words + at] |= bits[parent * words + at];
        bits[child * words + (parent >> 5)] |= 1 << parent;
      }
    }
    return bits;
  }
}
