/** What a Gaussian graph is fitted to: rows, or their covariance. */

import {
  invalidData,
  invalidOption,
  limitExceeded,
  quote,
  quoteList,
  type Warn,
} from "@tracta/core";
import type { Rows } from "@tracta/data";
import { type Column, checkMagnitude, numbersOf, Table, toTable, varies } from "@tracta/data";
import type { Dense } from "@tracta/numerics/dense";
import { type Cells, completeRows, gather, ignoredColumns } from "../columns.js";
import { type Coding, chooseCodings, encodeColumn, nodesOf } from "./codings.js";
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
  readonly codings: readonly Coding[];
  /** The nodes that stand for labels, each with its column. */
  readonly groups: ReadonlyMap<number, string>;
}

const MOST_COLUMNS = 4000;
const MOST_FLAGS = 20;

function checkWidth({ length }: readonly string[]): void {
  if (length > MOST_COLUMNS)
    throw limitExceeded(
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
    codings: [],
    groups: new Map(),
  };
}

function sampleOfCovariance(
  { columns: names, covariance: given, mean: centre, rows = 0 }: Covariance,
  { standardize = false, ignore }: SampleOptions,
): Sample {
  if (ignore?.length)
    throw invalidOption('"ignore" applies to rows. Leave those columns out of the covariance.');
  if (
    !Array.isArray(names) ||
    names.length < 2 ||
    new Set(names).size < names.length ||
    !names.every((name) => typeof name === "string")
  )
    throw invalidData('A covariance needs "columns": two or more distinct names.');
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
    throw invalidData(
      `${size} columns need a covariance of ${size} by ${size}, and if given ${size} means and a whole number of rows.`,
    );
  const spreads = mean.map((_, at) => Math.sqrt(covariance[at * size + at]));
  const flat = names.filter((_, at) => !(spreads[at] > 0 && spreads[at] < Infinity));
  if (flat.length > 0)
    throw invalidData(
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
        throw invalidData(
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
    codings: [],
    groups: new Map(),
    scales: scalesOf({ mean, covariance }, standardize),
  };
}

function readCells(
  table: Table<unknown>,
  ignore: readonly string[] = [],
  warn: Warn,
): { all: Cells; codings: Coding[] } {
  const ignored = ignoredColumns(table, ignore);
  const used = table.columns.filter((column) => !ignored.has(column));
  const chosen = new Map(
    chooseCodings(used, table.rowCount).map((coding) => [coding.column, coding]),
  );
  const codings: Coding[] = [];
  const columns = used.flatMap((column): Column[] => {
    const coding = chosen.get(column.name);
    if (!coding) return [column];
    const nodes = encodeColumn(coding, table);
    if (!nodes.some(varies)) {
      warn(
        "left-out",
        `Left out as constant, or as implied by other labels: ${quote(column.name)}.`,
      );
      return [];
    }
    codings.push(coding);
    return nodesOf(coding).map((name, at) => ({ name, kind: "real", values: nodes[at] }));
  });
  const all = gather(new Table(columns, { rowCount: table.rowCount }), [], warn, (column) => {
    const values = numbersOf(column);
    if (!values) return "identifiers or free text";
    return varies(values) ? checkMagnitude(column.name, values) : "constant";
  });
  return { all, codings };
}

function hasTwoValues(values: Float64Array): boolean {
  const seen = new Set<number>();
  return values.every((value) => Number.isNaN(value) || seen.add(value).size <= 2);
}

/** A few columns of two numbers are labels too. Many are the measurements themselves. */
function groupsOf(
  { names, columns, rows }: Cells,
  codings: readonly Coding[],
): Map<number, string> {
  const flags = [...names.keys()].filter((at) => hasTwoValues(columns[at]));
  const few = flags.length <= Math.min(MOST_FLAGS, rows / 10);
  const groups = new Map(few ? flags.map((at) => [at, names[at]]) : []);
  for (const coding of codings) {
    if (coding.kind === "date") continue;
    for (const node of nodesOf(coding)) groups.set(names.indexOf(node), coding.column);
  }
  return groups;
}

/** @param gaps - Whether to keep the rows that have empty cells. */
export function readSample(
  data: Rows | Covariance,
  options: SampleOptions,
  gaps: boolean,
  dense: Dense,
  warn: Warn,
): Sample {
  if (!(data instanceof Table) && Object(data).covariance)
    return sampleOfCovariance(data as Covariance, options);
  const { all, codings } = readCells(toTable(data as Rows), options.ignore, warn);
  checkWidth(all.names);
  const cells = gaps ? all : completeRows(all, warn);
  const flat = cells.names.filter((_, at) => !varies(cells.columns[at]));
  if (flat.length > 0)
    throw invalidData(
      `In the rows without empty cells, ${quoteList(flat)} never varies. Ignore it.`,
    );
  const sample = sampleOfCells(cells, options.standardize ?? true, dense);
  if (sample.hasGaps)
    warn(
      "empty-cells",
      `Empty cells in ${quoteList(
        cells.names.filter((_, at) => cells.columns[at].some(Number.isNaN)),
        5,
      )} are taken to be missing at random.`,
    );
  return { ...sample, codings, groups: groupsOf(cells, codings) };
}
