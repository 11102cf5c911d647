import type { Circuit, Learner, Variable } from "@tracta/circuits";
import {
  createRandom,
  createTask,
  invalidData,
  invalidOption,
  is,
  limitExceeded,
  readOptions,
  type Settings,
  type Task,
  type TaskOptions,
} from "@tracta/core";
import { meanOf, range } from "@tracta/numerics";
import { isCount } from "../../files.js";
import { evidenceGrid, type Grid, type NumberRows, splitRows, toGrid } from "../fitting/rows.js";
import { ARCHITECTURES, startCircuit } from "./architectures.js";
import { compilePsd, type PsdModel, psdRegistry } from "./model.js";
import { type PsdSchedule, type Trained, type Training, trainCircuit } from "./training.js";
import { balanced, informationVtree } from "./vtree.js";

export interface PsdTrainingOptions extends TaskOptions {
  /** The rows that choose the epoch and the start. By default, 15% are held out. */
  readonly validation?: NumberRows;
  /** By default, as many as make about 1,500 steps. */
  readonly epochs?: number;
  /** The most rows in a step. The default is 256. */
  readonly batchSize?: number;
  /** Adam's first rate, which falls along a cosine. The default is 0.03. */
  readonly rate?: number;
  /** Stops after this many epochs without a gain. The default is half of them. */
  readonly patience?: number;
  readonly seed?: number;
}

export interface PsdOptions extends PsdTrainingOptions {
  /** One for each column. By default, all are reals. */
  readonly variables?: readonly Variable[];
  /** The default is `deep`. `paired`, `monotone` and `mixture` never subtract, and serve as baselines. */
  readonly architecture?:
    | "deep"
    | "shallow"
    | "global"
    | "local"
    | "paired"
    | "monotone"
    | "mixture";
  /** The kernels for each variable, and the width of the layers. The default is 8. */
  readonly units?: number;
  /** The squares that a deep or shallow node sums: by default as many as units. For `monotone`, the mixtures of each variable: half as many. */
  readonly rank?: number;
  /** How a deep node multiplies. The default is `elementwise`. */
  readonly product?: "elementwise" | "kronecker";
  /** The default is `information`. */
  readonly vtree?: "information" | "random";
  /** Narrow kernels around clusters, wide ones near the mean, or by default each in turn. */
  readonly start?: "narrow" | "wide" | "both";
  /** The number of starts, of which the best is kept. The default is 2. */
  readonly restarts?: number;
}

const SCHEDULE = {
  epochs: is.whole(1, 1e6, "The most passes over the rows."),
  batchSize: is.whole(1, 2 ** 20, "Rows in a step."),
  rate: is.real(0, undefined, "Adam's first rate."),
  patience: is.whole(1, 1e6, "Epochs without a gain before stopping."),
};
const RULES = {
  architecture: is.oneOf(ARCHITECTURES, "Where the circuit subtracts."),
  units: is.whole(1, 128, "Kernels for each variable, and the width of the layers."),
  rank: is.whole(1, 128, "The squares that the node sums."),
  product: is.oneOf(["elementwise", "kronecker"], "How a deep node multiplies."),
  vtree: is.oneOf(["information", "random"], "How the variables are grouped."),
  start: is.oneOf(["narrow", "wide", "both"], "The first kernels."),
  restarts: is.whole(1, 1000, "The number of starts."),
  ...SCHEDULE,
};
const MOST_VARIABLES = 2000;
/** Of the squares of the layers' widths, over all variables. */
const MOST_CELLS = 2 ** 22;

function scheduleOf(settings: Settings<typeof SCHEDULE>, rows: number, steps: number): PsdSchedule {
  const batches = Math.ceil(rows / (settings.batchSize ?? 256));
  const { rate = 0.03, epochs = Math.max(2, Math.ceil(steps / batches)) } = settings;
  // Batches are even, as a last one of a few rows would take a full step on their noise.
  const batchSize = Math.ceil(rows / batches);
  return { batchSize, rate, epochs, patience: settings.patience ?? Math.ceil(epochs / 2) };
}

async function search(
  variables: readonly Variable[],
  training: Training,
  settings: Settings<typeof RULES>,
  steps: number,
  task: Task,
): Promise<Trained & { wide: boolean }> {
  const { architecture = "deep", units = 8, start = "both", restarts = 2 } = settings;
  const { rank = architecture === "monotone" ? Math.ceil(units / 2) : units } = settings;
  const { rows, random } = training;
  const product = settings.product === "kronecker" ? "kronecker" : "product";
  const width =
    architecture === "global"
      ? Math.ceil(units / 2) ** 2
      : product === "kronecker"
        ? units ** 2
        : units;
  if (
    variables.length > MOST_VARIABLES ||
    width > 1024 ||
    variables.length * width ** 2 > MOST_CELLS
  ) {
    throw limitExceeded(
      `A PSD circuit takes at most ${MOST_VARIABLES} columns, and ${MOST_CELLS} for columns times the square of its width, but has ${variables.length} and a width of ${width}. Use fewer columns or units.`,
    );
  }
  const learned =
    settings.vtree === "random" ? undefined : informationVtree(rows, variables, random);
  const runs: (Trained & { wide: boolean })[] = [];
  const best = (): Trained & { wide: boolean } => runs.reduce((a, b) => (b.loss < a.loss ? b : a));
  // A start that diverges must not cost those that have ended.
  const open = (good: Circuit): unknown => training.open(runs.length > 0 ? best().circuit : good);
  for (const at of range(restarts)) {
    const wide = start === "wide" || (start === "both" && at % 2 === 1);
    const vtree = learned ?? balanced([...random.permutation(variables.length)]);
    const circuit = startCircuit(
      { architecture, units, rank, product, vtree, wide },
      variables,
      rows,
      random,
    );
    const part = task.part(at / restarts, (at + 1) / restarts);
    runs.push({
      ...(await trainCircuit(
        circuit,
        { ...training, open },
        scheduleOf(settings, rows.count, steps),
        part,
      )),
      wide,
    });
  }
  return best();
}

