import type { Evidence, EvidenceColumn, Variable } from "@tracta/circuits";
import { invalidData } from "@tracta/core";

/** The first `count` cells of a column, or those of the listed rows, with NaN for missing. */
export function valuesOf(column: EvidenceColumn, rows: number | ArrayLike<number>): Float64Array {
  const values = new Float64Array(typeof rows === "number" ? rows : rows.length).fill(NaN);
  const coded = ArrayBuffer.isView(column) && !(column instanceof Float64Array);
  for (let at = 0; column && at < values.length; at++) {
    const cell = column[typeof rows === "number" ? at : rows[at]] ?? NaN;
    if (typeof cell !== "number") {
      throw invalidData("A learner takes values and missing cells, not sets or ranges.");
    }
    if (!coded || cell >= 0) values[at] = cell;
  }
  return values;
}

/** The rows from `start` up to `end`. Typed columns are shared, not copied. */
export function sliceRows({ columns, weights }: Evidence, start: number, end: number): Evidence {
  return {
    rows: end - start,
    columns: columns.map((column) =>
      ArrayBuffer.isView(column) ? column.subarray(start, end) : column?.slice(start, end),
    ),
    weights: weights?.subarray(start, end),
  };
}

export const weightOf = ({ rows, weights }: Evidence): number =>
  weights?.reduce((a, b) => a + b, 0) ?? rows;

/** How many numbers one unit of a variable's leaf has. */
export const leafSize = (variable: Variable): number =>
  variable.kind === "category" ? variable.states : (variable.bins?.marginal.length ?? 2);

/** Each value's state or bin, which is its row in a leaf's table; -1 for missing. */
export function cellsOf(variable: Variable, values: Float64Array): Int16Array {
  const edges = variable.kind === "category" ? undefined : (variable.bins?.edges ?? []);
  const cells = new Int16Array(values.length);
  for (let row = 0; row < values.length; row++) {
    let low = 0;
    for (let high = edges?.length ?? 0; edges && low < high; ) {
      const middle = (low + high) >>> 1;
      if (edges[middle] <= values[row]) low = middle + 1;
      else high = middle;
    }
    cells[row] = Number.isNaN(values[row]) ? -1 : edges ? low : values[row];
  }
  return cells;
}

/** The probability of each state or bin, which smoothing pulls towards. */
export function marginalOf(variable: Variable): readonly number[] {
  if (variable.kind !== "category") return variable.bins?.marginal ?? [];
  return variable.marginal ?? new Array<number>(variable.states).fill(1 / variable.states);
}
