/** How well a model predicts rows that it has not seen. */
import type { CategoryDistribution, NumberDistribution } from "@tracta/circuits";
import { createRandom, TractaError } from "@tracta/core";
import { DAY } from "../columns/calendar.js";
import { cellsOf, type EncodedRows } from "../columns/cells.js";
import { type AnyRows, encodeRows, isEmpty } from "../columns/encode.js";
import type { Scale } from "../columns/scale.js";
import { type Context, rowNumbers } from "./context.js";
import { largestAt } from "./distribution.js";
import { forEachPrediction } from "./predict.js";
import { scoreRows } from "./score.js";

/** One column, predicted from all the others. */
export interface ColumnQuality {
  readonly name: string;
  /** The share of wrong labels, or the root mean squared error of a number, in days for a date. */
  readonly error: number;
  /** The same for a guess that knows nothing of the row. */
  readonly blindError: number;
  /** The share of a number's values that lie in their 90% intervals. */
  readonly coverage?: number;
}

export interface TargetQuality {
  readonly name: string;
  /** How many rows have it. */
  readonly rows: number;
  /** For more than two labels, the mean of each against the rest, weighted by its rows. */
  readonly auc?: number;
  readonly accuracy?: number;
  readonly logLoss?: number;
  readonly rmse?: number;
  readonly coverage?: number;
  /** How often labels of some probability were the true ones, or values lay in an interval of some level. */
  readonly calibration: readonly {
    readonly predicted: number;
    readonly observed: number;
    readonly rows: number;
  }[];
}

export interface Evaluation {
  readonly rows: number;
  readonly meanLogLikelihood: number;
  readonly columns: readonly ColumnQuality[];
  readonly target?: TargetQuality;
}

/** Columns other than the target are predicted in about this many cells in all, and in at least and at most so many rows each. */
const CELLS = 30_000;
const LEAST_ROWS = 200;
const MOST_ROWS = 2000;
const LEVELS = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9];
const CALIBRATION_BINS = 10;
/** Labels beyond the commonest so many count for no AUC and no calibration. */
const MOST_LABELS = 50;

const meanOf = (values: readonly number[]): number =>
  values.reduce((sum, value) => sum + value, 0) / values.length;
const rootMeanSquare = (gaps: readonly number[]): number =>
  Math.sqrt(meanOf(gaps.map((gap) => gap * gap)));

/** The chance that a row with the label gets a higher score than one without. Ties count half. */
function areaUnderCurve(scores: readonly number[], hits: readonly boolean[]): number {
  const order = [...scores.keys()].sort((a, b) => scores[a] - scores[b]);
  let misses = 0;
  let pairs = 0;
  for (let start = 0, end = 0; start < order.length; start = end) {
    while (end < order.length && scores[order[end]] === scores[order[start]]) end++;
    const found = order.slice(start, end).filter((row) => hits[row]).length;
    pairs += found * (misses + (end - start - found) / 2);
    misses += end - start - found;
  }
  return pairs / (misses * (order.length - misses));
}

function calibrationOf(
  scores: readonly number[],
  hits: readonly boolean[],
): TargetQuality["calibration"] {
  const bins = Array.from({ length: CALIBRATION_BINS }, (): number[] => []);
  for (const [at, score] of scores.entries())
    bins[Math.min(CALIBRATION_BINS - 1, Math.floor(score * CALIBRATION_BINS))].push(at);
  return bins
    .filter(({ length }) => length > 0)
    .map((own) => ({
      predicted: meanOf(own.map((at) => scores[at])),
      observed: meanOf(own.map((at) => Number(hits[at]))),
      rows: own.length,
    }));
}

type Judged = ColumnQuality & Omit<TargetQuality, "name">;

async function judgeLabels(
  context: Context,
  encoded: EncodedRows,
  index: number,
  rows: readonly number[],
  blind: CategoryDistribution,
): Promise<Judged> {
  const { name } = context.layout.columns[index];
  const truths = cellsOf(encoded.table.column(name));
  const commonest = [...blind.probabilities.keys()].sort(
    (a, b) => blind.probabilities[b] - blind.probabilities[a],
  );
  // Of two labels, the rarer one says it all.
  const labels = commonest.length === 2 ? commonest.slice(1) : commonest.slice(0, MOST_LABELS);
  const scores = labels.map((): number[] => []);
  const losses: number[] = [];
  const right: number[] = [];
  const seen: number[] = [];
  await forEachPrediction(context, encoded, index, rows, (row, answer) => {
    const { probabilities } = (answer.mixtures[0]?.distribution ?? blind) as CategoryDistribution;
    seen.push(truths[row]);
    right.push(Number(largestAt(probabilities) === truths[row]));
    losses.push(-Math.log(Math.max(context.unseenMass, probabilities[truths[row]] ?? 0)));
    for (const [at, label] of labels.entries()) scores[at].push(probabilities[label]);
  });
  const hits = labels.map((label) => seen.map((truth) => truth === label));
  const areas = scores
    .map((own, at) => ({
      area: areaUnderCurve(own, hits[at]),
      weight: hits[at].filter(Boolean).length,
    }))
    .filter(({ area }) => area >= 0);
  const total = areas.reduce((sum, { weight }) => sum + weight, 0);
  return {
    name,
    rows: rows.length,
    error: 1 - meanOf(right),
    blindError: meanOf(seen.map((truth) => Number(truth !== commonest[0]))),
    ...(total > 0 && {
      auc: areas.reduce((sum, { area, weight }) => sum + (area * weight) / total, 0),
    }),
    accuracy: meanOf(right),
    logLoss: meanOf(losses),
    calibration: calibrationOf(scores.flat(), hits.flat()),
  };
}

