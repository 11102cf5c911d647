/** Plain ways to fill empty cells of numbers, against which to judge a model. */
import { createTask, type Task } from "@tracta/core";
import { cholesky, dot, meanOf, range, solveLower, solveLowerTransposed } from "@tracta/numerics";

type Matrix = Float64Array[];
/** Fills `rows` in place. Their columns are standardised, so 0 is the mean. */
type Imputer = (training: Matrix, rows: Matrix, neighbours: number, task: Task) => Promise<void>;

const zeroed = (rows: Matrix): Matrix => rows.map((row) => row.map((value) => value || 0));

/** Least squares of a column on some others, over the training rows that have it. `filled` holds their inputs. */
function regress(
  training: Matrix,
  filled: Matrix,
  column: number,
  inputs: readonly number[],
): (row: Float64Array) => number {
  const size = inputs.length + 1;
  const design = (row: Float64Array): Float64Array =>
    new Float64Array(size).map((_, at) => (at < inputs.length ? row[inputs[at]] : 1));
  const gram = new Float64Array(size * size).map((_, at) => (at % (size + 1) ? 0 : 1e-3));
  const weights = new Float64Array(size);
  for (const [at, row] of training.entries()) {
    if (Number.isNaN(row[column])) continue;
    const x = design(filled[at]);
    for (let a = 0; a < size; a++) {
      weights[a] += x[a] * row[column];
      for (let b = 0; b < size; b++) gram[a * size + b] += x[a] * x[b];
    }
  }
  cholesky(gram, size);
  solveLower(gram, size, weights);
  solveLowerTransposed(gram, size, weights);
  return (row) => dot(design(row), weights);
}

/** Regresses each empty cell on the cells that its row has. */
const linear: Imputer = async (training, rows, _, task) => {
  const [filled, columns] = [zeroed(training), range(training[0].length)];
  const fitted = new Map<string, ReturnType<typeof regress>>();
  for (const [done, row] of rows.entries()) {
    const inputs = columns.filter((column) => !Number.isNaN(row[column]));
    for (const column of columns.filter((each) => Number.isNaN(row[each]))) {
      await task.pause();
      const key = `${column}|${inputs}`;
      const predict = fitted.get(key) ?? regress(training, filled, column, inputs);
      fitted.set(key, predict);
      row[column] = predict(row);
    }
    task.report("Regressing", (done + 1) / rows.length);
  }
};

/** Regresses each column on all others in turn, for ten rounds. Empty cells that predict each other barely move. */
const iterative: Imputer = async (training, rows, _, task) => {
  const [given, columns] = [[...training, ...rows], range(training[0].length)];
  const all = zeroed(given);
  const gaps = columns.filter((column) => given.some((row) => Number.isNaN(row[column])));
  for (let round = 0; round < 10; task.report("Regressing", ++round / 10)) {
    for (const column of gaps) {
      await task.pause();
      const predict = regress(training, all, column, columns.toSpliced(column, 1));
      for (const [at, row] of given.entries())
        if (Number.isNaN(row[column])) all[at][column] = predict(all[at]);
    }
  }
  for (const [at, row] of rows.entries()) row.set(all[training.length + at]);
};

/** Distances count the cells that both rows have. */
const nearest: Imputer = async (training, rows, neighbours, task) => {
  for (const [done, row] of rows.entries()) {
    await task.pause();
    const distances = Float64Array.from(training, (other) => {
      let [sum, shared] = [0, 0];
      for (let at = 0; at < row.length; at++) {
        const gap = row[at] - other[at];
        if (Number.isNaN(gap)) continue;
        sum += gap * gap;
        shared++;
      }
      return shared > 0 ? sum / shared : Infinity;
    });
    for (const column of range(row.length).filter((at) => Number.isNaN(row[at]))) {
      const best: number[] = [];
      for (let at = 0; at < training.length; at++) {
        if (
          !(distances[at] < (distances[best[neighbours - 1]] ?? Infinity)) ||
          Number.isNaN(training[at][column])
        )
          continue;
        best.push(at);
        best.sort((a, b) => distances[a] - distances[b]).splice(neighbours);
      }
      row[column] = best.reduce((sum, at) => sum + training[at][column] / best.length, 0);
    }
    task.report("Finding neighbours", (done + 1) / rows.length);
  }
};

const IMPUTERS: Readonly<Record<string, Imputer | undefined>> = {
  linear,
  iterative,
  neighbours: nearest,
};

/** Fills the empty cells of `rows` by the `mean` (the default), `linear` or `iterative` regression, or the 5 nearest `neighbours` among `training`. */
export async function imputeBaseline(
  training: readonly ArrayLike<number>[],
  rows: readonly ArrayLike<number>[],
  { method = "mean" }: { readonly method?: "mean" | "linear" | "iterative" | "neighbours" } = {},
): Promise<number[][]> {
  const scales = range(training[0].length).map((column) => {
    const values = training.map((row) => row[column]).filter((value) => !Number.isNaN(value));
    const mean = meanOf(values);
    return { mean, sd: Math.sqrt(meanOf(values.map((value) => (value - mean) ** 2))) || 1 };
  });
  const standardised = (row: ArrayLike<number>): Float64Array =>
    Float64Array.from(scales, ({ mean, sd }, column) => (row[column] - mean) / sd);
  const asked = rows.map(standardised);
  await IMPUTERS[method]?.(training.map(standardised), asked, 5, createTask());
  return zeroed(asked).map((row) => scales.map(({ mean, sd }, column) => mean + sd * row[column]));
}
