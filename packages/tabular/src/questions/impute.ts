import { quote, type Random } from "@tracta/core";
import { cellValue, Table } from "@tracta/data";
import { cellsOf } from "../columns/cells.js";
import { type AnyRows, caseReader, encodeRows, isEmpty } from "../columns/encode.js";
import { Drawer } from "../inference/draws.js";
import type { Answer } from "../inference/solver.js";
import { evidenceOf } from "../inference/terms.js";
import { type Context, impossibleRow, inBatches, rowNumbers } from "./context.js";
import { largestAt } from "./distribution.js";
import { Filler, type Gaps } from "./filler.js";
import { fillLabels, holdsOnlyLabels } from "./label-filler.js";
import { expectedPoint, modeOf } from "./typical.js";

/** How empty cells are filled: each from its own distribution, or a row's cells together. */
export type Filling =
  | { readonly method: "mean" | "mode" | "joint" }
  | { readonly method: "sample"; readonly random: Random };

export interface Imputed {
  readonly rows: AnyRows;
  readonly exact: boolean;
}

/** Fills a batch. @returns Whether no completion of its rows is more probable. */
type Fill = (batch: readonly Gaps[]) => Promise<boolean>;

async function solveRows(
  { solver, task }: Context,
  batch: readonly Gaps[],
  seedOf: () => number,
): Promise<Answer[]> {
  const questions = batch.map(({ known }) => ({ cases: [known], seed: seedOf() }));
  const answers = await solver.solve(questions, { particles: 24 }, task);
  const impossible = answers.findIndex(({ logProbability }) => logProbability === -Infinity);
  if (impossible >= 0) throw impossibleRow(batch[impossible].number);
  return answers;
}

function take(batch: readonly Gaps[], completed: readonly Float64Array[]): void {
  for (const [at, { columns, filled }] of batch.entries()) {
    for (const column of columns)
      if (!Number.isNaN(completed[column][at])) filled.set(column, completed[column][at]);
  }
}

function fillerOf(context: Context, filling: Filling): Fill {
  const { layout, solver, task } = context;
  const quiet = task.part(0, 0);
  if (filling.method === "sample") {
    const { random } = filling;
    const drawer = new Drawer(solver, "structural", random);
    return async (batch) => {
      const answers = await solveRows(context, batch, () =>
        solver.samples ? random.integer(2 ** 31) : 0,
      );
      take(batch, await drawer.draw(answers, 1, quiet));
      return false;
    };
  }
  if (filling.method === "joint" && layout.graph.links.length === 0) {
    return async (batch) => {
      const answers = await solveRows(context, batch, () => 0);
      const likeliest = answers.map(({ terms, logs }) => terms[largestAt(logs)]);
      const { signal } = task.asOptions();
      const { columns, exact } = await solver.compiled.mostProbable(evidenceOf(layout, likeliest), {
        signal,
      });
      take(batch, columns);
      return exact && answers.every(({ terms }) => terms.length === 1);
    };
  }
  const filler = new Filler(context, filling.method === "mean" ? expectedPoint : modeOf);
  return async (batch) => {
    await (filling.method === "joint" ? filler.fillOneByOne(batch) : filler.fill(batch));
    return false;
  };
}

/**
 * Fills the empty cells of a table or of objects, and returns the same form. An object's absent
 * key is an empty cell, but a table's absent column stays absent.
 */
export async function imputeRows(
  context: Context,
  data: AnyRows,
  filling: Filling,
): Promise<Imputed> {
  const { layout, warn } = context;
  const partial = !(data instanceof Table);
  const encoded = encodeRows(layout, data, warn, { partial });
  const { table } = encoded;
  // These are the cells as they were read, in which an unseen label is not empty.
  const cells = layout.columns.map(({ name }) =>
    table.has(name) ? cellsOf(table.column(name)) : undefined,
  );
  const fillable = [...cells.keys()].filter((column) => partial || cells[column]);
  const gapsIn = (row: number): number[] =>
    fillable.filter((column) => isEmpty(cells[column], row));
  const values = new Map<number, Float64Array>();
  const isQuick =
    (filling.method === "mean" || filling.method === "mode") && holdsOnlyLabels(context);
  const open = isQuick
    ? await fillLabels(context, encoded, cells, fillable, values)
    : rowNumbers(encoded.rows);
  const holed = open.filter((row) => fillable.some((column) => isEmpty(cells[column], row)));

  const caseAt = caseReader(layout, encoded);
  const fill = fillerOf(context, filling);
  const skipped = new Map<number, number>();
  // Maximising over a column that is not filled differs from summing it out.
  let exact = holed.length === 0 || (encoded.unseen.size === 0 && fillable.length === cells.length);
  await inBatches(context, holed, "Filling cells", async (rows) => {
    const batch = rows.map((row) => ({
      number: table.rowOffset + row,
      known: caseAt(row),
      columns: gapsIn(row),
      filled: new Map<number, number>(),
    }));
    exact = (await fill(batch)) && exact;
    for (const [at, { columns, filled }] of batch.entries()) {
      for (const column of columns) {
        const point = filled.get(column);
        const own = values.get(column) ?? new Float64Array(encoded.rows).fill(NaN);
        values.set(column, own);
        if (point === undefined) skipped.set(column, (skipped.get(column) ?? 0) + 1);
        else own[rows[at]] = layout.scales[column]?.decode(point) ?? point;
      }
    }
  });
  for (const [index, count] of skipped) {
    const column = layout.columns[index].name;
    const message = `Column ${quote(column)} stays empty in ${count} of the rows, where it does not apply.`;
    warn({ code: "not-applicable", column, count, message });
  }

  const columns = Array.from(values, ([index, own]) => ({
    index,
    column: layout.columns[index],
    own,
  }));
  if (data instanceof Table) {
    const filled = columns.map(({ column: { name }, own }) =>
      new Table([table.column(name)]).fill(name, own).column(name),
    );
    return { rows: data.withColumns(filled), exact };
  }
  const rows = data.map((row, at) => {
    const filled = columns
      .filter(({ index }) => isEmpty(cells[index], at))
      .map(({ column, own }) => [column.name, cellValue(column, own[at])]);
    return { ...row, ...Object.fromEntries(filled) };
  });
  return { rows, exact };
}
