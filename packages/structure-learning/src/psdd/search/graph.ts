/** A PSDD that is being grown, with the route of every training row through it. */
import { placesOf } from "../../logic/sdd.js";
import { VtreeIndex } from "../../logic/vtree.js";
import type { Psdd, PsddNode } from "../psdd.js";
import { countRoutes, type Routes, routeRows, scoreRoutes } from "../routes.js";
import type { StateRows } from "../rows.js";
import { Tests } from "./tests.js";

/** Less weight than this is rounding, and counts as no rows. */
export const NO_WEIGHT = 1e-7;

const NO_ROWS: Int32Array = new Int32Array(0);

/** A prime with its sub or, in a terminal, one state. */
export class Element {
  /** Its index in the graph's arrays; -1 while it is not part of the graph. */
  id = -1;
  /** Holds all its rows, and perhaps some that have since left. */
  rows: Int32Array = NO_ROWS;
  node!: Node;

  /** @param prior - The share of its node's rows that is expected before any are counted. */
  constructor(
    readonly children: Node[],
    readonly value: number,
    public prior: number,
  ) {}
}

export class Node {
  readonly parents = new Set<Element>();
  /** For each test below it, the outcomes that its base allows. No operation changes a base. */
  readonly outcomes: Uint8Array;
  /** Whether its base is one assignment, so that it has nothing to learn. */
  readonly certain: boolean;
  /** The id that its first element had when it joined the graph. */
  key = -1;
  /** The weight of its rows. */
  count = 0;
  /** For each test below it, how many elements allow it to pass and to fail. Made on demand. */
  widths: Int32Array | undefined;

  /** @param place - Its vtree node. */
  constructor(
    readonly place: number,
    readonly elements: Element[],
    tests: Tests,
  ) {
    const from = tests.from(place);
    this.outcomes = new Uint8Array(tests.to(place) - from);
    for (const element of elements) {
      element.node = this;
      let at = 0;
      for (const { outcomes } of element.children) {
        for (let test = 0; test < outcomes.length; test++) this.outcomes[at++] |= outcomes[test];
      }
      for (; at < this.outcomes.length; at++) {
        this.outcomes[at] |= tests.outcome(from + at, element.value);
      }
    }
    this.certain = elements.length === 1 && elements[0].children.every((child) => child.certain);
  }

  get alive(): boolean {
    return this.elements[0].id >= 0;
  }

  get size(): number {
    return this.place % 2 === 0 && this.certain ? 0 : this.elements.length;
  }
}

export interface GraphOptions {
  /** By variable, whether its states have an order. */
  readonly ordered: readonly boolean[];
  /** What each element's count is raised by in the likelihood that the search climbs. */
  readonly pseudocount: number;
}

export class Graph {
  readonly vtree: VtreeIndex;
  readonly tests: Tests;
  readonly root: Node;
  readonly nodes = new Set<Node>();
  readonly routes: Routes;
  readonly pseudocount: number;
  /** By id. Those that have left the graph are undefined. */
  readonly elements: (Element | undefined)[] = [];
  /** By element, the weight of its rows. */
  counts: Float64Array = new Float64Array(1024);
  /** By element, its node's key. The hottest loop reads this in place of three objects. */
  owners: Int32Array = new Int32Array(1024);
  weights: Float64Array;
  size = 0;
  /** Steps of arithmetic so far, which stand in for time. */
  work = 0;
  readonly #base: Psdd;

