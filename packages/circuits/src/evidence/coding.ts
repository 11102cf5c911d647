import { cellCount, cellOf, logShare } from "../leaves/cells.js";
import type { Variable } from "../structure/circuit.js";
import { type Cell, checkCell, checkValue, isRanges } from "./cell.js";
import { cellAt, checkEvidence, type Evidence, holdsStates } from "./evidence.js";

export type Codes = Int8Array | Int16Array | Int32Array;

/** Evidence with each value replaced by its row in a leaf's table. */
export interface CodedEvidence {
  readonly evidence: Evidence;
  /** Per variable, each row's state or bin, or -1. Absent where the variable has no cells. */
  readonly codes: readonly (Codes | undefined)[];
  /** The variables with a set, a range or soft weights in some row. */
  readonly ranged: ReadonlySet<number>;
  /** Per row, the log of the values' shares of their bins, which all units have in common. */
  readonly logShares: Float64Array | undefined;
}

/** A stretch of coded rows. */
export interface Rows {
  readonly coded: CodedEvidence;
  readonly start: number;
  readonly count: number;
}

/** Checks four states at a time. Returns how many at the start are known to be from -1 to `last`. */
function soundBytes({ buffer, byteOffset, length }: Int8Array, last: number): number {
  const words = new DataView(buffer, byteOffset, length);
  const room = Math.imul(126 - last, 0x01010101);
  let faults = 0;
  for (let at = 0; at + 4 <= length; at += 4) {
    const word = words.getInt32(at, true);
    // Each byte plus 1, without carries. Its top bit is set if it is negative, or after adding the room too large.
    const raised = ((word & 0x7f7f7f7f) + 0x01010101) ^ (word & 0x80808080);
    faults |= raised | ((raised & 0x7f7f7f7f) + room);
  }
  return faults & 0x80808080 ? 0 : length & -4;
}

function checkStates(column: Codes, variable: Variable, index: number): void {
  const last = cellCount(variable) - 1;
  // Any state out of bounds makes one of the two terms negative.
  let faults = 0;
  const checked = column instanceof Int8Array && last < 127 ? soundBytes(column, last) : 0;
  for (let row = checked; row < column.length; row++)
    faults |= (column[row] + 1) | (last - column[row]);
  if (faults < 0) for (const state of column) if (state !== -1) checkValue(state, variable, index);
}

/** Rows that share a cell go on sharing it, so that leaves compute with it once. */
function checkCells(column: readonly Cell[], variable: Variable, index: number): Cell[] {
  const known = new Map<unknown, Cell>();
  return Array.from(column, (cell) => {
    if (typeof cell !== "object" || cell === null) return cell;
    const key = "ranges" in cell ? cell.ranges : cell;
    if (!known.has(key)) known.set(key, checkCell(cell, variable, index));
    return known.get(key);
  });
}

/** Checks and codes evidence. Columns of states are used as they are, without a copy. */
export function codeEvidence(given: Evidence, variables: readonly Variable[]): CodedEvidence {
  checkEvidence(given, variables);
  const columns = given.columns.map((column, index) =>
    Array.isArray(column) ? checkCells(column, variables[index], index) : column,
  );
  const evidence = { ...given, columns };
  const ranged = new Set<number>();
  let logShares: Float64Array | undefined;

  const codes = variables.map((variable, index) => {
    const column = evidence.columns[index];
    if (column === undefined) return undefined;
    if (holdsStates(column)) {
      checkStates(column, variable, index);
      return column;
    }
    const cells = cellCount(variable);
    if (cells === 0) return undefined;
    const coded = new (cells > 127 ? Int16Array : Int8Array)(evidence.rows).fill(-1);
    for (let row = 0; row < evidence.rows; row++) {
      const cell = cellAt(column, row, variable, index);
      if (isRanges(cell)) ranged.add(index);
      if (typeof cell !== "number") continue;
      coded[row] = cellOf(variable, cell);
      if (variable.kind === "category") continue;
      logShares ??= new Float64Array(evidence.rows);
      logShares[row] += logShare(variable, cell, coded[row]);
    }
    return coded;
  });
  return { evidence, codes, ranged, logShares };
}
