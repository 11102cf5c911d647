/** Finds a network's own variables and states in a table. */
import { invalidOption, quote, TractaError, warnOnConsole } from "@tracta/core";
import {
  type CategorySchema,
  type Column,
  formatCell,
  parseCell,
  type Rows,
  Table,
} from "@tracta/data";
import type { NetworkVariable } from "../model/factor.js";
import { type Cases, casesOf, type Warn } from "./cases.js";
import { spellValue } from "./intervals.js";

function matchColumn({ name, states }: NetworkVariable, column: Column, rows: number): Int32Array {
  const schema: CategorySchema = { name, kind: "category", labels: states };
  const known = new Map<string | number, number>(states.map((state, at) => [state, at]));
  const stateOf = (cell: string | number | null | undefined): number => {
    if (cell === null || cell === undefined || Number.isNaN(cell)) return -1;
    const state =
      known.get(cell) ??
      (typeof cell === "number"
        ? (known.get(formatCell(column, cell)) ?? parseCell(schema, spellValue(column, cell)))
        : parseCell(schema, cell));
    known.set(cell, state);
    return state;
  };
  if (column.kind === "category") {
    return Int32Array.from(column.codes, (code) => stateOf(column.labels[code]));
  }
  const cells = column.kind === "text" ? column.cells : column.values;
  return new Int32Array(rows).map((_, row) => stateOf(cells.at(row)));
}

/** Case, and the marks between words, differ between a network's identifiers and a header. */
const looseName = (name: string): string =>
  name
    .normalize()
    .toLowerCase()
    .replace(/[\s_.-]+/g, "");

function holdsStatesOf(variable: NetworkVariable, column: Column, rows: number): boolean {
  try {
    return matchColumn(variable, column, rows).some((state) => state >= 0);
  } catch (error) {
    if (error instanceof TractaError) return false;
    throw error;
  }
}

/** The column of a variable that has none of its exact name, out of those that no variable has. */
function respeltColumn(
  variable: NetworkVariable,
  rivals: readonly NetworkVariable[],
  spare: readonly Column[],
): Column | undefined {
  const isAlike = ({ name }: { name: string }): boolean =>
    looseName(name) === looseName(variable.name);
  const alike = spare.filter(isAlike);
  return alike.length === 1 && rivals.filter(isAlike).length === 1 ? alike[0] : undefined;
}

/**
 * The cells of a network's own variables. One without a column is hidden in every row, unless
 * another column looks like its own under another name, which is refused.
 */
export function matchCases(
  data: Rows,
  variables: readonly NetworkVariable[],
  { ignore = [], onWarning = warnOnConsole }: { ignore?: readonly string[]; onWarning?: Warn },
): Cases {
  const table = data instanceof Table ? data : tableOfObjects(data);
  const rows = table.rowCount;
  const names = new Set(variables.map(({ name }) => name));
  const ignored = new Set(
    [ignore].flat().map((name) => (names.has(name) ? name : table.column(name).name)),
  );
  const spare = table.columns.filter(({ name }) => !names.has(name) && !ignored.has(name));
  const unmatched = variables.filter(({ name }) => !table.has(name));
  const found = variables.map((variable) =>
    table.has(variable.name)
      ? table.column(variable.name)
      : respeltColumn(variable, unmatched, spare),
  );
  if (rows > 0 && found.every((column) => !column)) table.column(variables[0].name);
  const unused = spare.filter((column) => !found.includes(column));

  const columns = variables.map((variable, at) => {
    const { name } = variable;
    const column = found[at];
    if (ignored.has(name) || rows === 0) return new Int32Array(rows).fill(-1);
    if (column) return matchColumn(variable, column, rows);
    const suspect = unused.find(
      (other) => looseName(other.name) === looseName(name) || holdsStatesOf(variable, other, rows),
    );
    if (suspect) {
      throw new TractaError(
        "ambiguous-data",
        `The variable ${quote(name)} has no column, and the column ${quote(suspect.name)}, which has no variable, could be it. Rename that column, or ignore ${quote(name)} if it is hidden.`,
      );
    }
    const message = `There is no column ${quote(name)}, so that variable is taken as hidden.`;
    onWarning({ code: "absent-column", column: name, message });
    return new Int32Array(rows).fill(-1);
  });
  return casesOf([...variables], columns, rows);
}

/** The same with an empty column for each hidden link of a network's noisy nodes. */
export function withHiddenLinks(cases: Cases, sizes: readonly number[]): Cases {
  const empty = new Int32Array(cases.rows).fill(-1);
  return { ...cases, sizes: [...sizes], columns: sizes.map((_, at) => cases.columns[at] ?? empty) };
}

/** Known states are read as they are, even those that look like empty cells or like numbers. */
function tableOfObjects(rows: readonly object[]): Table {
  if (!Array.isArray(rows) || !rows.every((row) => typeof row === "object" && row !== null)) {
    throw invalidOption("Rows are a table, or an array of objects.");
  }
  const names = new Set<string>();
  for (const row of rows) for (const name of Object.keys(row)) names.add(name);
  const columns = Array.from(names, (name): Column => {
    const cells = (rows as Record<string, unknown>[]).map((row) => {
      const cell = Object.hasOwn(row, name) ? row[name] : null;
      if (cell === null || cell === undefined || Number.isNaN(cell)) return null;
      return cell instanceof Date ? cell.toISOString() : String(cell);
    });
    return { name, kind: "text", cells };
  });
  return new Table(columns, { rowCount: rows.length });
}
