import { TractaError } from "@tracta/core";
import type { Variable } from "../structure/circuit.js";
import { type Cell, checkValue, invalidCell, type LeafCell, toLeafCell } from "./cell.js";

/**
 * One variable's cells in all rows. Integer arrays hold a category's states, with -1 for missing.
 * A `Float64Array` holds any variable's values, with NaN for missing. `undefined` is all missing.
 */
export type EvidenceColumn =
  Int8Array | Int16Array | Int32Array | Float64Array | readonly Cell[] | undefined;

/** Rows of evidence, by column. It must not change once it has been handed over. */
export interface Evidence {
  readonly rows: number;
  /** One column per variable. */
  readonly columns: readonly EvidenceColumn[];
  /** How many rows each row stands for in training. Default 1. */
  readonly weights?: Float64Array;
}

/** Evidence from rows that each hold one cell per variable. */
export function evidenceFromRows(rows: readonly (readonly Cell[])[]): Evidence {
  const width = rows[0]?.length ?? 0;
  const ragged = rows.findIndex((row) => row.length !== width);
  if (ragged >= 0) {
    throw new TractaError(
      "invalid-data",
      `Row ${ragged} has ${rows[ragged].length} cells, but the first has ${width}. Use null for a missing cell.`,
    );
  }
  const columns = Array.from({ length: width }, (_, at) => rows.map((row) => row[at]));
  return { rows: rows.length, columns };
}

export function checkEvidence(
  { rows, columns, weights }: Evidence,
  variables: readonly Variable[],
): void {
  if (!Array.isArray(columns) || (columns.length !== variables.length && rows !== 0)) {
    throw new TractaError(
      "invalid-data",
      `The evidence has ${columns?.length} columns, but the circuit has ${variables.length} variables.`,
    );
  }
  for (const [index, column] of columns.entries()) {
    if (column && column.length !== rows) {
      throw invalidCell(index, `has ${column.length} cells for ${rows} rows`);
    }
    if (holdsStates(column) && variables[index].kind !== "category") {
      throw invalidCell(index, "is an integer array, but a number needs a Float64Array");
    }
  }
  if (weights && (weights.length !== rows || !weights.every((w) => w >= 0 && w < Infinity))) {
    throw new TractaError("invalid-data", "Each row needs one finite weight of at least 0.");
  }
}

export function holdsStates(column: EvidenceColumn): column is Int8Array | Int16Array | Int32Array {
  return ArrayBuffer.isView(column) && !(column instanceof Float64Array);
}

export function cellAt(
  column: EvidenceColumn,
  row: number,
  variable: Variable,
  index: number,
): LeafCell {
  if (column === undefined) return null;
  if (!ArrayBuffer.isView(column)) return toLeafCell(column[row], variable, index);
  const value = column[row];
  const missing = column instanceof Float64Array ? Number.isNaN(value) : value === -1;
  return missing ? null : checkValue(value, variable, index);
}

/** The chosen rows, in the order given. */
export function selectRows(evidence: Evidence, rows: ArrayLike<number>): Evidence {
  function select<Column extends NonNullable<EvidenceColumn>>(column: Column): Column {
    const chosen = new (column.constructor as new (length: number) => Cell[])(rows.length);
    for (let at = 0; at < rows.length; at++) chosen[at] = column[rows[at]];
    return chosen as NonNullable<EvidenceColumn> as Column;
  }
  return {
    rows: rows.length,
    columns: evidence.columns.map((column) => column && select(column)),
    ...(evidence.weights && { weights: select(evidence.weights) }),
  };
}

/** The sum of the rows' weights. */
export function totalWeight({ rows, weights }: Evidence): number {
  return weights ? weights.reduce((total, weight) => total + weight, 0) : rows;
}
