import FlatQueue from "flatqueue";
import { type Element, type Graph, Node } from "./graph.js";
import { type Plan, planClone, planSplit } from "./operations.js";
import { Screen, scoreOf } from "./screen.js";

/** An operation is taken if its fresh score is at least this share of the best cached one. */
const NEAR_ENOUGH = 0.9;
/** In nats per element. */
const LEAST_SCORE = 1e-6;

/**
 * The greedy search: a heap of each element's best split and each node's best clone, by gain per
 * added element. Nearly every operation changes the counts of shared nodes, and so most scores a
 * little. A cached score is therefore renewed when it comes to the top, and all are by `rescore`.
 */
export class Grower {
  readonly #graph: Graph;
  readonly #screen: Screen;
  readonly #heap = new FlatQueue<Element | Node>();
  #depth = 0;

  constructor(graph: Graph) {
    this.#graph = graph;
    this.#screen = new Screen(graph);
  }

  /** Scores every candidate anew, for operations of this depth. It pauses after each node. */
  *rescore(depth: number): Generator<void> {
    this.#depth = depth;
    this.#heap.clear();
    for (const node of this.#graph.nodes) {
      this.#offerAll(node);
      yield;
    }
  }

  /** Applies the best operation that adds at most `room` elements. False if none gains. */
  step(room: number): boolean {
    const heap = this.#heap;
    while (heap.length > 0) {
      const candidate = heap.pop() as Element | Node;
      const plan = this.#plan(candidate);
      if (!plan || plan.growth > room) continue;
      const score = scoreOf(plan.gain, plan.growth);
      if (score < LEAST_SCORE) continue;
      if (score < -NEAR_ENOUGH * (heap.peekValue() ?? 0)) {
        heap.push(candidate, -score);
        continue;
      }
      const firstId = this.#graph.elements.length;
      for (const node of plan.apply()) this.#offer(node);
      for (const element of this.#graph.elements.slice(firstId)) this.#offer(element as Element);
      if (candidate instanceof Node) this.#offer(candidate);
      return true;
    }
    return false;
  }

  #plan(candidate: Element | Node): Plan | undefined {
    const [graph, depth] = [this.#graph, this.#depth];
    if (candidate instanceof Node) {
      const clone = candidate.alive ? this.#screen.bestClone(candidate, depth) : undefined;
      return clone && planClone(graph, candidate, clone.parents, depth);
    }
    const split = candidate.id >= 0 ? this.#screen.bestSplit(candidate, depth) : undefined;
    return split && planSplit(graph, candidate, split.test, depth);
  }

  #offerAll(node: Node): void {
    this.#offer(node);
    for (const element of node.elements) this.#offer(element);
  }

  #offer(candidate: Element | Node): void {
    const best =
      candidate instanceof Node
        ? this.#screen.bestClone(candidate, this.#depth)
        : this.#screen.bestSplit(candidate, this.#depth);
    if (best && best.score >= LEAST_SCORE) this.#heap.push(candidate, -best.score);
  }
}
