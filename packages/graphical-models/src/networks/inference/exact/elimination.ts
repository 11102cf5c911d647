/** One greedy elimination of a graph, with the fill of every variable kept up to date. */

export interface Elimination {
  /** The variables in the order in which they are summed out. */
  readonly order: number[];
  /** For each of them, its neighbours at that moment. */
  readonly neighbours: number[][];
  /** The cells of all its cliques. */
  readonly cells: number;
}

export interface Heuristic {
  /** An added edge costs the product of its ends' weights. */
  readonly weights: readonly number[];
  /** The lowest goes first. */
  score(variable: number, fill: number, logCells: number): number;
}

/** Past this, not even a join of one row would be worth its planning. */
const MAX_LOG_CELLS = 400;

class Heap {
  readonly #scores: number[] = [];
  readonly #items: number[] = [];

  push(item: number, score: number): void {
    const scores = this.#scores;
    let at = scores.length;
    for (let parent = (at - 1) >> 1; at > 0 && scores[parent] > score; parent = (at - 1) >> 1) {
      scores[at] = scores[parent];
      this.#items[at] = this.#items[parent];
      at = parent;
    }
    scores[at] = score;
    this.#items[at] = item;
  }

  /** The lowest item whose score is still the one in `current`, or -1. */
  pop(current: Float64Array): number {
    const scores = this.#scores;
    const items = this.#items;
    while (scores.length > 0) {
      const top = items[0];
      const fresh = current[top] === scores[0];
      const score = scores.pop() as number;
      const item = items.pop() as number;
      let at = 0;
      for (let child = 1; child < scores.length; child = 2 * at + 1) {
        if (child + 1 < scores.length && scores[child + 1] < scores[child]) child++;
        if (scores[child] >= score) break;
        scores[at] = scores[child];
        items[at] = items[child];
        at = child;
      }
      if (at < scores.length) {
        scores[at] = score;
        items[at] = item;
      }
      if (fresh) return top;
    }
    return -1;
  }
}

/**
 * Eliminates `variables` from the graph in which each scope is a clique. It gives up, with
 * infinite `cells`, on passing `mostCells`.
 *
 * @param effort - Counts the steps taken.
 */
export function eliminate(
  scopes: readonly (readonly number[])[],
  sizes: readonly number[],
  variables: readonly number[],
  { weights, score }: Heuristic,
  mostCells: number,
  effort: { steps: number },
): Elimination {
  const adjacent = sizes.map(() => new Set<number>());
  const logSizes = sizes.map(Math.log2);
  const logCells = logSizes.slice();
  const fill = new Float64Array(sizes.length);
  const around = new Float64Array(sizes.length);
  const scores = new Float64Array(sizes.length).fill(NaN);
  const isChanged = new Uint8Array(sizes.length);
  const changed: number[] = [];
  const heap = new Heap();

  function touch(variable: number): void {
    if (isChanged[variable] === 0) changed.push(variable);
    isChanged[variable] = 1;
  }

  function connect(a: number, b: number): void {
    const few = adjacent[a].size < adjacent[b].size ? adjacent[a] : adjacent[b];
    const many = few === adjacent[a] ? adjacent[b] : adjacent[a];
    let common = 0;
    for (const other of few) {
      if (!many.has(other)) continue;
      common += weights[other];
      fill[other] -= weights[a] * weights[b];
      touch(other);
    }
    effort.steps += few.size + 4;
    fill[a] += weights[b] * (around[a] - common);
    fill[b] += weights[a] * (around[b] - common);
    around[a] += weights[b];
    around[b] += weights[a];
    logCells[a] += logSizes[b];
    logCells[b] += logSizes[a];
    adjacent[a].add(b);
    adjacent[b].add(a);
  }

  function complete(clique: readonly number[]): void {
    effort.steps += (clique.length * clique.length) / 2;
    for (let second = 1; second < clique.length; second++) {
      for (let first = 0; first < second; first++) {
        if (!adjacent[clique[first]].has(clique[second])) connect(clique[first], clique[second]);
      }
    }
  }

  for (const scope of scopes) complete(scope);
  for (const variable of variables) {
    scores[variable] = Infinity;
    touch(variable);
  }
  const order: number[] = [];
  const neighbours: number[][] = [];
  let cells = 0;
  while (order.length < variables.length) {
    effort.steps += 4 * changed.length + 10;
    for (let other = changed.pop(); other !== undefined; other = changed.pop()) {
      isChanged[other] = 0;
      if (Number.isNaN(scores[other])) continue;
      scores[other] = score(other, fill[other], logCells[other]);
      heap.push(other, scores[other]);
    }
    const variable = heap.pop(scores);
    cells += 2 ** logCells[variable];
    if (cells > mostCells || logCells[variable] > MAX_LOG_CELLS) {
      return { order, neighbours, cells: Infinity };
    }
    const clique = [...adjacent[variable]];
    scores[variable] = NaN;
    if (fill[variable] > 0) complete(clique);
    const weight = weights[variable];
    for (const other of clique) {
      adjacent[other].delete(variable);
      fill[other] -= weight * (around[other] - weight - around[variable] + weights[other]);
      around[other] -= weight;
      logCells[other] -= logSizes[variable];
      touch(other);
    }
    order.push(variable);
    neighbours.push(clique);
  }
  return { order, neighbours, cells };
}
