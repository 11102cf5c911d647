import { invalidData, quote, quoteList, type Warn, warnOnConsole } from "@tracta/core";
import type { Column, Table } from "@tracta/data";
import type { CommonOptions } from "../options.js";
import { indices, pick } from "../vectors.js";

/** A numeric column, or whether a category has one label. Files of version 1 lack its other labels. */
export type Feature = string | readonly [column: string, label: string, ...others: string[]];

export const nameOf = (feature: Feature): string =>
  typeof feature === "string" ? feature : `${feature[0]}=${feature[1]}`;

/** The columns that some features come from. */
export const featureColumns = (features: readonly Feature[]): string[] => [
  ...new Set(features.map((feature) => (typeof feature === "string" ? feature : feature[0]))),
];

export interface Features {
  readonly features: readonly Feature[];
  /** NaN marks an empty cell. They may be the table's own arrays. */
  readonly values: readonly Float64Array[];
  readonly hasGaps: boolean;
}

const MOST_LABELS = 30;

/** The cells of a column if it has no others than numbers, as a category of 0 and 1 and an empty column do. */
export function numbersIn(table: Table<unknown>, column: Column): Float64Array | undefined {
  if (column.kind === "date") return undefined;
  if ("values" in column) return column.values;
  if (column.kind === "text")
    return indices(table.rowCount).some((row) => column.cells.at(row))
      ? undefined
      : new Float64Array(table.rowCount).fill(NaN);
  const numbers = column.labels.map(Number);
  return numbers.every(Number.isFinite)
    ? Float64Array.from(column.codes, (code) => numbers[code] ?? NaN)
    : undefined;
}

const folded = (label: string): string => label.trim().toLowerCase();

/** The place of each row's label, whatever its case: -1 if it is none of them, and NaN for an empty cell. */
function placesOf(table: Table<unknown>, column: string, labels: readonly string[]): number[] {
  const loose = labels.map(folded);
  return indices(table.rowCount).map((row) => {
    const cell = table.value(column, row);
    if (cell === null) return NaN;
    const place = labels.indexOf(String(cell));
    return place >= 0 ? place : loose.indexOf(folded(String(cell)));
  });
}

export function warnOfUnseen(
  table: Table<unknown>,
  features: readonly Feature[],
  { onWarning = warnOnConsole }: Pick<CommonOptions, "onWarning">,
): void {
  const done = new Set<string>();
  for (const feature of features) {
    if (typeof feature === "string" || feature.length === 2 || done.has(feature[0])) continue;
    const [column, ...labels] = feature;
    done.add(column);
    const unseen = placesOf(table, column, labels).flatMap((place, row) =>
      place < 0 ? String(table.value(column, row)) : [],
    );
    if (unseen.length > 0)
      onWarning({
        code: "unseen-label",
        message: `Training had no ${quoteList([...new Set(unseen)], 5)} in column ${quote(column)}. Such cells count as empty.`,
      });
  }
}

/** A feature's value in each row. An unseen label counts as an empty cell. */
export function valuesOf(table: Table<unknown>, feature: Feature): Float64Array {
  if (typeof feature !== "string") {
    const [column, ...labels] = feature;
    const unseen = labels.length > 1 ? NaN : 0;
    return Float64Array.from(placesOf(table, column, labels), (place) =>
      place < 0 ? unseen : 1 - Math.sign(place),
    );
  }
  const values = numbersIn(table, table.column(feature));
  if (!values)
    throw invalidData(
      `Column ${quote(feature)} must hold numbers. Correct its other cells, or mark them as missing.`,
    );
  for (let row = 0; row < values.length; row++) {
    if (Math.abs(values[row]) > 1e100)
      throw invalidData(
        `Row ${row + 1} of column ${quote(feature)} is too large: ${values[row]}. Correct it, or rescale the column.`,
      );
  }
  return values;
}

function isConstant(values: Float64Array): boolean {
  let first = NaN;
  for (let row = 0; row < values.length; row++) {
    if (Number.isNaN(first)) first = values[row];
    else if (Math.abs(values[row] - first) > 0) return false;
  }
  return true;
}

/** The usable features of some rows. A category gives one for each label but its first. */
export function readFeatures(
  table: Table<unknown>,
  rows: readonly number[],
  others: readonly string[],
  warn: Warn,
): Features {
  const skipped = new Set(others.map((name) => table.column(name)));
  const [features, values]: [Feature[], Float64Array[]] = [[], []];
  const [unusable, constant, gappy]: string[][] = [[], [], []];
  for (const column of table.columns) {
    if (skipped.has(column)) continue;
    const labels =
      column.kind === "category" &&
      column.labels.length <= Math.min(MOST_LABELS, table.rowCount / 2)
        ? column.labels
        : [];
    const own = numbersIn(table, column)
      ? [column.name]
      : labels
          .slice(1)
          .map(
            (label): Feature => [column.name, label, ...labels.filter((other) => other !== label)],
          );
    if (own.length === 0) (labels.length === 1 ? constant : unusable).push(column.name);
    for (const feature of own) {
      const cells =
        rows.length < table.rowCount
          ? pick(valuesOf(table, feature), rows)
          : valuesOf(table, feature);
      if (isConstant(cells)) constant.push(nameOf(feature));
      else values[features.push(feature) - 1] = cells;
      if (values.at(-1) === cells && cells.some(Number.isNaN)) gappy.push(nameOf(feature));
    }
  }
  if (features.length === 0)
    throw invalidData(
      "No column is a feature that varies. Give numeric columns, with a row for each sample.",
    );
  // The column that names the samples is no loss.
  const lost = unusable.filter((name) => name !== SAMPLE_COLUMN);
  if (lost.length > 0)
    warn("left-out", `Left out as neither numbers nor a few labels: ${quoteList(lost, 5)}.`);
  if (constant.length > 0) warn("left-out", `Left out as constant: ${quoteList(constant, 5)}.`);
  if (gappy.length > 0)
    warn(
      "empty-cells",
      `Empty cells count as the mean of the training rows, in ${quoteList(gappy, 5)}.`,
    );
  return { features, values, hasGaps: gappy.length > 0 };
}

export const SAMPLE_COLUMN = "sample";

/** A list of features in a model file. */
export function storedFeatures(list: unknown): Feature[] {
  const isFeature = (entry: unknown): boolean =>
    typeof entry === "string" ||
    (Array.isArray(entry) && entry.length >= 2 && entry.every((part) => typeof part === "string"));
  if (Array.isArray(list) && list.every(isFeature)) return list;
  throw new Error("its features are not names");
}
