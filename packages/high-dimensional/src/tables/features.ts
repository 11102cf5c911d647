import { invalidData, quote, quoteList, type Warn, warnOnConsole } from "@tracta/core";
import type { Table } from "@tracta/data";
import { checkMagnitude, labelPlaces, numbersOf, varies } from "@tracta/data";
import { pick } from "@tracta/numerics";
import type { CommonOptions } from "../options.js";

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
    const unseen = [...labelPlaces(table, column, labels)].flatMap((place, row) =>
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
    return labelPlaces(table, column, labels).map((place) =>
      place < 0 ? unseen : 1 - Math.sign(place),
    );
  }
  const values = numbersOf(table.column(feature));
  if (!values)
    throw invalidData(
      `Column ${quote(feature)} must hold numbers. Correct its other cells, or mark them as missing.`,
    );
  return checkMagnitude(feature, values);
}

/** The usable features of some rows. A category gives one for each label but its first. */
export function readFeatures(
  table: Table<unknown>,
  rows: readonly number[],
  others: readonly string[],
  warn: Warn,
): Features {
  const skipped = new Set(others.map((name) => table.column(name)));
  const features: Feature[] = [];
  const values: Float64Array[] = [];
  const unusable: string[] = [];
  const constant: string[] = [];
  const gappy: string[] = [];
  for (const column of table.columns) {
    if (skipped.has(column)) continue;
    const labels =
      column.kind === "category" &&
      column.labels.length <= Math.min(MOST_LABELS, table.rowCount / 2)
        ? column.labels
        : [];
    const own = numbersOf(column)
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
      if (!varies(cells)) constant.push(nameOf(feature));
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
