/** What a Gaussian graph is fitted to: rows, or their covariance. */
import { quote, quoteList, TractaError } from "@tracta/core";
import { Table } from "@tracta/data";
import type { Dense } from "@tracta/numerics/dense";
import type { NetworkData } from "../learning/cases.js";
import { badData, badOption, type Warn } from "../undirected/call.js";
import {
  type Cells,
  checkFinite,
  completeRows,
  gather,
  numbersOf,
  tableOf,
  varies,
} from "../undirected/columns.js";
import { firstMoments, type Moments } from "./normal.js";

/** A covariance matrix, in place of the rows that it came from. */
export interface Covariance {
  readonly columns: readonly string[];
  /** Rows of numbers, or all of them in one array. */
  readonly covariance: Float64Array | readonly (readonly number[])[];
  /** The default is zero. */
  readonly mean?: ArrayLike<number>;
  /** How many rows it came from. A choice of the penalty needs that. */
  readonly rows?: number;
}

export interface SampleOptions {
  readonly ignore?: readonly string[];
  /** Whether penalties apply to columns of unit variance. By default they do for rows, and not for a covariance. */
  readonly standardize?: boolean;
}

export interface Sample extends Moments {
  readonly names: readonly string[];
  /** 0 if unknown. */
  readonly rows: number;
  /** What each column is divided by before a penalty applies. */
  readonly scales: Float64Array;
  readonly cells?: Cells;
  readonly hasGaps: boolean;
}

const MOST_COLUMNS = 4000;

function checkWidth({ length }: readonly string[]): void {
  if (length > MOST_COLUMNS)
    throw new TractaError(
      "limit-exceeded",
      `A Gaussian graph takes up to ${MOST_COLUMNS} columns, but there are ${length}. Keep fewer, such as those that vary most.`,
    );
}

const scalesOf = ({ mean, covariance }: Moments, standardize: boolean): Float64Array =>
  mean.map((_, at) => (standardize ? Math.sqrt(covariance[at * mean.length + at]) : 1));

export function sampleOfCells(cells: Cells, standardize: boolean, dense: Dense): Sample {
  const moments = firstMoments(cells, dense);
  const hasGaps = cells.columns.some((values) => values.some(Number.isNaN));
  return {
    ...moments,
    names: cells.names,
    rows: cells.rows,
    cells,
    hasGaps,
    scales: scalesOf(moments, standardize),
  };
}

function sampleOfCovariance(
  { columns: names, covariance: given, mean: centre, rows = 0 }: Covariance,
  { standardize = false, ignore }: SampleOptions,
): Sample {
  if (ignore?.length)
    throw badOption('"ignore" applies to rows. Leave those columns out of the covariance.');
  if (
    !Array.isArray(names) ||
    names.length < 2 ||
    new Set(names).size < names.length ||
    !names.every((name) => typeof name === "string")
  )
    throw badData('A covariance needs "columns": two or more distinct names.');
  checkWidth(names);
  const size = names.length;
  const covariance = Float64Array.from(
    Array.isArray(given) ? given.flat() : (given as Float64Array),
  );
  const mean = centre ? Float64Array.from(centre) : new Float64Array(size);
  if (
    covariance.length !== size * size ||
    mean.length !== size ||
    !mean.every(Number.isFinite) ||
    !(Number.isInteger(rows) && rows >= 0)
  )
    throw badData(
      `${size} columns need a covariance of ${size} by ${size}, and if given ${size} means and a whole number of rows.`,
    );
  const spreads = mean.map((_, at) => Math.sqrt(covariance[at * size + at]));
  const flat = names.filter((_, at) => !(spreads[at] > 0 && spreads[at] < Infinity));
  if (flat.length > 0)
    throw badData(
      `The variance must be above 0 and finite, and is not for ${quoteList(flat)}. Leave them out.`,
    );
  for (let row = 0; row < size; row++) {
    for (let column = 0; column < row; column++) {
      if (
        !(
          Math.abs(covariance[row * size + column] - covariance[column * size + row]) <=
          1e-8 * spreads[row] * spreads[column]
        )
      )
        throw badData(
          `The covariance of ${quote(names[row])} and ${quote(names[column])} is not one finite number on both sides of the diagonal. Correct it.`,
        );
      covariance[column * size + row] = covariance[row * size + column];
    }
  }
  return {
    names,
    rows,
    mean,
    covariance,
    hasGaps: false,
    scales: scalesOf({ mean, covariance }, standardize),
  };
}

/** @param gaps - Whether to keep the rows that have empty cells. */
export function readSample(
  data: NetworkData | Covariance,
  options: SampleOptions,
  gaps: boolean,
  dense: Dense,
  warn: Warn,
): Sample {
  if (!(data instanceof Table) && Object(data).covariance)
    return sampleOfCovariance(data as Covariance, options);
  const all = gather(tableOf(data as NetworkData), options.ignore, warn, (column) => {
    const values = numbersOf(column);
    return !values ? "not numeric" : varies(values) ? checkFinite(column.name, values) : "constant";
  });
  checkWidth(all.names);
  const cells = gaps ? all : completeRows(all, warn);
  const flat = cells.names.filter((_, at) => !varies(cells.columns[at]));
  if (flat.length > 0)
    throw badData(`In the rows without empty cells, ${quoteList(flat)} never varies. Ignore it.`);
  const sample = sampleOfCells(cells, options.standardize ?? true, dense);
  if (sample.hasGaps)
    warn(
      "empty-cells",
      `Empty cells in ${quoteList(
        cells.names.filter((_, at) => cells.columns[at].some(Number.isNaN)),
        5,
      )} are taken to be missing at random.`,
    );
  return sample;
}
