/** Turns a table into columns of states. */

import { invalidData, option, quote } from "@tracta/core";
import { type DateColumn, formatCell, type NumberColumn, type Rows, toTable } from "@tracta/data";
import type { Warning } from "@tracta/tabular";
import type { NetworkVariable } from "../model/factor.js";
import { cutsOf, intervalOf, intervalStates, spellValue } from "./intervals.js";

export interface Cases {
  readonly variables: readonly NetworkVariable[];
  readonly sizes: readonly number[];
  /** A state for each row, or -1. */
  readonly columns: readonly Int32Array[];
  readonly rows: number;
  /** By variable, the numbers that were cut into its states, if they were. */
  readonly numbers?: readonly (Float64Array | undefined)[];
}

export type Warn = (warning: Warning) => void;

/** Numbers of up to this many values keep a state for each. */
const MOST_PLAIN_VALUES = 10;

export function casesOf(variables: NetworkVariable[], columns: Int32Array[], rows: number): Cases {
  return { variables, sizes: variables.map(({ states }) => states.length), columns, rows };
}

export function requireRows({ rows }: Pick<Cases, "rows">): void {
  if (rows === 0) throw invalidData("There are no rows to learn from.");
}

function measured(
  column: NumberColumn | DateColumn,
  bins: number,
  warn: Warn,
): { states: string[]; codes: Int32Array } {
  const { name, values } = column;
  const sorted = values.filter((value) => !Number.isNaN(value)).sort();
  const distinct = sorted.filter((value, at) => at === 0 || value !== sorted[at - 1]);
  const plain = distinct.length <= Math.max(bins, MOST_PLAIN_VALUES);
  const cuts = plain ? [...distinct.subarray(1)] : cutsOf(sorted, bins);
  const spell = (value: number): string => spellValue(column, value);
  // A state that is spelt as its cells are is found again in any file like this one.
  const asWritten = plain ? Array.from(distinct, (value) => formatCell(column, value)) : [];
  const ownStates = new Set(asWritten).size === distinct.length ? asWritten : undefined;
  const states = plain
    ? (ownStates ?? Array.from(distinct, spell))
    : intervalStates(cuts.map(spell));
  if (!plain) {
    const message = `Column ${quote(name)} is cut into ${states.length} intervals; ${option("bins")} sets how many.`;
    warn({ code: "reading", column: name, message });
  }
  return { states, codes: Int32Array.from(values, (value) => intervalOf(cuts, value)) };
}

/** A variable with more states has too few rows for each in any table that mentions it. */
const MOST_LEARNED_STATES = 1000;

/** Every usable column becomes a variable. */
export function discoverCases(
  data: Rows,
  { ignore = [], bins = 4 }: { ignore?: readonly string[]; bins?: number },
  warn: Warn,
): Cases {
  const table = toTable(data);
  requireRows({ rows: table.rowCount });
  const ignored = new Set([ignore].flat().map((name) => table.column(name)));
  const variables: NetworkVariable[] = [];
  const columns: Int32Array[] = [];
  const numbers: (Float64Array | undefined)[] = [];
  for (const column of table.columns) {
    if (ignored.has(column)) continue;
    const { name, kind } = column;
    const { states, codes } =
      kind === "category"
        ? { states: column.labels, codes: Int32Array.from(column.codes) }
        : kind === "text"
          ? { states: [], codes: new Int32Array() }
          : measured(column, bins, warn);
    if (states.length > MOST_LEARNED_STATES) {
      const message = `Column ${quote(name)} is left out: it has more than ${MOST_LEARNED_STATES} labels.`;
      warn({ code: "left-out", column: name, message });
      continue;
    }
    if (states.length > 0) {
      variables.push({ name, states });
      columns.push(codes);
      numbers.push("values" in column && states[0].startsWith("<") ? column.values : undefined);
      continue;
    }
    const why =
      kind === "text" ? "it holds identifiers, free text or people's details" : "it is empty";
    warn({ code: "left-out", column: name, message: `Column ${quote(name)} is left out: ${why}.` });
  }
  if (variables.length > 0) return { ...casesOf(variables, columns, table.rowCount), numbers };
  throw invalidData("No column is left to learn from. Give one with labels or numbers.");
}
