/** Each column as a few states: its labels, or quantile bins of its numbers. */
import { invalidOption, quote, quoteList } from "@tracta/core";
import {
  type CategoryColumn,
  type CellValue,
  type ColumnSchema,
  type DateColumn,
  type NumberColumn,
  parseCell,
} from "@tracta/data";
import { meanOf, sumOf } from "@tracta/numerics";

export interface Bins {
  /** The least and the greatest training value of each bin. A bin ends where the next begins. */
  readonly lows: readonly number[];
  readonly highs: readonly number[];
  /** Values far out in the tails, for rows that no bin's median can help. */
  readonly extremes: readonly number[];
}

/** Cells are numbers throughout: a label's code, a value or a time, and NaN if empty. */
export interface Feature {
  /** The labels of an ordered category are listed in their order. */
  readonly schema: ColumnSchema;
  readonly ordered: boolean;
  /** What stands for each state: a label's code, or a bin's median. */
  readonly values: readonly number[];
  /** The unit of distance: one for a number, and one for each label of a category. */
  readonly spreads: readonly number[];
  readonly bins?: Bins;
  /**
   * Whether training had empty cells, which are then a last state that nothing moves to or from.
   * Summing them out would offer everyone what is typical only of rows with an empty cell.
   */
  readonly gaps?: boolean;
}

export const MOST_LABELS = 1000;
/** A fitted model may read a column of more labels. Only its commonest are states. */
const OFFERED_OF_MANY = 20;
const TAIL_LEVELS = [0, 0.01, 0.99, 1];
/** Stands in for a median absolute deviation of zero, as a multiple of the standard deviation. */
const SPREAD_PER_SD = 1.48;

export const quantile = (sorted: ArrayLike<number>, level: number): number =>
  sorted[Math.round(level * (sorted.length - 1))];

export function momentsOf(values: Float64Array): { mean: number; sd: number } {
  const mean = meanOf(values);
  return { mean, sd: Math.sqrt(sumOf(values.map((value) => (value - mean) ** 2)) / values.length) };
}

/** The cell that stands for each state. */
export const stateCells = ({ values, gaps }: Feature): readonly number[] =>
  gaps ? [...values, NaN] : values;

/** The state of a cell, or -1 for an unseen label, or an empty cell where training had none. */
export function stateOf({ bins, values, gaps }: Feature, cell: number): number {
  if (Number.isNaN(cell)) return gaps ? values.length : -1;
  if (!bins) return cell < values.length ? cell : -1;
  let state = bins.lows.length - 1;
  while (state > 0 && cell < bins.lows[state]) state--;
  return state;
}

/** Where each column's states start in a vector of all states, and then their number. */
export function offsetsOf(features: readonly Feature[]): number[] {
  const offsets = [0];
  for (const feature of features)
    offsets.push(offsets[offsets.length - 1] + stateCells(feature).length);
  return offsets;
}

/** Where each bin starts. A frequent value takes one, and the others share the rest evenly. */
function binStarts(sorted: Float64Array, most: number): number[] {
  const runs = [...sorted.keys()].filter((at) => at === 0 || sorted[at] !== sorted[at - 1]);
  if (runs.length <= most) return runs;
  const starts = [0];
  for (let run = 1; run < runs.length && starts.length < most; run++) {
    const start = starts[starts.length - 1];
    const share = (sorted.length - start) / (most - starts.length + 1);
    const middle = (runs[run] + (runs[run + 1] ?? sorted.length)) / 2;
    if (middle - start > share) starts.push(runs[run]);
  }
  return starts;
}

/** Nobody can be asked for 0.766126609 of something. */
function plain(schema: ColumnSchema, value: number, low: number, high: number): number {
  if (schema.kind !== "real" || Number(value.toPrecision(5)) === value) return value;
  const rounded = [3, 4, 5, 6].map((digits) => Number(value.toPrecision(digits)));
  return rounded.find((short) => short >= low && short <= high) ?? value;
}

