import {
  createRandom,
  createTask,
  invalidData,
  invalidOption,
  is,
  limitExceeded,
  quote,
  type Random,
  readOptions,
  readSettings,
  type Task,
  type TaskOptions,
  warnOnConsole,
} from "@tracta/core";
import { type Rows, Table, toTable } from "@tracta/data";
import { range } from "@tracta/numerics";
import { loadDense } from "@tracta/numerics/dense";
import { columnOf, type Grid, momentsOf, select, splitRows } from "../fitting/rows.js";
import type { CutsetHeuristic } from "./cutset.js";
import { MOST_COLUMNS } from "./density.js";
import { CHOICE_RULES } from "./learner.js";
import {
  type ConditionalDensity,
  columnIndex,
  conditionalDensity,
  type DroppedColumn,
  readRows,
} from "./model.js";
import {
  type Choice,
  DEFAULT_CHOICE,
  gaussianDensity,
  type Prepared,
  prepare,
  TRAINING_RULES,
  tune,
} from "./training.js";

export interface ColumnOptions extends TaskOptions {
  /** Whether to drop columns with few values, and one of each pair correlated above 0.98. The default is true. */
  readonly drop?: boolean;
  readonly seed?: number;
  /** Hears of each column that is dropped. By default, `console.warn` does. */
  readonly onWarning?: (warning: { code: string; message: string; column: string }) => void;
}

/** Where an option is a list, every combination is fitted, and the validation RMSE chooses. */
export interface ConditionalDensityOptions extends ColumnOptions {
  /** By default, 15% of the rows are held out. */
  readonly validation?: Rows;
  /** The columns that the network reads. Without them, a heuristic chooses. */
  readonly cutset?: readonly string[];
  /** The default is `most-variance`. */
  readonly heuristic?: CutsetHeuristic | readonly CutsetHeuristic[];
  /** The share of the columns in the cutset. The default is 0.4. */
  readonly share?: number | readonly number[];
  /** Adam's peak rate is twice this, over 1 + √`width`. The default is 0.04. */
  readonly rate?: number | readonly number[];
  /** Of the cutset's mixture. By default the validation rows choose, up to 10. */
  readonly components?: number;
  /** The features of the last block: by default twice the cutset's columns, and at least 16. */
  readonly width?: number;
  /** The default is 150, and fewer past 20,000 steps. */
  readonly epochs?: number;
  /** The default is 100. */
  readonly batchSize?: number;
  /** Random starts, of which the best after a tenth of the epochs goes on. The default is 4. */
  readonly starts?: number;
}

const COLUMN_RULES = { drop: is.flag(), seed: is.whole() };
const FEW_VALUES = 10;
const MOST_CORRELATION = 0.98;

/** Over the rows that have both cells. */
function correlation({ count, width, cells }: Grid, a: number, b: number): number {
  const both = range(count).filter(
    (row) => !Number.isNaN(cells[row * width + a] + cells[row * width + b]),
  );
  const [x, y] = [a, b].map((column) =>
    Float64Array.from(both, (row) => cells[row * width + column]),
  );
  const p = momentsOf(x);
  const q = momentsOf(y);
  return both.length < 10
    ? 0
    : x.reduce((sum, cell, at) => sum + (cell - p.mean) * (y[at] - q.mean), 0) /
        (both.length * p.sd * q.sd);
}

function chooseColumns(
  data: Rows,
  drop: boolean,
): { columns: string[]; dropped: DroppedColumn[]; grid: Grid } {
  const table = data instanceof Table ? data : toTable(data);
  const isNumbers = (name: string): boolean => {
    const { kind, valueType } = table.column(name);
    return kind !== "text" && (kind !== "category" || valueType === "number");
  };
  const names = table.columns.map(({ name }) => name);
  const numeric = names.filter(isNumbers);
  if (numeric.length > 5 * MOST_COLUMNS)
    throw limitExceeded(
      `A conditional density takes at most ${MOST_COLUMNS} columns, not ${numeric.length}. Keep fewer.`,
    );
  const all = readRows(data, numeric);
  const sample = select(all, createRandom().permutation(all.count).subarray(0, 2000));
  const kept: number[] = [];
  const dropped: DroppedColumn[] = [];
  function flawOf(column: number): DroppedColumn["reason"] | undefined {
    if (column < 0) return "discrete";
    const values = [...new Set(columnOf(all, column))];
    if (values.length < 2) return "constant";
    if (drop && values.length <= FEW_VALUES && values.every(Number.isInteger)) return "discrete";
    return drop &&
      kept.some((other) => Math.abs(correlation(sample, column, other)) > MOST_CORRELATION)
      ? "correlated"
      : undefined;
  }
  for (const name of names) {
    const reason = flawOf(numeric.indexOf(name));
    if (reason) dropped.push({ name, reason });
    else kept.push(numeric.indexOf(name));
  }
  if (kept.length === 0)
    throw invalidData(
      'There is no continuous column to fit. Give some rows with one, or set "drop" to false.',
    );
  return {
    columns: kept.map((column) => numeric[column]),
    dropped,
    grid: select(all, range(all.count), kept),
  };
}