async function judgeNumbers(
  context: Context,
  encoded: EncodedRows,
  index: number,
  rows: readonly number[],
  blind: NumberDistribution,
): Promise<Judged> {
  const { name, kind } = context.layout.columns[index];
  const scale = context.layout.scales[index] as Scale;
  const truths = encoded.columns[index] as Float64Array;
  const unit = scale.unit / (kind === "date" ? DAY : 1);
  const gaps: number[] = [];
  const inside = LEVELS.map(() => 0);
  await forEachPrediction(context, encoded, index, rows, (row, answer) => {
    const { mean, quantile } = (answer.mixtures[0]?.distribution ?? blind) as NumberDistribution;
    gaps.push(mean - truths[row]);
    for (const [at, level] of LEVELS.entries())
      if (truths[row] >= quantile((1 - level) / 2) && truths[row] <= quantile((1 + level) / 2))
        inside[at]++;
  });
  const calibration = LEVELS.map((predicted, at) => ({
    predicted,
    observed: inside[at] / rows.length,
    rows: rows.length,
  }));
  const rmse = unit * rootMeanSquare(gaps);
  const blindError = unit * rootMeanSquare(rows.map((row) => blind.mean - truths[row]));
  return {
    name,
    rows: rows.length,
    error: rmse,
    blindError,
    rmse,
    coverage: calibration[LEVELS.length - 1].observed,
    calibration,
  };
}

/** Undefined if none of the rows has the column filled. */
async function judge(
  context: Context,
  encoded: EncodedRows,
  index: number,
  among: readonly number[],
): Promise<Judged | undefined> {
  const { layout, solver, task } = context;
  const { name } = layout.columns[index];
  const cells = encoded.table.has(name) ? cellsOf(encoded.table.column(name)) : undefined;
  const rows = among.filter((row) => !isEmpty(cells, row));
  if (rows.length === 0) return undefined;
  const nothing = layout.newCase();
  nothing.fix(layout.graph.flagOf(index), 1);
  const [{ mixtures }] = await solver.solve(
    [{ cases: [nothing], wanted: [index] }],
    { particles: 1024 },
    task,
  );
  const blind = mixtures[0].distribution;
  return blind.kind === "category"
    ? judgeLabels(context, encoded, index, rows, blind)
    : judgeNumbers(context, encoded, index, rows, blind);
}

/** The quality of one column's predictions in all the rows that have it. */
export async function evaluateTarget(
  context: Context,
  encoded: EncodedRows,
  target: number,
): Promise<(TargetQuality & ColumnQuality) | undefined> {
  return judge(context, encoded, target, rowNumbers(encoded.rows));
}

export async function evaluateRows(
  context: Context,
  data: AnyRows,
  target?: number,
): Promise<Evaluation> {
  const { layout, task, warn } = context;
  const encoded = encodeRows(layout, data, warn);
  if (encoded.rows === 0)
    throw new TractaError("invalid-data", "There are no rows to evaluate on. Give some.");
  const scores = await scoreRows({ ...context, task: task.part(0, 0.05) }, encoded);
  const width = layout.columns.length;
  const size = Math.min(MOST_ROWS, Math.max(LEAST_ROWS, Math.floor(CELLS / width)));
  const some = [...createRandom(0).permutation(encoded.rows).subarray(0, size)];

  const columns: ColumnQuality[] = [];
  let quality: TargetQuality | undefined;
  for (const index of layout.columns.keys()) {
    const own = { ...context, task: task.part(0.05, 1).part(index / width, (index + 1) / width) };
    const judged =
      index === target
        ? await evaluateTarget(own, encoded, index)
        : await judge(own, encoded, index, some);
    if (!judged && index === target)
      throw new TractaError(
        "invalid-data",
        "No row has the target filled, so there is nothing to compare its predictions with.",
      );
    if (!judged) continue;
    const { error, blindError, ...rest } = judged;
    columns.push({
      name: rest.name,
      error,
      blindError,
      ...(rest.coverage !== undefined && { coverage: rest.coverage }),
    });
    if (index === target) quality = rest;
  }
  return {
    rows: encoded.rows,
    meanLogLikelihood: meanOf([...scores]),
    columns,
    ...(quality && { target: quality }),
  };
}
