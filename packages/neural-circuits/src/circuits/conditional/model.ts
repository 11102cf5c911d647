import {
  baseModel,
  checkStored,
  createRandom,
  createTask,
  invalidData,
  invalidOption,
  is,
  loadKind,
  type Model,
  type ModelKind,
  type ModelSource,
  type Outline,
  quote,
  quoteList,
  readOptions,
  storedArray,
  type TaskOptions,
  TractaError,
} from "@tracta/core";
import { type Rows, Table } from "@tracta/data";
import { range } from "@tracta/numerics";
import { loadDense } from "@tracta/numerics/dense";
import { type Grid, rowOf } from "../fitting/rows.js";
import { Density, type Estimate, type Shape } from "./density.js";
import { hideCells, type Question, rowError } from "./evaluation.js";

export type NamedValues = Readonly<Record<string, number>>;

export interface DroppedColumn {
  readonly name: string;
  /** `correlated` is above 0.98 with an earlier column. */
  readonly reason: "discrete" | "constant" | "correlated";
}

export interface Exactness {
  /** False if the answer rests on samples of the cutset. */
  readonly exact: boolean;
  /** How many of them carry the weight. An answer from only a few is rough. */
  readonly effectiveSamples?: number;
}

export interface SamplingOptions extends TaskOptions {
  /** Completions of the cutset for a row: by default from 200 to 1,000, by how much of it is empty. */
  readonly samples?: number;
  readonly seed?: number;
}

export interface CellOptions extends SamplingOptions {
  /** `mean`, the default, minimises the squared error. `mode` is the marginal MAP. */
  readonly method?: "mean" | "mode";
  /** The columns to predict, for all rows or for each. The default is every empty cell. */
  readonly query?: readonly string[] | readonly (readonly string[])[];
  /** If given, the probability of the intervals. */
  readonly level?: number;
}

export interface CellPrediction extends Exactness {
  readonly values: NamedValues;
  readonly low?: NamedValues;
  readonly high?: NamedValues;
}

export interface EvaluationOptions extends SamplingOptions, Pick<CellOptions, "method"> {
  /** The shares of query cells, each tried with each as the share of missing ones. The default is [0.1, 0.2, 0.3]. */
  readonly shares?: readonly number[];
  /** Fills empty cells in this model's place, so that another is judged on the same masks and scales. */
  readonly rival?: (rows: Record<string, number | null>[]) => Promise<readonly object[]>;
}

export interface ConditionalDensity extends Model {
  readonly kind: "conditional-density";
  readonly columns: readonly string[];
  /** Answers are exact where these columns are filled. */
  readonly cutset: readonly string[];
  readonly dropped: readonly DroppedColumn[];
  /** The log-density of each row's filled cells, in their own units. It is sampled where the cutset has an empty cell. */
  logLikelihood(rows: Rows, options?: SamplingOptions): Promise<Float64Array>;
  /** The same as `logDensity`, with whether it is exact. `error` is a relative standard error. */
  score(
    rows: Rows,
    options?: SamplingOptions,
  ): Promise<(Exactness & { readonly logDensity: number; readonly error?: number })[]>;
  /** Predicts cells from the filled ones, with the other empty cells summed out. */
  predict(rows: Rows, options?: CellOptions): Promise<CellPrediction[]>;
  sample(
    count: number,
    options?: SamplingOptions & { readonly given?: NamedValues },
  ): Promise<Exactness & { readonly rows: NamedValues[] }>;
  /** Hides cells at random, and gives the mean over rows of their RMSE in standard units. */
  evaluate(
    rows: Rows,
    options?: EvaluationOptions,
  ): Promise<{ query: number; missing: number; rmse: number }[]>;
}

const SAMPLING = { samples: is.whole(1, 100_000), seed: is.whole() };
const METHOD = is.oneOf(["mean", "mode"]);

