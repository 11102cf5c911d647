import { type Distribution, type NumberVariable, selectRows } from "@tracta/circuits";
import type { Random } from "@tracta/core";
import { cellValue, Table } from "@tracta/data";
import {
  type AnyRows,
  cellsOf,
  type EncodedRows,
  encodeRows,
  evidenceOf,
  isEmpty,
} from "../columns/encode.js";
import type { Layout } from "../columns/layout.js";
import type { Scale } from "../columns/scale.js";
import { type Context, impossibleRow } from "./context.js";
import { largestAt } from "./distribution.js";
import { forEachPosterior } from "./posteriors.js";
import { repairRows } from "./repair.js";
import { modeOf } from "./stretches.js";

/** How empty cells are filled: each from its own distribution, or a row's cells together. */
export type Filling =
  | { readonly method: "mean" | "mode" | "joint" }
  | { readonly method: "sample"; readonly random: Random };

/** The variables and rows that have an empty cell. */
interface Gaps {
  readonly rows: Int32Array;
  /** By variable, the point for each row; NaN until it is known. */
  readonly points: ReadonlyMap<number, Float64Array>;
  /** By variable, the cells as they were read, in which an unseen label is not empty. */
  readonly cells: EncodedRows["columns"];
}

function findGaps({ columns }: Layout, { table, rows }: EncodedRows, absentToo: boolean): Gaps {
  const marks = new Uint8Array(rows);
  const points = new Map<number, Float64Array>();
  const cells = columns.map(({ name }) =>
    table.has(name) ? cellsOf(table.column(name)) : undefined,
  );
  for (const [index, own] of cells.entries()) {
    let found = false;
    for (let row = 0; (own || absentToo) && row < rows; row++) {
      if (!isEmpty(own, row)) continue;
      marks[row] = 1;
      found = true;
    }
    if (found) points.set(index, new Float64Array(rows).fill(NaN));
  }
  return { rows: Int32Array.from(marks.keys()).filter((row) => marks[row] === 1), points, cells };
}

/** The mode of a category, and the mean of a number. */
export function expectedPoint(distribution: Distribution, scale?: Scale): number {
  return distribution.kind === "category"
    ? largestAt(distribution.probabilities)
    : (scale?.centre(distribution) ?? distribution.mean);
}

function choosePoint(layout: Layout, { method }: Filling, index: number, of: Distribution): number {
  return method === "mode" && of.kind !== "category"
    ? modeOf(layout.variables[index] as NumberVariable, of)
    : expectedPoint(of, layout.scales[index]);
}

async function fillGaps(
  context: Context,
  encoded: EncodedRows,
  { rows, points, cells }: Gaps,
  filling: Filling,
): Promise<boolean> {
  const { compiled, layout, task } = context;
  const number = (row: number): number => encoded.table.rowOffset + row;
  const known = evidenceOf(layout, encoded);
  if (filling.method === "mean" || filling.method === "mode") {
    const variables = [...points.keys()];
    await forEachPosterior(context, known, { rows, variables, number }, ({ row, of }) => {
      for (const [index, filled] of points) {
        if (isEmpty(cells[index], row))
          filled[row] = choosePoint(layout, filling, index, of(index));
      }
    });
    return false;
  }
  const evidence = selectRows(known, rows);
  const impossible = (await compiled.logLikelihood(evidence)).indexOf(-Infinity);
  if (impossible >= 0) throw impossibleRow(number(rows[impossible]));
  const { columns, exact } =
    filling.method === "sample"
      ? {
          columns: await compiled.complete(evidence, { ...task.asOptions(), seed: filling.random }),
          exact: false,
        }
      : await compiled.mostProbable(evidence, task.asOptions());
  for (const [index, filled] of points) {
    for (const [at, row] of rows.entries()) {
      if (isEmpty(cells[index], row)) filled[row] = columns[index][at];
    }
  }
  // Maximising over a column that is not filled differs from summing it out.
  const summed = encoded.unseen.size > 0 || cells.some((own, at) => !own && !points.has(at));
  return exact && !summed;
}

/**
 * Fills the empty cells of a table or of objects, and returns the same form. An object's absent
 * key is an empty cell, but a table's absent column stays absent.
 */
export async function imputeRows(
  context: Context,
  data: AnyRows,
  filling: Filling,
): Promise<{ rows: AnyRows; exact: boolean }> {
  const { layout, warn } = context;
  const partial = !(data instanceof Table);
  const encoded = encodeRows(layout, data, warn, { partial });
  const gaps = findGaps(layout, encoded, partial);
  const exact = gaps.rows.length === 0 || (await fillGaps(context, encoded, gaps, filling));
  // A joint completion is possible by itself, unless the rules know more than the circuit.
  if (filling.method === "mean" || filling.method === "mode" || layout.rules) {
    await repairRows(context, encoded, gaps, (index, of) =>
      choosePoint(layout, filling, index, of),
    );
  }
  const values = Array.from(gaps.points, ([index, points]) => {
    const scale = layout.scales[index];
    const decode = filling.method === "mean" ? "estimate" : "settle";
    const cells = scale ? points.map((at) => (Number.isNaN(at) ? at : scale[decode](at))) : points;
    return { column: layout.columns[index], cells };
  });

  if (data instanceof Table) {
    const filled = values.map(({ column: { name }, cells }) =>
      new Table([encoded.table.column(name)]).fill(name, cells).column(name),
    );
    return { rows: data.withColumns(filled), exact };
  }
  const rows = data.map((row, at) => {
    const filled = values
      .filter(({ cells }) => !Number.isNaN(cells[at]))
      .map(({ column, cells }) => [column.name, cellValue(column, cells[at])]);
    return { ...row, ...Object.fromEntries(filled) };
  });
  return { rows, exact };
}
