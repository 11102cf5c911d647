/**
 * Sentential decision diagrams (Darwiche, "SDD: A New Canonical Representation of Propositional
 * Knowledge Bases", 2011), compressed and trimmed. A variable may have any number of states: the
 * node at its leaf is a set of them, which for two states is a literal.
 */
import { limitExceeded, option, type TractaError } from "@tracta/core";
import type { VtreeIndex } from "./vtree.js";

export const FALSE = 0;
export const TRUE = 1;

export const DEFAULT_MAX_NODES = 1_000_000;
/** What the node budget also allows, per node, so that it bounds memory and time. */
const ELEMENTS_PER_NODE = 16;
const STEPS_PER_NODE = 200;

/** An operation, as the constant that decides its result. */
type Operation = typeof FALSE | typeof TRUE;

function mix(hash: number, value: number): number {
  const product = Math.imul(hash ^ value, 0x9e3779b1);
  return product ^ (product >>> 15);
}

/** Makes nodes, which are numbers. Equivalent formulas get the same one. */
export class SddManager {
  /** By node, its vtree node; -1 for the constants. */
  readonly places: number[] = [-1, -1];
  /** By node at a leaf, its states as bits. */
  readonly masks = new Map<number, bigint>();
  /** Primes and subs in turn. Those of a node run from its start to the next node's. */
  #pool = new Int32Array(1024);
  readonly #starts: number[] = [0, 0, 0];
  readonly #negations: number[] = [TRUE, FALSE];
  readonly #leaves = new Map<string, number>();
  /** Decision nodes by their hash, with linear probing. */
  #unique = new Int32Array(1024);
  /** Two operands and their result. A newer entry replaces an older one. */
  #cache = new Int32Array(3 * 2 ** 12);
  #steps = 0;

  constructor(
    readonly vtree: VtreeIndex,
    readonly states: readonly number[],
    readonly maxNodes: number = DEFAULT_MAX_NODES,
  ) {}

  /** A node's primes and subs in turn. */
  elementsOf(node: number): Int32Array {
    return this.#pool.subarray(this.#starts[node], this.#starts[node + 1]);
  }

