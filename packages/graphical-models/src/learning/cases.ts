/** Turns a table into columns of states. */
import { quote, TractaError } from "@tracta/core";
import {
  type CategorySchema,
  type Column,
  type DateColumn,
  type NumberColumn,
  parseCell,
  Table,
  toTable,
} from "@tracta/data";
import type { Warning } from "@tracta/tabular";
import type { NetworkVariable } from "../network/factor.js";
import { cutsOf, intervalOf, intervalStates, spellValue } from "./intervals.js";

/** A table, or an array of objects. */
export type NetworkData = Table<unknown> | readonly object[];

export interface Cases {
  readonly variables: readonly NetworkVariable[];
  readonly sizes: readonly number[];
  /** A state for each row, or -1. */
  readonly columns: readonly Int32Array[];
  readonly rows: number;
}

export type Warn = (warning: Warning) => void;

/** Numbers of up to this many values keep a state for each. */
const MOST_PLAIN_VALUES = 10;

function casesOf(variables: NetworkVariable[], columns: Int32Array[], rows: number): Cases {
  return { variables, sizes: variables.map(({ states }) => states.length), columns, rows };
}

export function requireRows({ rows }: Pick<Cases, "rows">): void {
  if (rows === 0) throw new TractaError("invalid-data", "There are no rows to learn from.");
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
  const states = plain ? Array.from(distinct, spell) : intervalStates(cuts.map(spell));
  if (!plain) {
    const message = `Column ${quote(name)} is cut into ${states.length} intervals; --bins (option bins) sets how many.`;
    warn({ code: "reading", column: name, message });
  }
  return { states, codes: Int32Array.from(values, (value) => intervalOf(cuts, value)) };
}

/** A variable with more states has too few rows for each in any table that mentions it. */
const MOST_LEARNED_STATES = 1000;

/** Every usable column becomes a variable. */
export function discoverCases(
  data: NetworkData,
  { ignore = [], bins = 4 }: { ignore?: readonly string[]; bins?: number },
  warn: Warn,
): Cases {
  const table = toTable(data as Table<object>);
  requireRows({ rows: table.rowCount });
  const ignored = new Set([ignore].flat().map((name) => table.column(name)));
  const variables: NetworkVariable[] = [];
  const columns: Int32Array[] = [];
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
      continue;
    }
    const why = kind === "text" ? "it holds identifiers or free text" : "it is empty";
    warn({ code: "left-out", column: name, message: `Column ${quote(name)} is left out: ${why}.` });
  }
  if (variables.length > 0) return casesOf(variables, columns, table.rowCount);
  throw new TractaError(
    "invalid-data",
    "No column is left to learn from. Give one with labels or numbers.",
  );
}

/** The cuts behind states that `intervalStates` named, if they are such. */
function cutsBehind({ name, states }: NetworkVariable): number[] | undefined {
  const texts = states.slice(1).map((state) => state.replace(/^>=|\.\..*/g, ""));
  if (`${intervalStates(texts)}` !== `${states}`) return undefined;
  const cuts = texts.map((text) => readBound(name, text));
  return cuts.every((cut, at) => cut > (cuts[at - 1] ?? -Infinity)) ? cuts : undefined;
}

function readBound(name: string, text: string): number {
  const kind = /^\d{4}-\d\d-\d\d/.test(text) ? "date" : "real";
  return /^[-+]?[\d.]/.test(text) ? parseCell({ name, kind }, text) : NaN;
}

function matchColumn(variable: NetworkVariable, column: Column, rows: number): Int32Array {
  const { name, states } = variable;
  const schema: CategorySchema = { name, kind: "category", labels: states };
  const cuts = cutsBehind(variable);
  const known = new Map<string | number, number>(states.map((state, at) => [state, at]));
  const stateOf = (cell: string | number | null | undefined): number => {
    if (cell === null || cell === undefined || Number.isNaN(cell)) return -1;
    if (cuts && typeof cell === "number") return intervalOf(cuts, cell);
    let state = known.get(cell);
    if (state === undefined) {
      const text = typeof cell === "number" ? spellValue(column, cell) : cell;
      const value = cuts ? readBound(name, text) : NaN;
      state = cuts && !Number.isNaN(value) ? intervalOf(cuts, value) : parseCell(schema, text);
      known.set(cell, state);
    }
    return state;
  };
  if (column.kind === "category") {
    return Int32Array.from(column.codes, (code) => stateOf(column.labels[code]));
  }
  const cells = column.kind === "text" ? column.cells : column.values;
  return new Int32Array(rows).map((_, row) => stateOf(cells.at(row)));
}

/** The cells of a network's own variables. One without a column is hidden in every row. */
export function matchCases(
  data: NetworkData,
  variables: readonly NetworkVariable[],
  warn: Warn,
): Cases {
  const table = data instanceof Table ? data : tableOfObjects(data, variables);
  const rows = table.rowCount;
  if (rows > 0 && !variables.some(({ name }) => table.has(name))) table.column(variables[0].name);
  const columns = variables.map((variable) => {
    const { name } = variable;
    if (table.has(name)) return matchColumn(variable, table.column(name), rows);
    const message = `There is no column ${quote(name)}, so that variable is taken as hidden.`;
    if (rows > 0) warn({ code: "absent-column", column: name, message });
    return new Int32Array(rows).fill(-1);
  });
  return casesOf([...variables], columns, rows);
}

/** Known states are read as they are, even those that look like empty cells or like numbers. */
function tableOfObjects(rows: readonly object[], variables: readonly NetworkVariable[]): Table {
  if (!Array.isArray(rows) || !rows.every((row) => typeof row === "object" && row !== null)) {
    throw new TractaError("invalid-option", "Rows are a table, or an array of objects.");
  }
  const columns = variables.flatMap(({ name }): Column[] => {
    if (!rows.some((row) => Object.hasOwn(row, name))) return [];
    const cells = (rows as Record<string, unknown>[]).map((row) => {
      const cell = Object.hasOwn(row, name) ? row[name] : null;
      if (cell === null || cell === undefined || Number.isNaN(cell)) return null;
      return cell instanceof Date ? cell.toISOString() : String(cell);
    });
    return [{ name, kind: "text", cells }];
  });
  return new Table(columns, { rowCount: rows.length });
}