async function start(
  data: Rows,
  options: ColumnOptions,
  split: (grid: Grid, columns: readonly string[], random: Random) => Grid[],
): Promise<Prepared & { columns: string[]; dropped: DroppedColumn[]; random: Random; task: Task }> {
  const random = createRandom(options.seed);
  const task = createTask(options);
  const { columns, dropped, grid } = chooseColumns(data, options.drop ?? true);
  const { onWarning = warnOnConsole } = options;
  for (const { name, reason } of dropped) {
    onWarning({
      code: "left-out",
      column: name,
      message: `Column ${quote(name)} is dropped as ${reason}.`,
    });
  }
  const [rows, validation] = split(grid, columns, random);
  const prepared = await prepare(rows, validation, await loadDense(), random, task);
  return {
    ...prepared,
    columns,
    dropped,
    random,
    task,
    open: (density) => conditionalDensity(density, columns, dropped),
  };
}

/**
 * Fits a Gaussian mixture to a few columns, and a network that turns them into a Gaussian over the rest.
 *
 * @example
 * ```ts
 * const model = await fitConditionalDensity(days, { cutset: ["heat"] });
 * ```
 */
export async function fitConditionalDensity(
  data: Rows,
  options: ConditionalDensityOptions = {},
): Promise<ConditionalDensity> {
  const owner = "fitConditionalDensity";
  const settings = readOptions(owner, options, { ...COLUMN_RULES, ...TRAINING_RULES }, [
    "onWarning",
    "validation",
    "cutset",
    ...Object.keys(CHOICE_RULES),
  ]);
  let choices: Choice[] = [DEFAULT_CHOICE];
  for (const name of ["heuristic", "share", "rate"] as const) {
    const values = [options[name] ?? DEFAULT_CHOICE[name]].flat();
    choices = choices.flatMap((choice) =>
      values.map((value) => ({
        ...choice,
        ...(readSettings(owner, CHOICE_RULES, { [name]: value }) as Partial<Choice>),
      })),
    );
  }
  if (
    choices.length === 0 ||
    (options.cutset && !(Array.isArray(options.cutset) && options.cutset.length > 0))
  )
    throw invalidOption(
      'The options "cutset", "heuristic", "share" and "rate" cannot be empty lists.',
    );
  const { columns, dropped, random, task, ...prepared } = await start(
    data,
    options,
    (grid, names, stream) =>
      splitRows(grid, options.validation && readRows(options.validation, names), stream),
  );
  const cutset = options.cutset && [
    ...new Set(options.cutset.map((name) => columnIndex(columns, dropped, name))),
  ];
  const { density } = await tune(
    prepared,
    choices.map((choice) => ({ ...choice, cutset })),
    settings,
    random,
    task,
  );
  return conditionalDensity(density, columns, dropped);
}

/** The baselines: one full Gaussian, or with `tree` a Chow-Liu tree of Gaussians. Every answer is exact. */
export async function fitGaussian(
  data: Rows,
  options: ColumnOptions & { readonly tree?: boolean } = {},
): Promise<ConditionalDensity> {
  const { tree = false } = readOptions(
    "fitGaussian",
    options,
    { ...COLUMN_RULES, tree: is.flag() },
    ["onWarning"],
  );
  const prepared = await start(data, options, (grid) => [grid, select(grid, [])]);
  return conditionalDensity(gaussianDensity(prepared, tree), prepared.columns, prepared.dropped);
}