export function readRows(rows: Rows, columns: readonly string[]): Grid {
  const objects = (rows instanceof Table ? rows.toObjects() : rows) as readonly Record<
    string,
    unknown
  >[];
  if (!Array.isArray(objects)) throw invalidData("Give a table, or a list of objects.");
  // Rows of another table would pass for empty ones, with a density of 1.
  const has = (object: object, name: string): boolean => Object.hasOwn(object ?? {}, name);
  const stray = objects.some((object) => columns.some((name) => has(object, name)))
    ? undefined
    : objects.find((object) => Object.keys(object ?? {}).length > 0);
  if (stray && columns.length > 0)
    throw new TractaError(
      "unknown-column",
      `The rows have the columns ${quoteList(Object.keys(stray))}, but none of the model's: ${quoteList(columns)}. Check their names.`,
    );
  const cells = new Float64Array(objects.length * columns.length);
  for (const [row, object] of objects.entries()) {
    for (const [at, name] of columns.entries()) {
      const given = has(object, name) ? object[name] : null;
      const cell = given instanceof Date ? given.getTime() : (given ?? NaN);
      if (typeof cell !== "number" || Math.abs(cell) > 1e100)
        throw invalidData(
          `Row ${row + 1} has ${quote(String(cell))} in column ${quote(name)}. Give a finite number, or null.`,
        );
      cells[row * columns.length + at] = cell;
    }
  }
  return { count: objects.length, width: columns.length, cells };
}

export function columnIndex(
  columns: readonly string[],
  dropped: readonly DroppedColumn[],
  name: string,
): number {
  if (columns.includes(name)) return columns.indexOf(name);
  const reason = dropped.find((column) => column.name === name)?.reason;
  const problem = reason ? `was dropped as ${reason}` : "is unknown";
  throw new TractaError(
    "unknown-column",
    `Column ${quote(String(name))} ${problem}. The model has ${quoteList(columns)}.`,
  );
}

const exactness = ({ effectiveSamples }: Pick<Estimate, "effectiveSamples">): Exactness =>
  effectiveSamples === undefined ? { exact: true } : { exact: false, effectiveSamples };