export function binNumbers(column: NumberColumn | DateColumn, most: number): Feature {
  const { values: cells, ...schema } = column;
  const sorted = cells.filter(Number.isFinite).sort();
  const parts = binStarts(sorted, most).map((start, at, all) =>
    sorted.subarray(start, all[at + 1]),
  );
  const [lows, highs] = [0, 1].map((level) => parts.map((part) => quantile(part, level)));
  const values = parts.map((part, at) => plain(schema, quantile(part, 0.5), lows[at], highs[at]));
  const tails = TAIL_LEVELS.map((level) =>
    plain(schema, quantile(sorted, level), sorted[0], quantile(sorted, 1)),
  );
  const median = quantile(sorted, 0.5);
  const deviation = quantile(sorted.map((value) => Math.abs(value - median)).sort(), 0.5);
  return {
    schema,
    values,
    ordered: true,
    gaps: sorted.length < cells.length,
    spreads: [deviation || SPREAD_PER_SD * momentsOf(sorted).sd || 1],
    bins: { lows, highs, extremes: [...new Set(tails)].filter((tail) => !values.includes(tail)) },
  };
}

function readOrder(column: CategoryColumn, order: readonly CellValue[]): number[] {
  const codes = Array.isArray(order) ? order.map((label) => parseCell(column, label)) : [];
  const absent = column.labels.filter((_, code) => !codes.includes(code));
  if (absent.length === 0 && codes.length === column.labels.length) return codes;
  throw invalidOption(
    `The order of ${quote(column.name)} must list each of its labels once${absent.length > 0 ? `, but lacks ${quoteList(absent)}` : ""}.`,
  );
}

/** @param order - From the lowest label to the highest. Labels that are all numbers need none. */
export function listLabels(column: CategoryColumn, order?: readonly CellValue[]): Feature {
  const { codes, ...schema } = column;
  const { labels } = schema;
  const counts = new Float64Array(labels.length);
  for (const code of codes) if (code >= 0) counts[code]++;
  const areMany = labels.length > MOST_LABELS;
  const numeric = !areMany && labels.every((label) => Number.isFinite(Number(label)));
  const ranked = order ? readOrder(column, order) : [...labels.keys()];
  if (areMany) ranked.sort((a, b) => counts[b] - counts[a]);
  else if (numeric && !order) ranked.sort((a, b) => Number(labels[a]) - Number(labels[b]));
  const shares = ranked.map((code) => counts[code] / codes.length);
  return {
    schema: { ...schema, labels: ranked.map((code) => labels[code]) },
    ordered: numeric || (order !== undefined && !areMany),
    values: [...labels.keys()].slice(0, areMany ? OFFERED_OF_MANY : undefined),
    gaps: codes.includes(-1),
    spreads: shares.map((share) => SPREAD_PER_SD * Math.sqrt(share * (1 - share)) || 1),
  };
}

/** How far apart two cells are, in spreads. A label counts as a column of 0 and 1. */
export function distance({ bins, spreads }: Feature, from: number, to: number): number {
  if (Object.is(from, to) || Number.isNaN(from + to) || from === to) return 0;
  if (bins) return Math.abs(to - from) / spreads[0];
  return 1 / (spreads[from] ?? Infinity) + 1 / (spreads[to] ?? Infinity);
}

/** The least and the greatest value that training has seen. */
export const rangeOf = ({ lows, highs }: Bins): [number, number] => [
  lows[0],
  highs[highs.length - 1],
];

/** Whether training has seen the label, or values on both sides of this one. */
export function isCovered({ schema, bins, gaps }: Feature, cell: number): boolean {
  if (Number.isNaN(cell)) return Boolean(gaps);
  if (!bins) return schema.kind === "category" && cell < schema.labels.length;
  const [low, high] = rangeOf(bins);
  return cell >= low && cell <= high;
}

/** Whether a number lies outside training's range by more than that is wide, or is negative where none was. */
export function isFarOut({ schema, bins }: Feature, cell: number): boolean {
  if (!bins || schema.kind === "date") return false;
  const [low, high] = rangeOf(bins);
  const width = high - low || Math.abs(high) || 1;
  return cell > high + width || cell < low - width || (cell < 0 && low >= 0);
}
