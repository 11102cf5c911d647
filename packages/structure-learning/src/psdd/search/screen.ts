/**
 * Finds an element's best split and a node's best clone without making any copy. Gains are exact.
 * Sizes overlook nodes without rows, which the plan of the operation then counts.
 */
import { type Element, type Graph, NO_WEIGHT, type Node } from "./graph.js";
import { rowsOfAll } from "./operations.js";
import { EITHER, FAILS, PASSES } from "./tests.js";

const MOST_CLONED_PARENTS = 3;
/** How many of the best single parents are tried together. */
const SHORTLIST = 5;

export const scoreOf = (gain: number, growth: number): number => gain / Math.max(1, growth);

/** The elements of one node that some rows take, as places in the tally. */
interface Touched {
  readonly node: Node;
  readonly slots: number[];
  weight: number;
}

export class Screen {
  readonly #graph: Graph;
  /** By element, its place in the present tally plus 1. */
  #slots = new Int32Array(0);
  #ids: number[] = [];
  readonly #weights: Float64Array;
  /** For the n-th row of the present tally, its element's place. */
  readonly #rowSlots: Int32Array;
  /** By place in the tally and test, the weight of the rows that pass. */
  #passing = new Float64Array(1024);
  /** By test of the prime: the passing weight of all the element's rows, a gain and a growth. */
  readonly #totals: Float64Array;
  readonly #gains: Float64Array;
  readonly #growths: Float64Array;

