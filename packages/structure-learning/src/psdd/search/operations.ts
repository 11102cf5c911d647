/**
 * Split and clone (Liang, Bekker and Van den Broeck, "Learning the Structure of Probabilistic
 * Sentential Decision Diagrams", 2017). Each is first planned, which tells its exact effect and
 * leaves the graph as it is.
 */
import { Element, type Graph, NO_WEIGHT, Node } from "./graph.js";
import { EITHER, FAILS, PASSES } from "./tests.js";

export interface Plan {
  /** The change in the training log-likelihood. */
  readonly gain: number;
  /** The change in the number of elements. */
  readonly growth: number;
  /** Carries it out on the unchanged graph, and gives the nodes that it made. */
  apply(): Node[];
}

/** A copy's prior is its original's estimate at this smoothing, in rows. */
const INHERITED_SMOOTHING = 100;

/** Copies nodes for some rows, which then leave the originals. */
class Copier {
  readonly made: Node[] = [];
  /** By the id of an original, the weight that leaves it and the element that gets it. */
  readonly moves = new Map<number, { weight: number; to: Element }>();
  readonly #copies = new Map<Node, { node: Node; mass: number }>();
  readonly #passing = new Map<number, Map<number, number>>();

  /** With a `test`, copies keep only what agrees with its `outcome`. */
  constructor(
    readonly graph: Graph,
    readonly rows: Int32Array,
    readonly test = -1,
    readonly outcome = EITHER,
  ) {}

  /** @returns The copy, and the probability that the original gives to the outcome. */
  copy(node: Node, depth: number): { node: Node; mass: number } {
    let copied = this.#copies.get(node);
    if (copied) return copied;
    const { graph } = this;
    const narrows = this.#allowed(node) !== this.outcome && this.#allowed(node) === EITHER;
    copied = { node, mass: 1 };
    if (narrows || (depth >= 0 && !node.certain)) {
      const weights = this.#weightsAt(node.place);
      const kept = node.elements.filter((element) => !narrows || this.#agrees(element));
      if (narrows || kept.some(({ id }) => (weights.get(id) ?? 0) > NO_WEIGHT)) {
        const elements = kept.map((element) => {
          const parts = element.children.map((child) => this.copy(child, depth - 1));
          const prior = parts.reduce(
            (product, { mass }) => product * mass,
            graph.estimate(element, INHERITED_SMOOTHING),
          );
          const children = parts.map((part) => part.node);
          const to = new Element(children, element.value, Math.max(1e-100, prior));
          this.moves.set(element.id, { weight: weights.get(element.id) ?? 0, to });
          return to;
        });
        const mass = elements.reduce((total, { prior }) => total + prior, 0);
        for (const element of elements) element.prior /= mass;
        copied = { node: new Node(node.place, elements, graph.tests), mass };
        for (const { id } of kept) copied.node.count += weights.get(id) ?? 0;
        this.made.push(copied.node);
      }
    }
    this.#copies.set(node, copied);
    return copied;
  }

  /** Adds the copies to the graph, and sends the rows through them. */
  apply(): void {
    const { graph, rows, moves } = this;
    const firstId = graph.elements.length;
    for (const node of this.made) graph.addNode(node);
    for (const [id, { weight, to }] of moves) {
      graph.counts[to.id] = weight;
      graph.counts[id] -= weight;
      (graph.elements[id] as Element).node.count -= weight;
    }
    for (const place of this.#passing.keys()) {
      const route = graph.routes[place];
      for (const row of rows) route[row] = moves.get(route[row])?.to.id ?? route[row];
      graph.handOutRows(place, rows, firstId);
    }
  }

  /** The outcomes that a node allows; none if the test is not about its variables. */
  #allowed({ place, outcomes }: Node): number {
    const at = this.test - this.graph.tests.from(place);
    return at >= 0 && at < outcomes.length ? outcomes[at] : 0;
  }

  #agrees({ children, value }: Element): boolean {
    if (children.length === 0) return this.graph.tests.outcome(this.test, value) === this.outcome;
    return children.some((child) => (this.#allowed(child) & this.outcome) !== 0);
  }

  /** By element of a vtree node, the weight of the rows that take it. */
  #weightsAt(place: number): Map<number, number> {
    let totals = this.#passing.get(place);
    if (totals) return totals;
    totals = new Map();
    const { routes, weights } = this.graph;
    for (const row of this.rows) {
      const id = routes[place][row];
      totals.set(id, (totals.get(id) ?? 0) + weights[row]);
    }
    this.graph.work += 8 * this.rows.length;
    this.#passing.set(place, totals);
    return totals;
  }
}

