/** Carries changed cells through the encodings. What the circuit would hold of the row stays, where it can. */
import { createRandom } from "@tracta/core";
import type { Scale } from "../columns/scale.js";
import { Case } from "../encodings/case.js";
import type { FieldGraph, Link } from "../encodings/graph.js";

export interface Ties {
  readonly graph: FieldGraph;
  readonly scales: readonly (Scale | undefined)[];
  /** The links in the order of drawing. */
  readonly order: readonly Link[];
  /** Those whose input moves with their parents. The others only limit their inputs. */
  readonly formulas: ReadonlySet<Link>;
  readonly typical: readonly number[];
  isOnlyImplied(output: number, state: number): boolean;
}

interface Edit {
  /** The row before the change, by field. */
  readonly origin: Float64Array;
  /** The links whose facts it broke even then. */
  readonly broken: ReadonlySet<Link>;
  /** By column, whether it must stay, and whether it was changed on purpose. */
  readonly fixed: readonly boolean[];
  readonly chosen: readonly boolean[];
}

/** A mended cell may break a fact that came before it. Facts that do not settle by then contradict each other. */
const MOST_ROUNDS = 5;

/** Writes a link's outputs. @returns Whether the row keeps its fact. */
export function encodeLink(ties: Ties, { coder, outputs }: Link, row: Float64Array): boolean {
  for (const output of outputs) row[output] = NaN;
  return coder.encode(row) && !outputs.some((output) => ties.isOnlyImplied(output, row[output]));
}

export class Update {
  readonly #ties: Ties;
  readonly #edit: Edit;
  readonly #row: Float64Array;
  /** The fields that were mended in this round. */
  readonly #written = new Set<number>();

  constructor(ties: Ties, edit: Edit, row: Float64Array) {
    this.#ties = ties;
    this.#edit = edit;
    this.#row = row;
  }

  /** The row by field, or nothing if it cannot keep the facts. */
  settle(): Float64Array | undefined {
    const { graph, order } = this.#ties;
    const row = this.#row;
    for (let round = 0; round < MOST_ROUNDS; round++) {
      const before = row.slice(0, 2 * graph.columns.length);
      this.#written.clear();
      for (const link of graph.links) {
        if (this.#isTouched(link) && !this.#derives(link)) encodeLink(this.#ties, link, row);
      }
      for (const link of order) if (this.#isTouched(link) && !this.#keep(link)) return undefined;
      this.#obeyFlags();
      if (before.every((point, field) => Object.is(point, row[field]))) return row;
    }
    return undefined;
  }

  #hasMoved = (field: number): boolean => !Object.is(this.#row[field], this.#edit.origin[field]);

  #isHeld = (field: number): boolean => {
    const { source } = this.#ties.graph.fields[field];
    return this.#edit.fixed[source] || this.#edit.chosen[source];
  };

  #isTouched({ inputs, parents, outputs }: Link): boolean {
    return (
      inputs.some(this.#hasMoved) || parents.some(this.#hasMoved) || outputs.some(this.#hasMoved)
    );
  }

  #derives(link: Link): boolean {
    return this.#ties.formulas.has(link) && !this.#isHeld(link.inputs[0]);
  }

  #keep(link: Link): boolean {
    const { graph, formulas } = this.#ties;
    const { inputs, parents, outputs, coder } = link;
    const row = this.#row;
    const { source } = graph.fields[inputs[0]];
    const isKnown = (field: number): boolean => !Number.isNaN(row[field]);
    const isFilled = graph.isFlag(inputs[0]) || row[graph.flagOf(source)] === 1;
    if (inputs.length === 1 && !(isFilled && parents.every(isKnown))) return true;
    if (this.#derives(link) || outputs.some((output) => this.#written.has(output)))
      return this.#decode(link);
    if (formulas.has(link) && this.#edit.fixed[source]) return this.#solve(link);
    if (encodeLink(this.#ties, link, row) || this.#edit.broken.has(link)) return true;
    if (inputs.every(this.#isHeld)) return false;
    if (!coder.mend) {
      for (const output of outputs) row[output] = this.#edit.origin[output];
      return this.#decode(link);
    }
    for (const input of inputs) this.#written.add(input);
    return coder.mend(row, this.#isHeld);
  }

  /** An output that the row never had, as where an implication ceases to apply, takes its typical point. */
  #decode({ inputs, outputs, coder }: Link, row = this.#row): true {
    const { graph, typical, isOnlyImplied } = this.#ties;
    for (const output of outputs) {
      if (Number.isNaN(row[output]) || isOnlyImplied(output, row[output]))
        row[output] = typical[output];
    }
    coder.decode(row, new Case(graph.fields), createRandom(0));
    if (row === this.#row) for (const input of inputs) this.#written.add(input);
    return true;
  }

  /** Where a formula's result must stay, another of its numbers gives way. */
  #solve(link: Link): boolean {
    const { graph, scales } = this.#ties;
    const { origin } = this.#edit;
    const row = this.#row;
    const [result] = link.inputs;
    const trial = row.slice();
    for (const output of link.outputs) trial[output] = origin[output];
    const excessWith = (field: number, point: number): number => {
      trial[field] = point;
      this.#decode(link, trial);
      const excess = trial[result] - row[result];
      trial[field] = row[field];
      return excess;
    };
    if (excessWith(result, NaN) === 0) return true;

    for (const parent of link.parents) {
      const { column, measure } = graph.fields[parent];
      if (!column || !measure?.range || this.#isHeld(parent)) continue;
      let [low, high] = measure.range.map((end) => (scales[parent] as Scale).encode(end));
      const direction = Math.sign(excessWith(parent, high));
      if (direction === Math.sign(excessWith(parent, low))) continue;
      while (high - low > 1 && high - low < 2 ** 52) {
        const middle = Math.floor((low + high) / 2);
        if (Math.sign(excessWith(parent, middle)) === direction) high = middle;
        else low = middle;
      }
      const isNearer = Math.abs(excessWith(parent, low)) < Math.abs(excessWith(parent, high));
      row[parent] = isNearer ? low : high;
      return encodeLink(this.#ties, link, row);
    }
    return false;
  }

  /** Empties the cells that no longer apply, and fills those that now do. */
  #obeyFlags(): void {
    const { graph, typical } = this.#ties;
    const row = this.#row;
    for (const column of graph.columns.keys()) {
      const flag = graph.flagOf(column);
      if (!this.#hasMoved(flag)) continue;
      if (row[flag] === 0) row[column] = NaN;
      else if (Number.isNaN(row[column])) row[column] = typical[column];
    }
  }
}
