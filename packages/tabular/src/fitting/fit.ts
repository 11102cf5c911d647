import {
  createEngine,
  type Engine,
  type Learned,
  Learner,
  type LearningContext,
  type LearningData,
} from "@tracta/circuits";
import {
  createRandom,
  createTask,
  messageOf,
  quote,
  readSettings,
  type Task,
  TractaError,
} from "@tracta/core";
import { type Table, type TableOptions, toTable } from "@tracta/data";
import { startModel } from "../circuit-model.js";
import { conform, encodeRows } from "../columns/encode.js";
import { type Layout, WHY_LEFT_OUT } from "../columns/layout.js";
import type { AnyRow, FitSummary, TabularModel } from "../model.js";
import type { Contents } from "../saving/contents.js";
import { type Warn, warnOnce } from "../warnings.js";
import { CheckpointFile, Fingerprint } from "./checkpoint-file.js";
import { type FitOptions, type FitSettings, readFitOptions } from "./options.js";
import { bytesOf, MEBIBYTE, Pages } from "./pages.js";
import { gatherRows, sampleRows, sampleSize, type TrainingRows } from "./training-rows.js";
import { gradientFamily } from "./update.js";
import { chooseVariables } from "./variables.js";

/** Rows to learn from: a table, objects, or the chunks of a table of any length. */
export type TrainingData<Row> = Table<Row> | readonly Row[] | AsyncIterable<Table<Row>>;

const FINISHING_EPOCHS = { quick: 1, default: 3, best: 8 };

interface Fitting {
  readonly options: FitOptions;
  readonly settings: FitSettings;
  readonly engine: Engine;
  readonly pages: Pages;
  readonly checkpoints?: CheckpointFile;
  readonly task: Task;
  readonly warn: Warn;
}

const isChunked = (data: unknown): data is AsyncIterable<Table> =>
  Symbol.asyncIterator in Object(data);

async function* tablesOf(data: TrainingData<AnyRow>, types: unknown): AsyncGenerator<Table> {
  for await (const part of isChunked(data) ? data : [data]) {
    yield toTable(part, { types } as TableOptions);
  }
}

async function fingerprintOf(
  { pages }: TrainingRows,
  { validation }: LearningData,
  choices: unknown,
  task: Task,
): Promise<string> {
  const fingerprint = new Fingerprint();
  fingerprint.add(new TextEncoder().encode(JSON.stringify(choices)));
  for (let page = 0; page < pages.count; page++) {
    for (const cells of await pages.load(page)) fingerprint.add(bytesOf(cells));
    await task.pause();
  }
  for (const cells of validation?.columns ?? []) {
    if (ArrayBuffer.isView(cells)) fingerprint.add(bytesOf(cells));
  }
  return fingerprint.toString();
}

/** Runs a learner, which may be anyone's, and names its plugin if it fails unexpectedly. */
async function learn(name: string, data: LearningData, context: LearningContext): Promise<Learned> {
  const { registry } = context.engine;
  const learner = await registry.get(Learner, name);
  try {
    const learned = await learner.learn(data, context);
    if (JSON.stringify(learned?.circuit?.variables) === JSON.stringify(data.variables)) {
      return learned;
    }
    throw new Error("it must return { circuit } over the variables that it was given.");
  } catch (cause) {
    if (cause instanceof TractaError) throw cause;
    const plugin = quote(registry.pluginOf(Learner, name) ?? "");
    throw new TractaError(
      "plugin-error",
      `The learner ${quote(name)} of plugin ${plugin} failed: ${messageOf(cause)}`,
      { cause },
    );
  }
}

function summarize(
  { learner, target }: FitSettings,
  { columns, scales, leftOut }: Layout,
  rows: number,
  { choices = {}, validationLogLikelihood = NaN }: Learned,
): FitSummary {
  const score = scales.reduce(
    (total, scale, at) => total + (scale?.logWidth ?? 0) * (1 - (columns[at].empty ?? 0) / rows),
    validationLogLikelihood,
  );
  const storable = Object.entries(choices).map(([name, value]) => [
    name,
    Number.isFinite(value) ? value : String(value),
  ]);
  return {
    ...{ rows, leftOut, learner, choices: Object.fromEntries(storable) },
    ...(target !== undefined && { target }),
    ...(Number.isFinite(score) && { validationLogLikelihood: score }),
  };
}

