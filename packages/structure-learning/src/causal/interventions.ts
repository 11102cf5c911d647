/** Rows in which an experiment set a column say nothing of that column's causes (Cooper and Yoo, 1999). */
import { invalidData, quote, quoteList } from "@tracta/core";
import type { Table } from "@tracta/data";
import type { FamilyScores, ScoredColumn } from "./contracts.js";
import { scoreSubsets } from "./parents/candidates.js";

/** What people write for a row that was only observed. */
const NOTHING = /^(none|no|control|baseline|obs|observ\w+|-)?$/i;

/** By row, the names of the columns that were set. Several are parted by `|`, `;` or a comma. */
export function readInterventions(table: Table<unknown>, column: string): string[][] {
  const names = table.columns.map(({ name }) => name);
  const { name: own } = table.column(column);
  return Array.from({ length: table.rowCount }, (_, row) => {
    const text = table.value(own, row) === null ? "" : table.text(own, row).trim();
    if (names.includes(text)) return [text];
    if (NOTHING.test(text)) return [];
    const parts = text.split(/[|;,]/).map((part) => part.trim());
    const stranger = parts.find((part) => !names.includes(part));
    if (stranger === undefined) return parts;
    throw invalidData(
      `Row ${row + 1} of ${quote(own)} names ${quote(stranger)}, which is no column. Write the columns that were set, out of ${quoteList(names)}, or leave the cell empty.`,
    );
  });
}

export interface ChildScores extends FamilyScores {
  /** By child, its own `scatter`, if it was set in some rows. */
  readonly scatters: readonly (Float64Array | undefined)[];
}

/** @param set - By column, the rows in which it was set. */
export function scoreByChild(
  prepare: (columns: readonly ScoredColumn[]) => FamilyScores,
  columns: readonly ScoredColumn[],
  set: readonly ReadonlySet<number>[],
): ChildScores {
  const whole = prepare(columns);
  // A column that was always set has no cause.
  const uncaused: FamilyScores = {
    logLikelihood: (_, parents) => (parents.length === 0 ? 0 : -Infinity),
  };
  const own = set.map((rows) => {
    if (rows.size === 0) return whole;
    if (columns[0].values.length - rows.size < 2) return uncaused;
    return prepare(
      columns.map((column) => ({
        ...column,
        values: column.values.filter((_, row) => !rows.has(row)),
      })),
    );
  });
  return {
    cost: whole.cost,
    scatter: whole.scatter,
    scatters: own.map((scores) => (scores === whole ? undefined : scores.scatter)),
    logLikelihood: (child, parents) => own[child].logLikelihood(child, parents),
    subsets: (child, fixed, free, most) => scoreSubsets(own[child], child, fixed, free, most),
  };
}
