/**
 * Counts of a table's cells, by column and for its closest pairs. A model keeps those of its training
 * rows, since its own distribution is not exact enough to raise an alarm by.
 */
import { TractaError } from "@tracta/core";
import type { Table } from "@tracta/data";
import { DAY, HOUR, modulo, offsetOf } from "../../columns/calendar.js";
import { type Cells, cellsOf } from "../../columns/cells.js";
import { conform, isEmpty } from "../../columns/encode.js";
import type { ModelColumn } from "../../columns/model-column.js";
import { areNumbers } from "../../encodings/field.js";
import { rankIn, sortedValues } from "../cells/spread.js";
import { Repeats } from "../repeats.js";
import { countPairs, informationIn, LEVELS } from "./pair-counts.js";

/** Numbers are cut into so many stretches, unless they have no more values than that. */
const STRETCHES = 20;
/** Cuts are training values, so each stands for at least so many rows. */
const LEAST_SHARED = 3;
const LEAST_STRETCH = 10;
const MOST_PAIRS = 12;
/** The pairs are sought among so many columns and rows. */
const PAIRED = { columns: 100, rows: 3000 };
/** In nats. */
const LEAST_INFORMATION = 0.1;

export interface ColumnCensus {
  /** Of a number: the greatest value of each bin but the last. */
  readonly cuts?: readonly number[];
  /** Whether the bins are stretches, and no values of their own. */
  readonly ordered?: boolean;
  /** By bin. A category has one for each label, and a last one for new labels. */
  readonly counts: readonly number[];
}

export interface Census {
  readonly rows: number;
  /** How many rows repeat an earlier one. */
  readonly repeats: number;
  readonly columns: readonly ColumnCensus[];
  readonly pairs: readonly {
    readonly columns: readonly number[];
    readonly counts: readonly number[];
  }[];
}

/** Of a date only the hour counts: the days move on, and a short file has few of each weekday. */
function measureOf(column: ModelColumn): (value: number) => number {
  const zone = offsetOf(column);
  return column.kind === "date"
    ? (time) => Math.floor(modulo(time + zone, DAY) / HOUR)
    : (value) => value;
}

/** By row, the bin of its cell, or -1. */
export function binsOf(
  column: ModelColumn,
  { cuts }: Pick<ColumnCensus, "cuts">,
  cells: Cells,
): Int32Array {
  const bins = new Int32Array(cells.length);
  const measure = measureOf(column);
  const labels = column.kind === "category" ? column.labels.length : 0;
  for (let row = 0; row < bins.length; row++) {
    if (isEmpty(cells, row)) bins[row] = -1;
    else bins[row] = cuts ? rankIn(cuts, measure(cells[row])) : Math.min(cells[row], labels);
  }
  return bins;
}

/** By bin, its level in a pair: a number's stretches in turn, or the commonest labels and the rest. */
export function levelsOf({ counts, ordered }: ColumnCensus): number[] {
  const bins = [...counts.keys()];
  if (ordered) return bins.map((bin) => Math.floor((bin * LEVELS) / bins.length));
  const commonest = bins.toSorted((a, b) => counts[b] - counts[a]).slice(0, LEVELS - 1);
  return bins.map((bin) => (commonest.includes(bin) ? commonest.indexOf(bin) : LEVELS - 1));
}

function cutNumbers(column: ModelColumn, values: Float64Array): Omit<ColumnCensus, "counts"> {
  const sorted = sortedValues(values.map(measureOf(column)));
  const distinct = sorted.filter((value, at) => value !== sorted[at - 1]);
  const shared = sorted.filter(
    (value, at) => value !== sorted[at - 1] && value === sorted[at + LEAST_SHARED - 1],
  );
  if (distinct.length <= STRETCHES && 2 * shared.length > distinct.length)
    return { cuts: [...shared], ordered: column.kind === "date" };
  const stretches = Math.max(1, Math.min(STRETCHES, Math.floor(sorted.length / LEAST_STRETCH)));
  const cuts = Array.from(
    { length: stretches - 1 },
    (_, at) => sorted[Math.floor(((at + 1) * sorted.length) / stretches)],
  );
  return { cuts: [...new Set(cuts)], ordered: true };
}

/** @param rows - In random order. */
export function takeCensus(schema: readonly ModelColumn[], rows: Table<unknown>): Census {
  const table = conform(rows, schema);
  const levels: Int32Array[] = [];
  const columns = schema.map((column, at): ColumnCensus => {
    const cells = cellsOf(table.column(column.name));
    const binning = column.kind === "category" ? {} : cutNumbers(column, cells as Float64Array);
    const size = column.kind === "category" ? column.labels.length : (binning.cuts?.length ?? 0);
    const counts = new Array<number>(size + 1).fill(0);
    const bins = binsOf(column, binning, cells);
    for (const bin of bins) if (bin >= 0) counts[bin]++;
    const own = at < PAIRED.columns ? levelsOf({ ...binning, counts }) : undefined;
    if (own) levels.push(bins.subarray(0, PAIRED.rows).map((bin) => (bin < 0 ? bin : own[bin])));
    return { ...binning, counts };
  });
  const pairs = levels
    .flatMap((second, at) =>
      levels.slice(0, at).map((first, before) => {
        const counts = countPairs(first, second, new Float64Array(LEVELS ** 2));
        return { columns: [before, at], counts, information: informationIn(counts) };
      }),
    )
    .filter(({ information }) => information >= LEAST_INFORMATION)
    .sort((a, b) => b.information - a.information)
    .slice(0, MOST_PAIRS)
    .map((pair) => ({ columns: pair.columns, counts: [...pair.counts] }));
  return { rows: table.rowCount, repeats: new Repeats().add(table).count, columns, pairs };
}

/** Checks a census that may come from any file. */
export function checkCensus(census: Census, schema: readonly ModelColumn[]): Census {
  const fits = (column: ModelColumn, at: number): boolean => {
    const { cuts, counts } = census.columns?.[at] ?? {};
    if (column.kind === "category") return !cuts && areNumbers(counts, column.labels.length + 1);
    return areNumbers(cuts) && areNumbers(counts, cuts.length + 1);
  };
  const isPair = (pair: Census["pairs"][number]): boolean =>
    areNumbers(pair?.counts, LEVELS ** 2) &&
    areNumbers(pair.columns, 2) &&
    pair.columns.every((at) => schema[at]);
  if (
    census.rows > 0 &&
    census.repeats >= 0 &&
    schema.every(fits) &&
    Array.isArray(census.pairs) &&
    census.pairs.every(isPair)
  )
    return census;
  throw new TractaError(
    "invalid-model",
    "The model is not valid: its counts of the training rows are malformed. Make it again.",
  );
}
