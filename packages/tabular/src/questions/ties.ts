/** Which columns the facts tie together, so that their filled cells must fit each other. */
import type { Layout } from "../columns/layout.js";
import type { Link } from "../encodings/graph.js";

export class Ties {
  readonly #layout: Layout;
  readonly #sources = new Map<Link, number[]>();
  readonly #neighbours: Set<number>[];
  readonly #ranks: Float64Array;

  constructor(layout: Layout) {
    const { columns, fields, graph } = layout;
    this.#layout = layout;
    this.#neighbours = columns.map(() => new Set());
    this.#ranks = new Float64Array(columns.length);
    for (const [place, link] of graph.drawingOrder().entries()) {
      const { inputs, parents, coder } = link;
      const sources = [...new Set([...inputs, ...parents].map((field) => fields[field].source))];
      // A key comes last: the likeliest state is surer than the state of the likeliest town.
      for (const [at, input] of inputs.entries())
        this.#ranks[fields[input].source] =
          place + 1 + (at === 0 ? 0.99 : at / (inputs.length + 1));
      if (sources.length < 2 || coder.ties === "never") continue;
      this.#sources.set(link, sources);
      for (const source of sources)
        for (const other of sources) this.#neighbours[source].add(other);
    }
  }

  /** In an order in which what decides a cell comes before it. */
  sort(columns: Iterable<number>): number[] {
    return [...columns].sort((a, b) => this.#ranks[a] - this.#ranks[b]);
  }

  /** Of sorted columns, those that wait for no earlier one. */
  ready(pending: readonly number[]): number[] {
    return pending.filter(
      (column, at) => !pending.slice(0, at).some((other) => this.#neighbours[column].has(other)),
    );
  }

  /**
   * The cells of a completed row that must be chosen again, as they do not fit the others.
   *
   * @param points - By field. Those of outputs are overwritten.
   * @param open - The columns that were empty.
   */
  clashing(known: readonly number[], open: readonly number[]): number[] {
    const points = Float64Array.from(known);
    const clashing = new Set<number>();
    for (const link of this.#sources.size > 0 && open.length > 1 ? this.#layout.graph.links : []) {
      for (const output of link.outputs) points[output] = NaN;
      const holds = link.coder.encode(points);
      const involved = this.#sources.get(link)?.filter((column) => open.includes(column)) ?? [];
      if (involved.length < 2 || (holds && link.coder.ties !== "always")) continue;
      for (const column of this.sort(involved).slice(1)) clashing.add(column);
    }
    // Whatever a changed cell decides is then chosen again too.
    for (const column of clashing) {
      for (const other of open)
        if (this.#neighbours[column].has(other) && this.#ranks[other] > this.#ranks[column])
          clashing.add(other);
    }
    return this.sort(clashing);
  }
}
