/** The paper's evaluation: hide some cells of each row, and ask for some of them. */

import type { Random } from "@tracta/core";
import { meanOf, range } from "@tracta/numerics";
import { type Grid, rowOf } from "../fitting/rows.js";

export interface Question {
  readonly cells: readonly (number | null)[];
  readonly asked: readonly number[];
}

export function hideCells(grid: Grid, query: number, missing: number, random: Random): Question[] {
  return range(grid.count).map((row) => {
    const cells = rowOf(grid, row);
    const order = [...random.permutation(grid.width)].filter(
      (column) => !Number.isNaN(cells[column]),
    );
    const asked = order.slice(0, Math.max(1, Math.round(query * grid.width)));
    const hidden = order.slice(0, asked.length + Math.round(missing * grid.width));
    return {
      asked,
      cells: Array.from(cells, (cell, column) =>
        hidden.includes(column) || Number.isNaN(cell) ? null : cell,
      ),
    };
  });
}

/** The root mean square error of each row, in standard units, averaged over the rows. */
export function rowError(
  truth: Grid,
  questions: readonly Question[],
  answers: readonly ArrayLike<number>[],
  scales: readonly number[],
): number {
  const errors = questions.flatMap(({ asked }, row) => {
    const squares = asked.map(
      (column) => ((answers[row][column] - rowOf(truth, row)[column]) / scales[column]) ** 2,
    );
    return asked.length > 0 ? Math.sqrt(squares.reduce((a, b) => a + b) / asked.length) : [];
  });
  return meanOf(errors);
}