/** What the copies add to the log-likelihood, less what the originals lose with their rows. */
function gainOf(graph: Graph, copiers: readonly Copier[]): number {
  let gain = 0;
  const leaving = new Map<number, number>();
  for (const { made, moves } of copiers) {
    for (const { count, elements } of made) gain -= graph.term(count, elements.length);
    for (const [id, { weight }] of moves) {
      gain += graph.term(weight);
      leaving.set(id, (leaving.get(id) ?? 0) + weight);
    }
  }
  const losses = new Map<Node, number>();
  for (const [id, weight] of leaving) {
    const { node } = graph.elements[id] as Element;
    gain += graph.term(graph.counts[id] - weight) - graph.term(graph.counts[id]);
    losses.set(node, (losses.get(node) ?? 0) + weight);
  }
  for (const [{ count, elements }, weight] of losses) {
    gain += graph.term(count, elements.length) - graph.term(count - weight, elements.length);
  }
  return gain;
}

/** The size of the copies, less that of the nodes that nothing leads to any more. */
function growthOf(
  made: readonly Node[],
  linked: readonly Node[],
  unlinked: readonly Node[],
): number {
  const changes = new Map<Node, number>();
  const childrenOf = (node: Node): Node[] => node.elements.flatMap(({ children }) => children);
  for (const node of [...linked, ...made.flatMap(childrenOf)]) {
    changes.set(node, (changes.get(node) ?? 0) + 1);
  }
  let growth = made.reduce((total, node) => total + node.size, 0);
  const release = (node: Node): void => {
    const change = (changes.get(node) ?? 0) - 1;
    changes.set(node, change);
    if (node.parents.size + change > 0) return;
    growth -= node.size;
    childrenOf(node).forEach(release);
  };
  unlinked.forEach(release);
  return growth;
}

/** Replaces an element by one for each outcome of a test that its prime leaves open. */
export function planSplit(graph: Graph, element: Element, test: number, depth: number): Plan {
  const { node } = element;
  const rows = graph.rowsOf(element);
  const sides = [PASSES, FAILS].map((outcome) => {
    const own = rows.filter((row) => graph.tests.outcomeOfRow(test, row) === outcome);
    const copier = new Copier(graph, own, test, outcome);
    const [prime, sub] = element.children.map((child) => copier.copy(child, depth));
    const prior = Math.max(1e-100, element.prior * prime.mass);
    const half = new Element([prime.node, sub.node], -1, prior);
    return { copier, half, weight: own.reduce((total, row) => total + graph.weights[row], 0) };
  });
  const copiers = sides.map(({ copier }) => copier);
  const made = copiers.flatMap((copier) => copier.made);
  const width = node.elements.length;
  const ownGain =
    graph.term(sides[0].weight) +
    graph.term(sides[1].weight) -
    graph.term(graph.counts[element.id]) +
    graph.term(node.count, width) -
    graph.term(node.count, width + 1);
  const linked = sides.flatMap(({ half }) => half.children);
  return {
    gain: ownGain + gainOf(graph, copiers),
    growth: 1 + growthOf(made, linked, element.children),
    apply() {
      for (const { copier, half, weight } of sides) {
        copier.apply();
        [half.node, half.rows] = [node, copier.rows];
        graph.addElement(half);
        graph.counts[half.id] = weight;
        for (const row of copier.rows) graph.routes[node.place][row] = half.id;
      }
      node.elements.splice(node.elements.indexOf(element), 1, sides[0].half, sides[1].half);
      node.widths = undefined;
      graph.size++;
      graph.removeElement(element);
      return made;
    },
  };
}

export function rowsOfAll(graph: Graph, elements: readonly Element[]): Int32Array {
  const lists = elements.map((element) => graph.rowsOf(element));
  if (lists.length === 1) return lists[0];
  const rows = new Int32Array(lists.reduce((total, { length }) => total + length, 0));
  let end = 0;
  for (const list of lists) {
    rows.set(list, end);
    end += list.length;
  }
  return rows;
}

/** Gives some of a node's parents a copy of their own. */
export function planClone(
  graph: Graph,
  node: Node,
  parents: readonly Element[],
  depth: number,
): Plan {
  const copier = new Copier(graph, rowsOfAll(graph, parents));
  const copy = copier.copy(node, depth).node;
  return {
    gain: gainOf(graph, [copier]),
    growth: growthOf(
      copier.made,
      parents.map(() => copy),
      parents.map(() => node),
    ),
    apply() {
      copier.apply();
      for (const parent of copy === node ? [] : parents) {
        parent.children[parent.children.indexOf(node)] = copy;
        copy.parents.add(parent);
        graph.unlink(parent, node);
      }
      return copier.made;
    },
  };
}
