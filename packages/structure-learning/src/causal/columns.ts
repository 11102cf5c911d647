/** From a user's table to the columns that a score takes. */

import { invalidData, limitExceeded, quote, quoteList } from "@tracta/core";
import { type Column, codesOrValues, completeRowsOf, Table, varies } from "@tracta/data";
import { range } from "@tracta/numerics";
import type { LocalScore, ScoredColumn } from "./contracts.js";

export const MOST_COLUMNS = 128;
const MOST_LABELS = 64;
/** A column with more labels names things, such as customers or products, and is no variable. */
const IDENTIFIER_LABELS = 1000;
/** A column with a smaller share of filled cells would get its edges from the draws for the others. */
const LEAST_FILLED = 0.4;

export interface CausalWarning {
  /** Codes are stable; messages are not. */
  readonly code: "dropped-rows" | "few-rows" | "filled-cells" | "left-out" | "parent-limit";
  readonly message: string;
  readonly column?: string;
}
export type Warn = (warning: CausalWarning) => void;

/** How a column's cells become a score's values: a label's place, a bin's, or a scaled number. */
export interface Coding {
  readonly name: string;
  readonly labels?: readonly string[];
  /** A number's bin is the count of cuts below it. */
  readonly cuts?: readonly number[];
  readonly center: number;
  readonly scale: number;
}

const filledOf = (cells: Float64Array): Float64Array => cells.filter((cell) => !Number.isNaN(cell));

const namesOf = (columns: readonly Column[]): string => quoteList(columns.map(({ name }) => name));

/** The rows to learn from: all of them, or on request those without an empty cell. */
function keptRows(table: Table<unknown>, drop: boolean, warn: Warn): ArrayLike<number> {
  const cells = table.columns.map(codesOrValues);
  const gappy = table.columns.filter((_, at) => cells[at].some(Number.isNaN));
  if (gappy.length === 0) return range(table.rowCount);
  const complete = completeRowsOf(cells);
  const which = `${table.rowCount - complete.length} of ${table.rowCount} rows with empty cells, in ${namesOf(gappy)}`;
  if (drop) warn({ code: "dropped-rows", message: `Dropped ${which}.` });
  else
    warn({
      code: "filled-cells",
      message: `There are ${which}. Each is drawn given the rest of its row.`,
    });
  return drop ? complete : range(table.rowCount);
}

/** The table without the columns that can say nothing, and which of the rows it has. */
export function usableTable(
  table: Table<unknown>,
  ignore: readonly string[],
  drop: boolean,
  warn: Warn,
): { table: Table<unknown>; rows: ArrayLike<number> } {
  const keepInformative = (from: Table<unknown>): Table<unknown> => {
    if (from.rowCount < 2)
      throw invalidData(
        `Discovery needs at least 2 complete rows, not ${from.rowCount}. Give more.`,
      );
    const columns = from.columns.filter((column) => {
      if (ignore.includes(column.name)) return false;
      const namesRows =
        column.kind === "text" ||
        (column.kind === "category" && column.labels.length > IDENTIFIER_LABELS);
      const filled = namesRows ? new Float64Array() : filledOf(codesOrValues(column));
      const isSparse = !drop && filled.length < LEAST_FILLED * from.rowCount;
      if (!namesRows && !isSparse && varies(filled)) return true;
      const reason = namesRows
        ? "holds identifiers, free text or people's details"
        : varies(filled)
          ? "is mostly empty"
          : "never varies";
      warn({
        code: "left-out",
        column: column.name,
        message: `The column ${quote(column.name)} is left out, as it ${reason}.`,
      });
      return false;
    });
    if (columns.length < 2)
      throw invalidData(
        `Discovery needs at least 2 columns that vary, not ${columns.length}. Give more.`,
      );
    return new Table(columns);
  };
  const informative = keepInformative(table);
  if (informative.columns.length > MOST_COLUMNS) {
    throw limitExceeded(
      `Discovery takes at most ${MOST_COLUMNS} columns, not ${informative.columns.length}. Ignore some.`,
    );
  }
  const rows = keptRows(informative, drop, warn);
  const usable = keepInformative(informative.take(rows));
  if (usable.rowCount < usable.columns.length) {
    const message = `With ${usable.rowCount} rows for ${usable.columns.length} columns, the answers lean heavily on the prior.`;
    warn({ code: "few-rows", message });
  }
  return { table: usable, rows };
}

/** Cuts into bins of about equal counts. Equal values stay together. */
function cutsOf(values: Float64Array, bins: number): number[] {
  const sorted = values.slice().sort();
  const distinct = [...new Set(sorted)];
  if (distinct.length <= bins) return distinct.slice(0, -1);
  const ends = Array.from(
    { length: bins - 1 },
    (_, at) => sorted[Math.ceil(((at + 1) * sorted.length) / bins) - 1],
  );
  return [...new Set(ends.map((end) => Math.min(end, distinct[distinct.length - 2])))];
}

