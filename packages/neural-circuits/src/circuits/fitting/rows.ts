/** Rows of numbers in one flat array, with NaN for a missing cell. */

import type { Evidence } from "@tracta/circuits";
import { invalidData, type Random } from "@tracta/core";
import { range } from "@tracta/numerics";

/** Rows of equal length. `null`, `undefined` and NaN are missing cells. */
export type NumberRows = readonly ArrayLike<number | null | undefined>[];

export interface Grid {
  readonly count: number;
  readonly width: number;
  readonly cells: Float64Array;
}

export const rowOf = ({ cells, width }: Grid, row: number): Float64Array =>
  cells.subarray(row * width, (row + 1) * width);

/** Squares of anything larger would overflow. */
const LARGEST = 1e100;

export function toGrid(rows: NumberRows, width: number = rows?.[0]?.length, what = "Row"): Grid {
  if (!Array.isArray(rows) || !(width > 0))
    throw invalidData("Give a list of rows, each a list of numbers, and at least one.");
  const cells = new Float64Array(rows.length * width);
  for (const [at, row] of rows.entries()) {
    if (row?.length !== width)
      throw invalidData(`${what} ${at} has ${row?.length ?? "no"} cells, but must have ${width}.`);
    for (let column = 0; column < width; column++) {
      const cell = row[column] ?? NaN;
      if (typeof cell !== "number" || Math.abs(cell) > LARGEST) {
        throw invalidData(
          `${what} ${at} has ${String(cell)} in column ${column}. Give a number within ±${LARGEST}, or null.`,
        );
      }
      cells[at * width + column] = cell;
    }
  }
  return { count: rows.length, width, cells };
}

/** @param coded - By variable, whether a negative value marks a missing cell. */
export function evidenceGrid({ rows, columns }: Evidence, coded: readonly boolean[]): Grid {
  const width = coded.length;
  const cells = new Float64Array(rows * width);
  for (let column = 0; column < width; column++) {
    for (let row = 0; row < rows; row++) {
      const cell = columns[column]?.[row];
      cells[row * width + column] =
        typeof cell !== "number" || (coded[column] && cell < 0) ? NaN : cell;
    }
  }
  return { count: rows, width, cells };
}

export function select(
  grid: Grid,
  rows: ArrayLike<number>,
  columns: readonly number[] = range(grid.width),
): Grid {
  const width = columns.length;
  const cells = new Float64Array(rows.length * width);
  for (let row = 0; row < rows.length; row++)
    for (let at = 0; at < width; at++)
      cells[row * width + at] = grid.cells[rows[row] * grid.width + columns[at]];
  return { count: rows.length, width, cells };
}

/** The filled cells of a column. */
export const columnOf = (grid: Grid, column: number): Float64Array =>
  select(grid, range(grid.count), [column]).cells.filter((cell) => !Number.isNaN(cell));

/** Both are 0 for no values. */
export function momentsOf(values: Float64Array): { mean: number; sd: number } {
  const count = Math.max(1, values.length);
  const origin = values[0] ?? 0;
  const mean = origin + values.reduce((sum, value) => sum + (value - origin), 0) / count;
  return {
    mean,
    sd: Math.sqrt(values.reduce((sum, value) => sum + (value - mean) ** 2, 0) / count),
  };
}

export function standardize(
  grid: Grid,
  shifts: ArrayLike<number>,
  scales: ArrayLike<number>,
): Grid {
  return {
    ...grid,
    cells: grid.cells.map((cell, at) => (cell - shifts[at % grid.width]) / scales[at % grid.width]),
  };
}

/** Splits numbers into training and validation. Too few to spare any serve as both. */
export function holdOut(count: number, random: Random, most = 2000): [Int32Array, Int32Array] {
  const order = random.permutation(count);
  const held = Math.min(most, Math.floor(0.15 * count));
  return held < 2 ? [order, order] : [order.subarray(held), order.subarray(0, held)];
}

export function splitRows(grid: Grid, validation: Grid | undefined, random: Random): [Grid, Grid] {
  if (grid.count === 0 || validation?.count === 0)
    throw invalidData("There are no rows to fit or to validate on. Give at least one.");
  if (validation) return [grid, validation];
  const [kept, held] = holdOut(grid.count, random);
  return [select(grid, kept), select(grid, held)];
}
