/** What a shard carries for the leaves that a backend cannot look up. */
import { quote, TractaError } from "@tracta/core";
import { isRanges, type LeafCell } from "../evidence/cell.js";
import type { Rows } from "../evidence/coding.js";
import { cellAt, type Evidence } from "../evidence/evidence.js";
import { logShare } from "../leaves/cells.js";
import type { BoundLeaf } from "../leaves/derived.js";
import type { NumberVariable } from "../structure/circuit.js";

/** One row's cells for the variables of a leaf. */
export function cellsOf(
  { block, variables }: BoundLeaf,
  { columns }: Evidence,
  row: number,
): LeafCell[] {
  const cells = new Array<LeafCell>(variables.length);
  for (let at = 0; at < cells.length; at++) {
    const index = block.variables[at];
    cells[at] = cellAt(columns[index], row, variables[at], index);
  }
  return cells;
}

/**
 * A leaf's log-values by row and unit. A plan works with the masses of bins, and the share of a
 * value within its bin is added to the plan's result, so here it is taken off.
 *
 * @param errors - Receives the relative errors, if the leaf had to integrate.
 */
export function logValuesOf(
  bound: BoundLeaf,
  { coded, start, count }: Rows,
  errors?: Float64Array,
): Float64Array {
  const { block, variables, leaf } = bound;
  const { units } = block;
  const values = new Float64Array(count * units);
  const logs = new Float64Array(units);
  const firstRows = variables.length === 1 && !errors ? new Map<LeafCell, number>() : undefined;
  for (let row = 0; row < count; row++) {
    const cells = cellsOf(bound, coded.evidence, start + row);
    if (cells.every((cell) => cell === null)) continue;
    const first = firstRows?.get(cells[0]);
    if (first !== undefined) {
      values.copyWithin(row * units, first * units, (first + 1) * units);
      continue;
    }
    firstRows?.set(cells[0], row);
    leaf.logMass(cells, logs, errors?.subarray(row * units, (row + 1) * units));
    let share = 0;
    for (let at = 0; at < cells.length; at++) {
      const cell = cells[at];
      const variable = variables[at];
      const codes = coded.codes[block.variables[at]];
      if (typeof cell === "number" && variable.kind !== "category" && codes)
        share += logShare(variable, cell, codes[start + row]);
    }
    for (let unit = 0; unit < units; unit++) {
      if (!(logs[unit] < Infinity)) {
        throw new TractaError(
          "plugin-error",
          `The leaf ${quote(block.family)} gave the log-probability ${logs[unit]} for ${JSON.stringify(cells)}. It must be finite or -Infinity.`,
        );
      }
      values[row * units + unit] = logs[unit] - share;
    }
  }
  return values;
}

/** The `points` of a Gaussian input, or undefined if a row has a range on one of its variables. */
export function pointsOf(
  { block, variables }: BoundLeaf,
  { coded, start, count }: Rows,
): Float64Array | undefined {
  const size = variables.length;
  const points = new Float64Array(count * (size + 1));
  for (const [position, index] of block.variables.entries()) {
    const variable = variables[position] as NumberVariable;
    const column = coded.evidence.columns[index];
    const codes = coded.codes[index];
    for (let row = start, at = 0; row < start + count; row++, at += size + 1) {
      const cell = cellAt(column, row, variable, index);
      if (isRanges(cell)) return undefined;
      points[at + position] = cell ?? NaN;
      if (codes && cell !== null) points[at + size] -= logShare(variable, cell, codes[row]);
    }
  }
  return points;
}