  constructor(graph: Graph) {
    this.#graph = graph;
    this.#weights = new Float64Array(graph.weights.length);
    this.#rowSlots = new Int32Array(graph.weights.length);
    const byTest = (): Float64Array => new Float64Array(graph.tests.owners.length);
    [this.#totals, this.#gains, this.#growths] = [byTest(), byTest(), byTest()];
  }

  bestSplit(element: Element, depth: number): { test: number; score: number } | undefined {
    const graph = this.#graph;
    const { tests } = graph;
    const [prime, sub] = element.children;
    if (!prime || prime.certain) return undefined;
    const rows = this.#weighted(graph.rowsOf(element));
    if (rows.length < 2) return undefined;

    const { node } = element;
    const [from, count, width] = [
      tests.from(prime.place),
      graph.counts[element.id],
      node.elements.length,
    ];
    this.#tally(node.place, rows);
    this.#countPassing(rows, prime.place, -1);
    const shared =
      graph.term(node.count, width) - graph.term(node.count, width + 1) - graph.term(count);
    const open: number[] = [];
    for (let test = from; test < tests.to(prime.place); test++) {
      const passing = this.#passing[test - from];
      this.#totals[test] = passing;
      if (passing < NO_WEIGHT || count - passing < NO_WEIGHT || !tests.isDistinct(test)) continue;
      this.#gains[test] = shared + graph.term(passing) + graph.term(count - passing);
      this.#growths[test] = 1;
      open.push(test);
    }
    if (open.length === 0) return undefined;
    this.#addSplits(prime.place, depth, rows, open, prime.place);
    this.#addSplits(sub.place, depth, rows, open, prime.place);
    let best = { test: -1, score: -Infinity };
    for (const test of open) {
      const score = scoreOf(this.#gains[test], this.#growths[test]);
      if (score > best.score) best = { test, score };
    }
    return best;
  }

  /** Starts from the best single parent, and adds others for as long as that pays. */
  bestClone(node: Node, depth: number): { parents: Element[]; score: number } | undefined {
    const graph = this.#graph;
    if (node.certain || node.parents.size < 2) return undefined;
    const used = [...node.parents].filter(({ id }) => graph.counts[id] > NO_WEIGHT);
    if (used.length < 2) return undefined;
    const judge = (parents: Element[]): { parents: Element[]; score: number } => {
      const effect = { gain: 0, growth: 0 };
      this.#addClones(node.place, depth, this.#weighted(rowsOfAll(graph, parents)), effect);
      return { parents, score: scoreOf(effect.gain, effect.growth) };
    };
    const singles = used.map((parent) => judge([parent])).sort((a, b) => b.score - a.score);
    let best = singles[0];
    for (const { parents } of singles.slice(1, SHORTLIST)) {
      if (best.parents.length >= Math.min(MOST_CLONED_PARENTS, used.length - 1)) break;
      const joined = judge([...best.parents, ...parents]);
      if (joined.score > best.score) best = joined;
    }
    return best;
  }

  #weighted(rows: Int32Array): Int32Array {
    const { weights } = this.#graph;
    let kept = 0;
    for (let at = 0; at < rows.length; at++) if (weights[rows[at]] > 0) kept++;
    if (kept === rows.length) return rows;
    const chosen = new Int32Array(kept);
    for (let at = 0, end = 0; end < kept; at++) if (weights[rows[at]] > 0) chosen[end++] = rows[at];
    return chosen;
  }

  /** Weighs the rows by their element at a vtree node, and groups those elements by node. */
  #tally(place: number, rows: Int32Array): Touched[] {
    const graph = this.#graph;
    if (this.#slots.length < graph.elements.length)
      this.#slots = new Int32Array(graph.counts.length);
    const [slots, totals, rowSlots] = [this.#slots, this.#weights, this.#rowSlots];
    const [route, weights] = [graph.routes[place], graph.weights];
    const ids: number[] = [];
    for (let at = 0; at < rows.length; at++) {
      const id = route[rows[at]];
      let slot = slots[id] - 1;
      if (slot < 0) {
        slot = ids.length;
        totals[slot] = 0;
        slots[id] = ids.push(id);
      }
      rowSlots[at] = slot;
      totals[slot] += weights[rows[at]];
    }
    for (const id of ids) slots[id] = 0;
    const touched: Touched[] = [];
    for (let slot = 0; slot < ids.length; slot++) {
      const key = graph.owners[ids[slot]];
      if (slots[key] === 0) {
        const { node } = graph.elements[ids[slot]] as Element;
        slots[key] = touched.push({ node, slots: [slot], weight: totals[slot] });
      } else {
        touched[slots[key] - 1].slots.push(slot);
        touched[slots[key] - 1].weight += totals[slot];
      }
    }
    for (const { node } of touched) slots[node.key] = 0;
    this.#ids = ids;
    graph.work += 2 * rows.length + 30 * ids.length + 50;
    return touched;
  }

  /**
   * Fills in the passing weights of the tally, for the tests below the vtree node `scope`.
   *
   * @param derived - A place whose rows are skipped, as the totals give its weights; or -1.
   */
  #countPassing(rows: Int32Array, scope: number, derived: number): void {
    const graph = this.#graph;
    const { tests, weights, vtree } = graph;
    const { rare, rareStarts, starts } = tests;
    const [from, slots, rowSlots] = [tests.from(scope), this.#ids.length, this.#rowSlots];
    const width = tests.to(scope) - from;
    if (this.#passing.length < slots * width) this.#passing = new Float64Array(2 * slots * width);
    const passing = this.#passing.fill(0, 0, slots * width);
    const [first, end] = [vtree.first[scope] / 2, vtree.last[scope] / 2 + 1];
    const [lows, highs] = [first * weights.length, end * weights.length];
    let steps = 2 * slots * width;
    for (let at = 0; at < rows.length; at++) {
      if (rowSlots[at] === derived) continue;
      const row = rows[at];
      const weight = weights[row];
      const shift = rowSlots[at] * width - from;
      const stop = rareStarts[highs + row];
      let entry = rareStarts[lows + row];
      steps += stop - entry + 2;
      for (; entry < stop; entry++) passing[shift + rare[entry]] += weight;
    }
    for (let slot = 0; slot < slots; slot++) {
      if (slot === derived) continue;
      const shift = slot * width - from;
      for (let place = first; place < end; place++) {
        const low = shift + starts[place];
        const high = shift + starts[place + 1];
        let rest = this.#weights[slot];
        for (let at = low; at < high; at++) rest -= passing[at];
        passing[shift + tests.commonest[place]] = rest;
        if (tests.ordered[place])
          for (let at = low + 1; at < high; at++) passing[at] += passing[at - 1];
      }
    }
    for (let test = 0; derived >= 0 && test < width; test++) {
      let rest = this.#totals[from + test];
      for (let slot = 0; slot < slots; slot++) rest -= passing[slot * width + test];
      passing[derived * width + test] = rest;
    }
    graph.work += steps;
  }

  /** What a node's own log-likelihood changes by when the tallied rows leave it. */
  #loss({ node, slots, weight }: Touched): number {
    const graph = this.#graph;
    const width = node.elements.length;
    let change = graph.term(node.count, width) - graph.term(node.count - weight, width);
    for (const slot of slots) {
      const count = graph.counts[this.#ids[slot]];
      change += graph.term(count - this.#weights[slot]) - graph.term(count);
    }
    return change;
  }

  #widthsOf(node: Node): Int32Array {
    if (node.widths) return node.widths;
    const { tests } = this.#graph;
    const widths = new Int32Array(2 * node.outcomes.length);
    for (const { children, value } of node.elements) {
      const split = children[0]?.outcomes.length;
      for (let at = 0; at < node.outcomes.length; at++) {
        const allowed =
          split === undefined
            ? tests.outcome(tests.from(node.place) + at, value)
            : children[Number(at >= split)].outcomes[at < split ? at : at - split];
        if (allowed & PASSES) widths[2 * at]++;
        if (allowed & FAILS) widths[2 * at + 1]++;
      }
    }
    node.widths = widths;
    return widths;
  }

  /** Adds, for each open test, the effect of the copies at a vtree node and below it. */
  #addSplits(place: number, depth: number, rows: Int32Array, tried: number[], prime: number): void {
    const graph = this.#graph;
    const { tests, vtree } = graph;
    const [ownFrom, ownTo] = [tests.from(place), tests.to(place)];
    // Past the depth, only the nodes that a test narrows are copied.
    const open = depth >= 0 ? tried : tried.filter((test) => test >= ownFrom && test < ownTo);
    if (open.length === 0) return;
    const touched = this.#tally(place, rows).filter(({ node }) => !node.certain);
    if (touched.length === 0) return;
    const weights = this.#weights;
    let heaviest = 0;
    for (let slot = 1; slot < this.#ids.length; slot++)
      if (weights[slot] > weights[heaviest]) heaviest = slot;
    const scope = depth >= 0 ? prime : place;
    this.#countPassing(rows, scope, heaviest);

    const [passing, gains, growths] = [this.#passing, this.#gains, this.#growths];
    const from = tests.from(scope);
    const width = tests.to(scope) - from;
    const least = vtree.isLeaf(place) ? 1 : 0;
    for (const entry of touched) {
      const { node, slots, weight } = entry;
      const all = node.elements.length;
      const loss = all > 1 ? this.#loss(entry) : 0;
      const freed = node.count - weight < NO_WEIGHT ? node.size : 0;
      for (const test of open) {
        let ifPassed = all;
        let ifFailed = all;
        if (test >= ownFrom && test < ownTo && node.outcomes[test - ownFrom] === EITHER) {
          const widths = this.#widthsOf(node);
          ifPassed = widths[2 * (test - ownFrom)];
          ifFailed = widths[2 * (test - ownFrom) + 1];
        } else if (depth < 0) continue;
        let passed = 0;
        let gain = loss;
        for (let at = 0; at < slots.length; at++) {
          const own = passing[slots[at] * width + test - from];
          passed += own;
          if (all > 1) gain += graph.term(own) + graph.term(weights[slots[at]] - own);
        }
        if (all > 1) {
          gains[test] +=
            gain - graph.term(passed, ifPassed) - graph.term(weight - passed, ifFailed);
        }
        growths[test] -= freed;
        if (passed > NO_WEIGHT && ifPassed > least) growths[test] += ifPassed;
        if (weight - passed > NO_WEIGHT && ifFailed > least) growths[test] += ifFailed;
      }
      graph.work += 8 * open.length * (slots.length + 1);
    }
    if (vtree.isLeaf(place)) return;
    this.#addSplits(vtree.left[place], depth - 1, rows, open, prime);
    this.#addSplits(vtree.right[place], depth - 1, rows, open, prime);
  }

  #addClones(
    place: number,
    depth: number,
    rows: Int32Array,
    effect: { gain: number; growth: number },
  ): void {
    const graph = this.#graph;
    for (const entry of this.#tally(place, rows)) {
      const { node, slots, weight } = entry;
      // A node that gives up all its rows is only replaced.
      if (node.certain || node.count - weight < NO_WEIGHT) continue;
      effect.growth += node.size;
      if (node.elements.length === 1) continue;
      effect.gain += this.#loss(entry) - graph.term(weight, node.elements.length);
      for (const slot of slots) effect.gain += graph.term(this.#weights[slot]);
    }
    if (depth === 0 || graph.vtree.isLeaf(place)) return;
    this.#addClones(graph.vtree.left[place], depth - 1, rows, effect);
    this.#addClones(graph.vtree.right[place], depth - 1, rows, effect);
  }
}