  /** The statement that a variable is in one of the states whose bits are set. */
  among(variable: number, mask: bigint): number {
    if (mask === 0n) return FALSE;
    if (mask === this.#everyState(variable)) return TRUE;
    const key = `${variable} ${mask.toString(32)}`;
    let node = this.#leaves.get(key);
    if (node === undefined) {
      node = this.#add(this.vtree.leafOf[variable], []);
      this.#leaves.set(key, node);
      this.masks.set(node, mask);
    }
    return node;
  }

  and(a: number, b: number): number {
    return this.#apply(a, b, FALSE);
  }

  or(a: number, b: number): number {
    return this.#apply(a, b, TRUE);
  }

  not(node: number): number {
    if (this.#negations[node] >= 0) return this.#negations[node];
    const place = this.places[node];
    let negation: number;
    if (this.vtree.isLeaf(place)) {
      const variable = this.vtree.order[place / 2];
      negation = this.among(variable, this.#everyState(variable) ^ this.#maskOf(node));
    } else {
      const elements = Array.from(this.elementsOf(node));
      for (let at = 1; at < elements.length; at += 2) elements[at] = this.not(elements[at]);
      negation = this.decide(place, elements);
    }
    [this.#negations[node], this.#negations[negation]] = [negation, node];
    return negation;
  }

  /** The node of these primes and subs. The primes must partition the left side's assignments. */
  decide(place: number, elements: readonly number[]): number {
    const merged = this.#compress(elements);
    if (merged.length === 2) return merged[1];
    if (merged.length === 4 && merged[1] === FALSE && merged[3] === TRUE) return merged[2];

    const mask = this.#unique.length - 1;
    let slot = merged.reduce(mix, place) & mask;
    for (; this.#unique[slot] !== 0; slot = (slot + 1) & mask) {
      if (this.#holds(this.#unique[slot], merged)) return this.#unique[slot];
    }
    const node = this.#add(place, merged);
    this.#unique[slot] = node;
    if (2 * node > mask) this.#widenTables();
    return node;
  }

  #everyState(variable: number): bigint {
    return (1n << BigInt(this.states[variable])) - 1n;
  }

  #maskOf(node: number): bigint {
    return this.masks.get(node) as bigint;
  }

  #holds(node: number, elements: readonly number[]): boolean {
    const start = this.#starts[node];
    if (this.#starts[node + 1] - start !== elements.length) return false;
    for (let at = 0; at < elements.length; at++) {
      if (this.#pool[start + at] !== elements[at]) return false;
    }
    return true;
  }

  /** Sorts elements by sub, and unites the primes of equal subs. */
  #compress(elements: readonly number[]): number[] {
    const order: number[] = [];
    for (let at = 0; at < elements.length; at += 2) order.push(at);
    order.sort((a, b) => elements[a + 1] - elements[b + 1]);
    if (elements[order[0] + 1] === elements[order[order.length - 1] + 1]) {
      return [TRUE, elements[1]];
    }
    const merged: number[] = [];
    for (const at of order) {
      const end = merged.length;
      if (end === 0 || merged[end - 1] !== elements[at + 1]) {
        merged.push(elements[at], elements[at + 1]);
      } else merged[end - 2] = this.or(merged[end - 2], elements[at]);
    }
    return merged;
  }

  #add(place: number, elements: readonly number[]): number {
    const start = this.#starts[this.places.length];
    const end = start + elements.length;
    if (this.places.length >= this.maxNodes || end > 2 * ELEMENTS_PER_NODE * this.maxNodes) {
      throw this.#overBudget();
    }
    if (end > this.#pool.length) {
      const pool = new Int32Array(Math.ceil(1.5 * end));
      pool.set(this.#pool);
      this.#pool = pool;
    }
    this.#pool.set(elements, start);
    this.#starts.push(end);
    this.#negations.push(-1);
    return this.places.push(place) - 1;
  }

  #widenTables(): void {
    this.#unique = new Int32Array(4 * this.#unique.length);
    const mask = this.#unique.length - 1;
    for (let node = 2; node < this.places.length; node++) {
      if (this.vtree.isLeaf(this.places[node])) continue;
      let slot = this.elementsOf(node).reduce(mix, this.places[node]) & mask;
      while (this.#unique[slot] !== 0) slot = (slot + 1) & mask;
      this.#unique[slot] = node;
    }
    this.#cache = new Int32Array(3 * Math.min(2 ** 22, 4 * this.#unique.length));
  }

  #overBudget(): TractaError {
    return limitExceeded(
      `Compiling the formula passes the budget of ${this.maxNodes.toLocaleString("en")} nodes. Leave out or shorten the rules that tie the most variables together, or raise the budget with ${option("maxNodes")}.`,
    );
  }

  /** A node as elements of a vtree node that covers it. */
  #elementsAt(node: number, place: number): ArrayLike<number> {
    if (this.places[node] === place) return this.elementsOf(node);
    return this.places[node] < place ? [node, TRUE, this.not(node), FALSE] : [TRUE, node];
  }

  #slotOf(low: number, high: number): number {
    return 3 * (mix(mix(0, low), high) & (this.#cache.length / 3 - 1));
  }

  #apply(a: number, b: number, operation: Operation): number {
    if (a === b || b === 1 - operation) return a;
    if (a === 1 - operation) return b;
    if (a === operation || b === operation || this.#negations[a] === b) return operation;
    if (++this.#steps > STEPS_PER_NODE * this.maxNodes) throw this.#overBudget();

    const low = 2 * Math.min(a, b) + operation;
    const high = Math.max(a, b);
    let slot = this.#slotOf(low, high);
    if (this.#cache[slot] === low && this.#cache[slot + 1] === high) return this.#cache[slot + 2];
    const result = this.#combine(a, b, operation);
    slot = this.#slotOf(low, high);
    this.#cache[slot] = low;
    this.#cache[slot + 1] = high;
    this.#cache[slot + 2] = result;
    return result;
  }

  #combine(a: number, b: number, operation: Operation): number {
    const place = this.vtree.meet(this.places[a], this.places[b]);
    if (this.vtree.isLeaf(place)) {
      const one = this.#maskOf(a);
      const other = this.#maskOf(b);
      return this.among(this.vtree.order[place / 2], operation ? one | other : one & other);
    }
    const ours = this.#elementsAt(a, place);
    const theirs = this.#elementsAt(b, place);
    const elements: number[] = [];
    for (let i = 0; i < ours.length; i += 2) {
      if (ours[i + 1] === operation) {
        elements.push(ours[i], operation);
        continue;
      }
      for (let j = 0; j < theirs.length; j += 2) {
        const prime = this.#apply(ours[i], theirs[j], FALSE);
        if (prime === FALSE) continue;
        elements.push(prime, this.#apply(ours[i + 1], theirs[j + 1], operation));
        // It lies within that prime, and so outside all the others.
        if (prime === ours[i]) break;
      }
    }
    return this.decide(place, elements);
  }
}