export function conditionalDensity(
  density: Density,
  columns: readonly string[],
  dropped: readonly DroppedColumn[],
): ConditionalDensity {
  const { shape, parameters } = density;
  const indexOf = (name: string): number => columnIndex(columns, dropped, name);
  const named = (positions: readonly number[], of: (position: number) => number): NamedValues =>
    Object.fromEntries(positions.map((position) => [columns[position], of(position)]));
  function cellsOf(rows: Rows): (number | null)[][] {
    const grid = readRows(rows, columns);
    return range(grid.count).map((row) =>
      Array.from(rowOf(grid, row), (cell) => (Number.isNaN(cell) ? null : cell)),
    );
  }
  async function each<Item, Answer>(
    items: readonly Item[],
    options: TaskOptions,
    ask: (item: Item) => Answer,
  ): Promise<Answer[]> {
    const task = createTask(options);
    const answers: Answer[] = [];
    for (const item of items) {
      await task.pause();
      task.report("Answering", answers.push(ask(item)) / items.length);
    }
    return answers;
  }
  // Each row has its own stream, so its answer does not depend on the rows beside it.
  function answer(
    { cells, asked }: Question,
    { method, samples, seed, level }: CellOptions,
  ): CellPrediction {
    const posterior = density.posterior(cells, createRandom(seed), samples, (position) =>
      asked.includes(position),
    );
    const mode = method === "mode" ? posterior.mode().values : undefined;
    const bound = (side: number): NamedValues =>
      named(asked, (at) => posterior.marginal(at).quantile((1 + side) / 2));
    return {
      values: named(asked, (at) => mode?.[at] ?? posterior.marginal(at).moments?.mean ?? NaN),
      ...(level !== undefined && { low: bound(-level), high: bound(level) }),
      ...exactness(posterior),
    };
  }

  const score: ConditionalDensity["score"] = async (rows, options = {}) => {
    const { samples, seed } = readOptions("score", options, SAMPLING);
    return each(cellsOf(rows), options, (cells) => {
      const estimate = density.evidence(cells, createRandom(seed), samples);
      return { ...estimate, ...exactness(estimate) };
    });
  };

  const outline: Outline = {
    title: "A conditional density",
    columns,
    verbs: ["logLikelihood", "predict"],
    details: { cutset: shape.cutset.length, parameters: parameters.length },
  };
  return {
    ...baseModel("conditional-density", outline, () => ({
      version: 1,
      meta: { columns, dropped, shape },
      arrays: { parameters },
    })),
    columns,
    dropped,
    cutset: shape.cutset.map((at) => columns[at]),

    score,
    async logLikelihood(rows, options) {
      return Float64Array.from(await score(rows, options), ({ logDensity }) => logDensity);
    },

    async predict(rows, options = {}) {
      readOptions("predict", options, { ...SAMPLING, method: METHOD, level: is.real(0, 1) }, [
        "query",
      ]);
      const all = cellsOf(rows);
      const { query } = options;
      const byRow = Array.isArray(query?.[0]);
      if ((query && !Array.isArray(query)) || (byRow && query?.length !== all.length))
        throw invalidOption(
          'The option "query" must be a list of columns, or one such list for each row.',
        );
      const questions = all.map((cells, row) => {
        const names = (byRow ? query?.[row] : query) as readonly string[] | undefined;
        const asked = names?.map(indexOf) ?? range(cells.length).filter((at) => cells[at] === null);
        return { asked, cells: cells.map((cell, at) => (asked.includes(at) ? null : cell)) };
      });
      return each(questions, options, (question) => answer(question, options));
    },

    async sample(count, options = {}) {
      const { samples, seed } = readOptions(
        "sample",
        { ...options, count: count ?? NaN },
        { ...SAMPLING, count: is.whole(0, 1e7) },
        ["given"],
      );
      for (const name of Object.keys(options.given ?? {})) indexOf(name);
      const [cells] = cellsOf([options.given ?? {}]);
      const random = createRandom(seed);
      const shared = density.drawsExactly(cells)
        ? undefined
        : density.posterior(cells, random, samples ?? Math.min(20_000, 1000 + 10 * count));
      const rows = await each(range(count), options, () => {
        const values = (shared ?? density.posterior(cells, random, 1)).draw(random);
        return named(range(columns.length), (at) => values[at]);
      });
      return { rows, ...exactness(shared ?? {}) };
    },

    async evaluate(rows, options = {}) {
      const { seed } = readOptions("evaluate", options, { ...SAMPLING, method: METHOD }, [
        "shares",
        "rival",
      ]);
      const { shares = [0.1, 0.2, 0.3], rival } = options;
      const truth = readRows(rows, columns);
      const task = createTask(options);
      if (
        !Array.isArray(shares) ||
        !shares.every((share) => share >= 0 && share <= 0.5) ||
        truth.cells.every(Number.isNaN)
      )
        throw invalidOption("An evaluation needs filled rows, and shares from 0 to 0.5.");
      const settings = shares.flatMap((query) =>
        shares.map((missing) => ({ query, missing, rmse: NaN })),
      );
      for (const [at, setting] of settings.entries()) {
        const questions = hideCells(truth, setting.query, setting.missing, createRandom(seed));
        const part = task.part(at / settings.length, (at + 1) / settings.length).asOptions();
        const filled = rival
          ? await rival(
              questions.map(({ cells }) =>
                Object.fromEntries(columns.map((name, own) => [name, cells[own]])),
              ),
            )
          : await each(questions, part, (question) => answer(question, options).values);
        const answers = readRows(filled, columns);
        setting.rmse = rowError(
          truth,
          questions,
          questions.map((_, row) => rowOf(answers, row)),
          shape.scales,
        );
      }
      return settings;
    },
  };
}

export const conditionalKind: ModelKind<ConditionalDensity> = {
  version: 1,
  async open(file) {
    const { columns, dropped, shape } = (file.meta ?? {}) as Pick<
      ConditionalDensity,
      "columns" | "dropped"
    > & { shape: Shape };
    const parameters = storedArray(file.arrays.parameters, file.arrays.parameters?.length ?? 1);
    const density = new Density(shape, parameters, await loadDense());
    checkStored(
      [columns, dropped].every(Array.isArray) &&
        columns.length === shape.shifts.length &&
        [...columns, ...dropped.map((column) => column?.name)].every(
          (name) => typeof name === "string",
        ),
      "its columns are malformed",
    );
    return conditionalDensity(density, columns, dropped);
  },
};

export const loadConditionalDensity = (source: ModelSource): Promise<ConditionalDensity> =>
  loadKind(source, "conditional-density", conditionalKind);
