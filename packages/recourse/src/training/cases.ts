/** From the user's table to features, cells and outcomes. */
import {
  invalidData,
  invalidOption,
  limitExceeded,
  quote,
  TractaError,
  warnOnConsole,
} from "@tracta/core";
import {
  type CellValue,
  type Column,
  formatCell,
  parseCell,
  type Rows,
  Table,
  toTable,
} from "@tracta/data";
import type { RecourseSummary } from "../advice/types.js";
import { indexOfColumn } from "../rules/limits.js";
import { binNumbers, type Feature, listLabels, MOST_LABELS } from "../space/features.js";
import { readCells } from "../space/rows.js";
import type { FitRecourseOptions } from "./options.js";

export interface Cases extends Pick<RecourseSummary, "target" | "leftOut"> {
  readonly features: readonly Feature[];
  readonly rows: readonly Float64Array[];
  /** The same rows and columns. */
  readonly table: Table;
  /** By row, whether it has the wanted outcome. Absent without a target. */
  readonly wanted?: readonly boolean[];
}

const MOST_COLUMNS = 200;
const MOST_STATES = 5000;

function cellsOf(column: Column): number[] {
  if (column.kind === "text") return [];
  if (column.kind === "category")
    return Array.from(column.codes, (code) => (code < 0 ? NaN : code));
  return Array.from(column.values);
}

export function wantedLabels(want: FitRecourseOptions["want"]): readonly CellValue[] {
  const labels = Array.isArray(want) ? want : [want];
  if (labels.length > 0) return labels;
  throw invalidOption('The option "want" is an empty list. Name the outcome of the accepted rows.');
}

/** @param areDrawn - Whether the rows are draws of a model, which may lack a rare label. */
function readOutcomes(
  column: Column,
  want: FitRecourseOptions["want"],
  areDrawn: boolean,
): { kept: number[]; wanted: boolean[]; labels: string[] } {
  if (column.kind === "text") {
    throw invalidData(
      `The target ${quote(column.name)} holds free text or nothing. Name a column of outcomes.`,
    );
  }
  const cells = cellsOf(column);
  const kept = [...cells.keys()].filter((row) => !Number.isNaN(cells[row]));
  const labels = wantedLabels(want);
  const accepted = labels.map((label) => parseCell(column, label));
  const wanted = kept.map((row) => accepted.includes(cells[row]));
  const outcomes = { kept, wanted, labels: accepted.map((cell) => formatCell(column, cell)) };
  if (areDrawn) return outcomes;
  if (!wanted.includes(false) || kept.every((row) => cells[row] === cells[kept[0]])) {
    throw invalidData(
      `The target ${quote(column.name)} has only one class. Give rows that were accepted and rows that were not.`,
    );
  }
  const absent = accepted.findIndex((cell) => !cells.includes(cell));
  if (absent < 0) return outcomes;
  throw new TractaError(
    "unknown-label",
    `No row has ${quote(String(labels[absent]))} as its ${quote(column.name)}. Name the outcome of the accepted rows.`,
  );
}

/** @param source - A model reads every column of its draws, however many labels that has. */
export function readCases(
  data: Rows,
  options: FitRecourseOptions,
  bins: number,
  source: "given" | "drawn" = "given",
): Cases {
  const areDrawn = source === "drawn";
  const { target, want, ignore = [], order = {} } = options;
  const warn = areDrawn ? (): void => {} : (options.onWarning ?? warnOnConsole);
  if (
    (target === undefined) !== (want === undefined) ||
    (target === undefined && !options.classifier)
  )
    throw invalidOption('Give both "target" and "want", or a "classifier", or all three.');
  if (!Array.isArray(ignore)) throw invalidOption('The option "ignore" is a list of columns.');
  let table: Table<unknown> = Array.isArray(data) ? toTable(data) : (data as Table);
  if (!(table?.rowCount > 0))
    throw invalidData("There are no rows. Give a Table, or an array of objects.");
  const names = table.columns.map(({ name }) => name);
  const nameOf = (name: string): string => names[indexOfColumn(names, name)];

  const outcomes =
    target === undefined
      ? undefined
      : { name: nameOf(target), ...readOutcomes(table.column(nameOf(target)), want, areDrawn) };
  if (outcomes && outcomes.kept.length < table.rowCount) {
    const message = `${table.rowCount - outcomes.kept.length} of the rows have no ${quote(outcomes.name)}, and are left out.`;
    warn({ code: "left-out", message });
    table = table.take(outcomes.kept);
  }
  const orders = new Map(Object.entries(order).map(([name, labels]) => [nameOf(name), labels]));
  const leftOut = ignore.map(nameOf);
  const features = table.columns.flatMap((column) => {
    const { name } = column;
    if (name === outcomes?.name || leftOut.includes(name)) return [];
    if (column.kind === "text" || !cellsOf(column).some(Number.isFinite)) {
      leftOut.push(name);
      const message = `Column ${quote(name)} holds identifiers, free text, people's details or nothing, and is left out.`;
      warn({ code: "left-out", column: name, message });
      return [];
    }
    if (column.kind === "category" && column.labels.length > MOST_LABELS && !areDrawn) {
      leftOut.push(name);
      const message = `Column ${quote(name)} has more than ${MOST_LABELS} labels, and is left out.`;
      warn({ code: "left-out", column: name, message });
      return [];
    }
    if (column.kind === "category") return listLabels(column, orders.get(name));
    if (!orders.get(name)) return binNumbers(column, bins);
    throw invalidOption(`Column ${quote(name)} is in order as it is. Leave it out of "order".`);
  });
  if (features.length === 0)
    throw invalidData("There is no column to give advice about. Give some beside the target.");
  const states = features.reduce((total, { values }) => total + values.length, 0);
  if (features.length > MOST_COLUMNS || states > MOST_STATES) {
    throw limitExceeded(
      `Recourse takes ${MOST_COLUMNS} columns with ${MOST_STATES} labels and bins in all, not ${features.length} with ${states}. Ignore some.`,
    );
  }
  const [first, ...also] = outcomes?.labels ?? [];
  return {
    features,
    leftOut,
    table: new Table(features.map(({ schema }) => table.column(schema.name))),
    rows: readCells(features, table as Table).rows,
    ...(outcomes && {
      wanted: outcomes.wanted,
      target: { name: outcomes.name, want: first, ...(also.length > 0 && { also }) },
    }),
  };
}
