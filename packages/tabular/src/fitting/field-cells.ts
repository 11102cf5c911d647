/** Rows, in every field of a graph. */
import type { Evidence, Variable } from "@tracta/circuits";
import type { Cells, EncodedRows } from "../columns/cells.js";
import { isEmpty } from "../columns/encode.js";
import type { Scale } from "../columns/scale.js";
import type { FieldGraph, Link } from "../encodings/graph.js";
import { codesFor } from "./tally.js";

export class FieldCells {
  readonly rows: number;
  readonly #graph: FieldGraph;
  readonly #columns: readonly (Cells | undefined)[];
  readonly #scales: readonly (Scale | undefined)[];
  readonly #cells = new Map<number, Float64Array>();

  /** @param flags - By column, whether each cell is filled, where the cells alone do not tell. */
  constructor(
    graph: FieldGraph,
    scales: readonly (Scale | undefined)[],
    { rows, columns }: Pick<EncodedRows, "rows" | "columns">,
    flags: readonly Float64Array[] = [],
  ) {
    for (const [column, own] of flags.entries()) this.#cells.set(graph.flagOf(column), own);
    this.rows = rows;
    this.#graph = graph;
    this.#columns = columns;
    this.#scales = scales;
  }

  /** The field's points, with NaN where there is none. An output must have been encoded. */
  of(field: number): Float64Array {
    const cells = this.#cells.get(field) ?? this.#read(field);
    this.#cells.set(field, cells);
    return cells;
  }

  /** Computes a link's outputs. @returns How many rows break its fact. */
  encode({ inputs, parents, outputs, coder }: Link, onBreak?: (row: number) => void): number {
    const read = [...inputs, ...parents];
    const known = read.map((field) => this.of(field));
    const made = outputs.map(() => new Float64Array(this.rows));
    const points = new Float64Array(this.#graph.fields.length);
    let exceptions = 0;
    for (let row = 0; row < this.rows; row++) {
      for (let at = 0; at < read.length; at++) points[read[at]] = known[at][row];
      for (const output of outputs) points[output] = NaN;
      if (!coder.encode(points)) {
        exceptions++;
        onBreak?.(row);
      }
      for (let at = 0; at < outputs.length; at++) made[at][row] = points[outputs[at]];
    }
    for (const [at, output] of outputs.entries()) this.#cells.set(output, made[at]);
    return exceptions;
  }

  /** Computes the outputs of every link. */
  encodeAll(): this {
    for (const link of this.#graph.links) this.encode(link);
    return this;
  }

  /** The rows as a circuit over these variables learns from them. */
  evidence(variables: readonly Variable[]): Evidence {
    const columns = this.#graph.variableFields().map(({ index }, at) => {
      const variable = variables[at];
      if (variable.kind !== "category") return this.of(index);
      const own = this.#columns[index];
      if (own) return own;
      const codes = codesFor(variable.states, this.rows);
      for (const [row, state] of this.of(index).entries())
        codes[row] = Number.isNaN(state) ? -1 : state;
      return codes;
    });
    return { rows: this.rows, columns };
  }

  #read(field: number): Float64Array {
    const { source, measure } = this.#graph.fields[field];
    const cells = this.#columns[source];
    if (!cells) return new Float64Array(this.rows).fill(NaN);
    if (this.#graph.isFlag(field))
      return new Float64Array(this.rows).map((_, row) => Number(!isEmpty(cells, row)));
    if (!(cells instanceof Float64Array))
      return new Float64Array(cells).map((code) => (code < 0 ? NaN : code));
    // Only wild values lie outside the range, and nothing is learned from them.
    const [low, high] =
      measure?.range?.map((end) => (this.#scales[source] as Scale).encode(end)) ?? [];
    const isWild = (point: number): boolean => point < low || point > high;
    return cells.some(isWild) ? cells.map((point) => (isWild(point) ? NaN : point)) : cells;
  }
}
