import type { VtreeIndex } from "../../logic/vtree.js";
import type { StateRows } from "../rows.js";

/** Bits that say which outcomes of a test a base allows. */
export const PASSES = 1;
export const FAILS = 2;
export const EITHER = 3;

/**
 * The questions that a split can ask. There is one for each state of each variable: whether the
 * variable is in it or, if its states are ordered, in it or below. They are numbered along the
 * vtree, so a subtree's tests are a run of numbers.
 */
export class Tests {
  /** By the variable's place in the vtree's order, its first test; then their number. */
  readonly starts: Int32Array;
  /** By test, the place of its variable. */
  readonly owners: Int32Array;
  /** By place, the test of the commonest state, whose count follows from the others. */
  readonly commonest: Int32Array;
  /** By place. */
  readonly ordered: readonly boolean[];
  /** For each row in turn, the tests of its states, apart from the commonest ones. */
  readonly rare: Int32Array;
  /** At `place * rows + row`, where the row's entries for that place and later ones start. */
  readonly rareStarts: Int32Array;
  readonly #vtree: VtreeIndex;
  readonly #columns: readonly Int16Array[];

  constructor(
    vtree: VtreeIndex,
    states: readonly number[],
    ordered: readonly boolean[],
    { columns, weights }: StateRows,
  ) {
    const { order } = vtree;
    const rows = weights.length;
    this.#vtree = vtree;
    this.#columns = order.map((variable) => columns[variable]);
    this.ordered = order.map((variable) => ordered[variable]);
    this.owners = Int32Array.from(
      order.flatMap((variable, at) => new Array(states[variable]).fill(at)),
    );
    this.starts = new Int32Array(order.length + 1);
    this.commonest = new Int32Array(order.length);
    let entries = 0;
    for (const [place, column] of this.#columns.entries()) {
      const counts = new Int32Array(states[order[place]]);
      for (const state of column) counts[state]++;
      const most = counts.reduce((a, b) => Math.max(a, b));
      this.starts[place + 1] = this.starts[place] + counts.length;
      this.commonest[place] = this.starts[place] + counts.indexOf(most);
      entries += rows - most;
    }
    this.rare = new Int32Array(entries);
    this.rareStarts = new Int32Array((order.length + 1) * rows);
    for (let row = 0, end = 0; row < rows; row++) {
      for (let place = 0; place < order.length; place++) {
        this.rareStarts[place * rows + row] = end;
        const test = this.starts[place] + this.#columns[place][row];
        if (test !== this.commonest[place]) this.rare[end++] = test;
      }
      this.rareStarts[order.length * rows + row] = end;
    }
  }

  /** The first test below a vtree node. */
  from(node: number): number {
    return this.starts[this.#vtree.first[node] / 2];
  }

  /** The first test after those below a vtree node. */
  to(node: number): number {
    return this.starts[this.#vtree.last[node] / 2 + 1];
  }

  outcome(test: number, state: number): number {
    const place = this.owners[test];
    const own = test - this.starts[place];
    return state === own || (this.ordered[place] && state < own) ? PASSES : FAILS;
  }

  outcomeOfRow(test: number, row: number): number {
    return this.outcome(test, this.#columns[this.owners[test]][row]);
  }

  /** Whether a test asks something that an earlier one does not. */
  isDistinct(test: number): boolean {
    const place = this.owners[test];
    const end = this.starts[place + 1];
    return test < end - 1 || (!this.ordered[place] && end - this.starts[place] > 2);
  }
}