async function fitContents(source: TrainingData<AnyRow>, fitting: Fitting): Promise<Contents> {
  const { options, settings, engine, pages, checkpoints, task, warn } = fitting;
  const { target, ignore, leaves, effort, seed } = settings;
  const { registry } = engine;
  const learner = await registry.get(Learner, settings.learner);
  const owner = `the learner ${quote(settings.learner)}`;
  const own = readSettings(owner, learner.settings ?? {}, options.settings);
  if (settings.ruled && !learner.obeysRules) {
    throw new TractaError(
      "invalid-option",
      `Rules cannot be given to ${owner}. Use "psdd", or name no learner.`,
    );
  }
  const drop = settings.dropViolations ?? false;
  const rules = settings.ruled
    ? new (await import("../rules/fitting.js")).FitRules(options, drop)
    : undefined;

  const named = [...leaves.keys(), ...(target === undefined ? [] : [target])];
  const tables = tablesOf(source, options.types);
  const rows = await gatherRows(
    rules?.screen(tables, ignore, fitting) ?? tables,
    pages,
    { ignore, named },
    fitting,
  );
  const size = sampleSize(rows, settings.sampleRows, settings.memory);
  const random = createRandom(seed);
  const sample = await sampleRows(rows, size, random.fork(), task);
  const coded = await chooseVariables(
    rows,
    sample,
    { leaves, registry, continuous: learner.continuous },
    task,
  );
  for (const name of coded.discrete) {
    const message = `Column ${quote(name)} is ignored, as it is discrete or constant and ${owner} takes continuous columns.`;
    warn({ code: "left-out", column: name, message });
  }
  const { layout, formulas } = rules?.constrain(coded.layout) ?? { layout: coded.layout };
  for (const { name, reason } of layout.leftOut) {
    // The reader has given its own notice of text.
    if (reason !== "empty") continue;
    const message = `Column ${quote(name)} is left out, as ${WHY_LEFT_OUT[reason]}.`;
    warn({ code: "left-out", column: name, message });
  }

  const judged =
    options.validation &&
    (layout.rules?.screen(
      conform(options.validation, layout.columns),
      "Validation row",
      drop,
      warn,
    ) ??
      options.validation);
  const held = judged && encodeRows(layout, judged, warn);
  if (held?.rows === 0) {
    throw new TractaError(
      "invalid-data",
      "There are no validation rows. Give some, or none at all.",
    );
  }
  const validation = held && {
    rows: held.rows,
    columns: held.columns.map((cells) => cells ?? new Float64Array(held.rows).fill(NaN)),
  };
  const data: LearningData = {
    variables: layout.variables,
    rows: coded.encode(sample, layout),
    ...(formulas && { rules: formulas }),
    ...(validation && { validation }),
    ...(leaves.size > 0 && { leaves: coded.leaves }),
    ...(target !== undefined && { target: layout.indexOf(target) }),
  };
  if (checkpoints) {
    const choices = [settings.learner, own, effort, seed, size, engine.backend];
    const columns = [layout.columns, coded.leaves, data.target, ...(formulas ? [formulas] : [])];
    await checkpoints.open(await fingerprintOf(rows, data, [choices, columns], task));
  }

  const split = size < rows.count ? 0.7 : 1;
  const context = { engine, settings: own, effort, random, task: task.part(0, split) };
  const kept = layout.rules?.rules;
  const contentsOf = (result: Learned): Contents => ({
    columns: layout.columns,
    circuit: result.circuit,
    summary: summarize(settings, layout, rows.count, result),
    unseenMass: settings.unseenMass,
    ...(kept?.length && { rules: kept }),
  });
  const learned = await learn(settings.learner, data, context).catch(async (error) => {
    if (error.code === "diverged" && error.checkpoint?.circuit)
      error.checkpoint = await startModel(contentsOf(error.checkpoint), options);
    throw error;
  });
  let { circuit } = learned;
  if (size < rows.count && (await gradientFamily(circuit, engine))) {
    const message = `The model was fitted to a sample of ${size} of the ${rows.count} rows. Raise --sample-rows and --memory to use more.`;
    warn({ code: "sampled", message });
  } else if (size < rows.count) {
    const load = async (page: number): Promise<LearningData["rows"]> =>
      coded.encode(await pages.load(page), layout);
    const { smoothing } = learned.choices ?? {};
    // Smoothing would fill in the zeros, so the circuit itself is the prior.
    const prior = learner.obeysRules
      ? { smoothing: 0, priorRows: size }
      : { smoothing: typeof smoothing === "number" ? smoothing : undefined };
    // Whole epochs, as a file's rows may be sorted, and batches would then follow the latest.
    ({ circuit } = await engine.train(
      circuit,
      { pages: pages.count, rows: rows.count, load },
      {
        ...task.part(split, 1).asOptions(),
        epochs: FINISHING_EPOCHS[effort],
        ...prior,
      },
    ));
  }
  return contentsOf({ ...learned, circuit });
}

/**
 * Fits a joint distribution to all the columns of a table, apart from identifiers and free text.
 * The registry must offer the learner; `fit` of the package `tracta` brings one that does.
 */
export async function fitTable<Row extends object = AnyRow>(
  data: TrainingData<Row>,
  typedOptions: FitOptions<NoInfer<Row>> = {},
): Promise<TabularModel<Row>> {
  const options = typedOptions as FitOptions;
  const settings = readFitOptions(options);
  const { registry, backend, executor, threads } = options;
  const [task, warn] = [createTask(options), warnOnce(options.onWarning)];
  const checkpoints =
    settings.checkpoint === undefined ? undefined : new CheckpointFile(settings.checkpoint, warn);
  const engine = await createEngine({ registry, backend, executor, threads, checkpoints });
  // The pages of a table in memory are views of it, and cost nothing more.
  const pages = new Pages(isChunked(data) ? (settings.memory * MEBIBYTE) / 2 : Infinity);
  try {
    const fitting = { options, settings, engine, pages, checkpoints, task, warn };
    const contents = await fitContents(data as TrainingData<AnyRow>, fitting);
    const model = await startModel<Row>(contents, options);
    await checkpoints?.remove();
    task.report("Done", 1);
    return model;
  } catch (error) {
    if (error instanceof TractaError && error.code === "cancelled") await checkpoints?.flush();
    throw error;
  } finally {
    await Promise.all([pages.close(), engine.close()]);
  }
}
