/** The file's own figures, to stand beside the model's. The table is read with the model's schema. */
import type { Column } from "@tracta/data";
import type { Table } from "tracta";
import type { Choice, Plot, Selection, Tally } from "../protocol.js";
import { isLabels, partsOf } from "../selection.js";

type Filled = Exclude<Column, { kind: "text" }>;

const cellsOf = (column: Filled): ArrayLike<number> =>
  column.kind === "category" ? column.codes : column.values;

function testOf(
  table: Table,
  plots: readonly Plot[],
  name: string,
  choice: Choice,
): ((row: number) => boolean) | undefined {
  const part = partsOf(plots).find((own) => own.name === name);
  const columnName = part?.plot.name ?? name;
  if (!table.has(columnName)) return undefined;
  const column = table.column(columnName) as Filled;
  const cells = cellsOf(column);
  if (!isLabels(choice)) {
    const { atLeast = -Infinity, atMost = Infinity } = choice;
    return (row) => cells[row] >= atLeast && cells[row] <= atMost;
  }
  const labels = part?.labels ?? (column.kind === "category" ? column.labels : []);
  const chosen = new Set(choice.map((label) => labels.indexOf(label)));
  return (row) => chosen.has(part ? part.placeOf(cells[row]) : cells[row]);
}

/** Undefined if the table lacks a column of the selection. */
export function selectRows(
  table: Table,
  plots: readonly Plot[],
  selection: Selection,
  among?: readonly number[],
): readonly number[] | undefined {
  let rows = among ?? Array.from({ length: table.rowCount }, (_, row) => row);
  for (const [name, choice] of selection) {
    const test = testOf(table, plots, name, choice);
    if (!test) return undefined;
    rows = rows.filter(test);
  }
  return rows;
}

function binOf(tops: readonly number[], value: number): number {
  let low = 0;
  let high = tops.length - 1;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (value <= tops[middle]) high = middle;
    else low = middle + 1;
  }
  return low;
}

export function tallyOf(table: Table, plot: Plot, rows: readonly number[]): Tally | undefined {
  if (!table.has(plot.name)) return undefined;
  const cells = cellsOf(table.column(plot.name) as Filled);
  const isCategory = plot.kind === "category";
  const counts = new Array<number>(isCategory ? plot.labels.length : plot.tops.length).fill(0);
  let filled = 0;
  let sum = 0;
  for (const row of rows) {
    const cell = cells[row];
    if (isCategory ? cell < 0 : Number.isNaN(cell)) continue;
    filled++;
    sum += cell;
    // A label that the model lacks has no bar.
    const place = isCategory ? cell : binOf(plot.tops, cell);
    if (place < counts.length) counts[place]++;
  }
  return { rows: filled, counts, mean: isCategory || filled === 0 ? undefined : sum / filled };
}