function trainingOf(
  rows: NumberRows,
  variables: readonly Variable[],
  options: PsdTrainingOptions,
): Training {
  const read = (given: NumberRows, what: string): Grid => {
    const grid = toGrid(given, variables.length, what);
    const stray = grid.cells.findIndex((cell, at) => {
      const variable = variables[at % grid.width];
      if (Number.isNaN(cell) || variable.kind === "real") return false;
      return variable.kind === "category"
        ? !isCount(cell, 0, variable.states - 1)
        : !Number.isInteger(cell);
    });
    if (stray < 0) return grid;
    throw invalidData(
      `${what} ${Math.floor(stray / grid.width)} has ${grid.cells[stray]} in column ${stray % grid.width}, which is no value of its variable.`,
    );
  };
  const random = createRandom(options.seed);
  const [kept, validation] = splitRows(
    read(rows, "Row"),
    options.validation && read(options.validation, "Validation row"),
    random,
  );
  return { rows: kept, validation, random, registry: psdRegistry(), open: compilePsd };
}

/**
 * Fits a PSD circuit to rows of numbers, which may have missing cells.
 *
 * @example
 * ```ts
 * const model = await fitPsd(points, { architecture: "shallow", units: 4 });
 * ```
 */
export async function fitPsd(rows: NumberRows, options: PsdOptions = {}): Promise<PsdModel> {
  const settings = readOptions("fitPsd", options, { ...RULES, seed: is.whole() }, [
    "variables",
    "validation",
  ]);
  const variables =
    options.variables ?? range(rows?.[0]?.length ?? 0).map(() => ({ kind: "real" }) as const);
  const training = trainingOf(rows, variables, options);
  const empty = variables.findIndex((_, at) => rows.every((row) => Number.isNaN(row[at] ?? NaN)));
  if (empty >= 0) throw invalidData(`Column ${empty} is empty in every row. Leave it out.`);
  return compilePsd(
    (await search(variables, training, settings, 1500, createTask(options))).circuit,
  );
}

/** Trains any circuit whose leaves are PSD nodes: their numbers, and the weights of the sums above them. */
export async function trainPsd(
  circuit: Circuit,
  rows: NumberRows,
  options: PsdTrainingOptions = {},
): Promise<PsdModel> {
  const settings = readOptions("trainPsd", options, { ...SCHEDULE, seed: is.whole() }, [
    "validation",
  ]);
  await compilePsd(circuit);
  const training = trainingOf(rows, circuit.variables, options);
  const schedule = scheduleOf(settings, training.rows.count, 1500);
  return compilePsd((await trainCircuit(circuit, training, schedule, createTask(options))).circuit);
}

const EFFORTS = {
  quick: { steps: 400, restarts: 1, units: 8 },
  default: { steps: 1500, restarts: 2, units: 12 },
  best: { steps: 5000, restarts: 4, units: 16 },
};

export const psdLearner: Learner<typeof RULES> = {
  settings: RULES,
  async learn({ variables, ...data }, { settings, effort, random, task, engine }) {
    if (data.leaves?.some(Boolean))
      throw invalidOption(
        'The learner "psd" has its own leaves. Name no leaf family, or choose another learner.',
      );
    const coded = variables.map(({ kind }) => kind === "category");
    const [rows, validation] = splitRows(
      evidenceGrid(data.rows, coded),
      data.validation && evidenceGrid(data.validation, coded),
      random,
    );
    const { steps, ...defaults } = EFFORTS[effort];
    const chosen = { architecture: "deep", ...defaults, ...settings };
    const { circuit, epochs, wide } = await search(
      variables,
      { rows, validation, random, registry: psdRegistry(), open: (good) => ({ circuit: good }) },
      chosen,
      steps,
      task,
    );
    // Training saw integers as reals, so its loss is only a bound.
    const compiled = await engine.compile(circuit);
    const columns = variables.map((_, column) =>
      Float64Array.from(
        range(validation.count),
        (row) => validation.cells[row * validation.width + column],
      ),
    );
    const logs = await compiled.logLikelihood({ rows: validation.count, columns });
    compiled.dispose();
    return {
      circuit,
      choices: {
        architecture: chosen.architecture,
        units: chosen.units,
        start: wide ? "wide" : "narrow",
        epochs,
      },
      validationLogLikelihood: meanOf(logs),
    };
  },
};