  /** @param base - Its weights become the priors. */
  constructor(base: Psdd, rows: StateRows, { ordered, pseudocount }: GraphOptions, tests?: Tests) {
    [this.#base, this.weights, this.pseudocount] = [base, rows.weights, pseudocount];
    this.vtree = new VtreeIndex(base.vtree);
    this.tests = tests ?? new Tests(this.vtree, base.states, ordered, rows);
    const places = placesOf(base.nodes, this.vtree);
    const nodes: Node[] = [];
    for (const [index, node] of base.nodes.entries()) {
      const elements = node.weights.map((weight, at) =>
        "primes" in node
          ? new Element([nodes[node.primes[at]], nodes[node.subs[at]]], -1, weight)
          : new Element([], node.values[at], weight),
      );
      nodes.push(new Node(places[index], elements, this.tests));
      this.addNode(nodes[index]);
    }
    this.root = nodes[nodes.length - 1];
    this.routes = routeRows(base, rows);
    const everyRow = new Int32Array(rows.weights.length).map((_, row) => row);
    for (const place of this.vtree.upward) this.handOutRows(place, everyRow, 0);
    this.reweigh(rows.weights);
  }

  addNode(node: Node): void {
    node.key = this.elements.length;
    this.nodes.add(node);
    this.size += node.size;
    for (const element of node.elements) this.addElement(element);
  }

  addElement(element: Element): void {
    element.id = this.elements.push(element) - 1;
    for (const child of element.children) child.parents.add(element);
    if (element.id === this.counts.length) {
      const { counts, owners } = this;
      [this.counts, this.owners] = [
        new Float64Array(2 * element.id),
        new Int32Array(2 * element.id),
      ];
      this.counts.set(counts);
      this.owners.set(owners);
    }
    this.owners[element.id] = element.node.key;
  }

  /** Takes an element out, with everything that only it led to. */
  removeElement(element: Element): void {
    this.elements[element.id] = undefined;
    [element.id, element.rows] = [-1, NO_ROWS];
    for (const child of element.children) this.unlink(element, child);
  }

  unlink(parent: Element, child: Node): void {
    child.parents.delete(parent);
    if (child.parents.size > 0) return;
    this.nodes.delete(child);
    this.size -= child.size;
    for (const element of child.elements) this.removeElement(element);
  }

  /** Gives the new elements at a vtree node, those from `firstId` on, their lists of rows. */
  handOutRows(place: number, rows: Int32Array, firstId: number): void {
    if (this.vtree.isLeaf(place)) return;
    const route = this.routes[place];
    const lists: number[][] = [];
    for (const row of rows) {
      const at = route[row] - firstId;
      if (at < 0) continue;
      lists[at] ??= [];
      lists[at].push(row);
    }
    lists.forEach((list, at) => {
      (this.elements[firstId + at] as Element).rows = Int32Array.from(list);
    });
  }

  /** The rows that take an element of a decision node. Rows only ever leave an element. */
  rowsOf(element: Element): Int32Array {
    const { rows, id } = element;
    const route = this.routes[element.node.place];
    let kept = 0;
    for (let at = 0; at < rows.length; at++) if (route[rows[at]] === id) rows[kept++] = rows[at];
    if (kept < rows.length) element.rows = rows.slice(0, kept);
    return element.rows;
  }

  /** Gives the rows other weights, and counts them anew. */
  reweigh(weights: Float64Array): void {
    this.weights = weights;
    countRoutes(this.routes, weights, this.counts);
    for (const node of this.nodes) {
      node.count = node.elements.reduce((total, { id }) => total + this.counts[id], 0);
    }
    this.work += this.routes.length * weights.length;
  }

  /** An element's share of the log-likelihood, before its node's normaliser is taken off. */
  term(count: number, elements = 1): number {
    return count > NO_WEIGHT ? count * Math.log(count + elements * this.pseudocount) : 0;
  }

  /** The log-likelihood that the search climbs, from the counts. */
  logLikelihood(): number {
    let total = 0;
    for (const { count, elements } of this.nodes) {
      total -= this.term(count, elements.length);
      for (const { id } of elements) total += this.term(this.counts[id]);
    }
    return total;
  }

  /** An element's share of its node's rows, pulled towards its prior by `smoothing` rows. */
  estimate({ id, node, prior }: Element, smoothing: number): number {
    const rows = Math.max(0, node.count) + smoothing;
    return rows > 0 ? (Math.max(0, this.counts[id]) + smoothing * prior) / rows : prior;
  }

  /** The log-likelihood of each training row. */
  scoreRows(smoothing: number): Float64Array {
    const logs = new Float64Array(this.elements.length);
    for (const { elements } of this.nodes) {
      for (const element of elements)
        logs[element.id] = Math.log(this.estimate(element, smoothing));
    }
    this.work += this.routes.length * this.weights.length;
    return scoreRoutes(this.routes, logs);
  }

  /** The graph as plain data with its priors as weights, and its elements in that order. */
  freeze(): { psdd: Psdd; elements: Element[] } {
    const indexes = new Map<Node, number>();
    const nodes: PsddNode[] = [];
    const elements: Element[] = [];
    const visit = (node: Node): number => {
      let index = indexes.get(node);
      if (index !== undefined) return index;
      const weights = node.elements.map(({ prior }) => prior);
      const side = (at: number): number[] =>
        node.elements.map(({ children }) => visit(children[at]));
      const data = this.vtree.isLeaf(node.place)
        ? {
            variable: this.vtree.order[node.place / 2],
            values: node.elements.map(({ value }) => value),
            weights,
          }
        : { primes: side(0), subs: side(1), weights };
      index = nodes.push(data) - 1;
      indexes.set(node, index);
      for (const element of node.elements) elements.push(element);
      return index;
    };
    visit(this.root);
    return { psdd: { ...this.#base, nodes }, elements };
  }
}