function momentsOf(values: Float64Array): { center: number; scale: number } {
  const center = values.reduce((total, value) => total + value / values.length, 0);
  // Scaled by the largest deviation, so that no square overflows or vanishes.
  const reach = values.reduce((most, value) => Math.max(most, Math.abs(value - center)), 0);
  const squares = values.reduce((total, value) => total + ((value - center) / reach) ** 2, 0);
  return { center, scale: reach * Math.sqrt(squares / values.length) };
}

export function chooseCodings(
  table: Table<unknown>,
  { takes }: LocalScore,
  { standardize, bins }: { standardize: boolean; bins: number },
): Coding[] {
  return table.columns.map((column) => {
    const cells = codesOrValues(column);
    const plain = { name: column.name, center: 0, scale: 1 };
    const labels =
      column.kind === "category"
        ? column.labels.filter((_, code) => cells.includes(code))
        : undefined;
    const most = { numbers: 2, categories: MOST_LABELS, both: IDENTIFIER_LABELS }[takes];
    if (labels && labels.length > most) {
      throw invalidData(
        `The column ${quote(column.name)} has ${labels.length} labels, and this score takes at most ${most}. Ignore it${takes === "numbers" ? ", or name no score" : ""}.`,
      );
    }
    if (labels && takes !== "numbers") return { ...plain, labels };
    if (takes === "categories") return { ...plain, cuts: cutsOf(filledOf(cells), bins) };
    const coding = { ...plain, ...(labels && { labels }) };
    const moments = momentsOf(filledOf(encodeColumn(column, coding)));
    if (standardize && Number.isFinite(moments.scale)) return { ...coding, ...moments };
    if (Math.abs(moments.center) + moments.scale < 1e100) return coding;
    throw invalidData(`The numbers in ${quote(column.name)} are too large. Change their unit.`);
  });
}

function encodeColumn(column: Column, { name, labels, cuts, center, scale }: Coding): Float64Array {
  if (column.kind === "text" || (column.kind === "category") !== (labels !== undefined)) {
    throw invalidData(
      `The column ${quote(name)} must hold ${labels ? "categories" : "numbers"}, as it did in discovery.`,
    );
  }
  const places =
    column.kind === "category"
      ? column.labels.map((label) => labels?.indexOf(label) ?? -1)
      : undefined;
  return codesOrValues(column).map((cell, row) => {
    if (Number.isNaN(cell)) return NaN;
    if (places?.[cell] === -1)
      throw invalidData(
        `Row ${row + 1} of ${quote(name)} has an unknown label. Mend or drop that row.`,
      );
    if (cuts) return cuts.reduce((below, cut) => below + Number(cut < cell), 0);
    return ((places?.[cell] ?? cell) - center) / scale;
  });
}

/** An empty cell is NaN. */
export function encodeTable(
  table: Table<unknown>,
  codings: readonly Coding[],
  { takes }: LocalScore,
): ScoredColumn[] {
  return codings.map((coding) => ({
    values: encodeColumn(table.column(coding.name), coding),
    ...((takes === "categories" || (takes === "both" && coding.labels)) && {
      states: coding.labels?.length ?? (coding.cuts?.length ?? 0) + 1,
    }),
  }));
}

function alike(one: ScoredColumn, other: ScoredColumn, standard: readonly Float64Array[]): boolean {
  if (one.states === undefined && other.states === undefined) {
    const total = standard[0].reduce((sum, value, row) => sum + value * standard[1][row], 0);
    return Math.abs(total / one.values.length) > 1 - 1e-12;
  }
  const partners = new Int32Array(one.states ?? 0).fill(-1);
  return (
    one.states === other.states &&
    one.values.every((state, row) => {
      if (partners[state] < 0) partners[state] = other.values[row];
      return partners[state] === other.values[row];
    })
  );
}

/** Twins explain each other perfectly, and share out or hide the edges that either should have. */
export function refuseTwins(columns: readonly ScoredColumn[], codings: readonly Coding[]): void {
  // Among few rows, columns agree by chance.
  if (columns[0].values.length < (columns.some(({ states }) => states) ? 30 : 4)) return;
  const standard = columns.map(({ values }) => {
    const { center, scale } = momentsOf(values);
    return values.map((value) => (value - center) / scale);
  });
  for (const [i, one] of columns.entries()) {
    for (let j = 0; j < i; j++) {
      if (!alike(one, columns[j], [standard[i], standard[j]])) continue;
      throw invalidData(
        `The columns ${quote(codings[j].name)} and ${quote(codings[i].name)} say the same in every row, so their edges cannot be told apart. Ignore one of them.`,
      );
    }
  }
}
