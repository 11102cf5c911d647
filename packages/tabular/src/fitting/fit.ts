import { createEngine, type Engine, type Learned, type LearningData } from "@tracta/circuits";
import { createRandom, createTask, Fingerprint, quote, type Task, TractaError } from "@tracta/core";
import { type Frame, type Rows, Table, type TableOptions, toTable } from "@tracta/data";
import { takeCensus } from "../checking/drift/census.js";
import { startModel } from "../circuit-model.js";
import { WHY_LEFT_OUT } from "../columns/left-out.js";
import type { AnyRow } from "../columns/model-column.js";
import { findCodes, readAsCodes } from "../facts/codes.js";
import { FactList } from "../facts/fact-list.js";
import type { TabularModel } from "../model.js";
import type { Contents } from "../saving/contents.js";
import { narrowed, roomForParameters, withinSize } from "../saving/size.js";
import { type Warn, warnOnce } from "../warnings.js";
import { CheckpointFile } from "./checkpoint-file.js";
import { chooseLeaves } from "./choose-leaves.js";
import { type ChosenLearner, learn, learningData, openLearner, refine } from "./learning.js";
import { type FitOptions, type FitSettings, readFitOptions } from "./options.js";
import { bytesOf, MEBIBYTE, Pages } from "./pages.js";
import { type Plan, type Planning, planModel, tableOf } from "./plan.js";
import { inTermsOfColumns, summarize, withTargetQuality } from "./summary.js";
import { gatherRows, sampleRows, sampleSize, type TrainingRows } from "./training-rows.js";
import { gradientFamily } from "./update.js";

/** Rows to learn from: a table, objects, a table of Arrow or arquero, or any number of chunks or objects in turn. */
export type TrainingData<Row> =
  Table<Row> | readonly Row[] | Frame | AsyncIterable<Table<Row>> | AsyncIterable<Row>;

/** So many rows tell what the encodings add to the circuit's likelihood. */
const OFFSET_ROWS = 500;
/** So many cells are counted, for later rows to be compared with. */
const COUNTED_CELLS = 2e6;
const GATHERED_ROWS = 50_000;

interface Fitting {
  readonly options: FitOptions;
  readonly settings: FitSettings;
  readonly engine: Engine;
  readonly pages: Pages;
  readonly checkpoints?: CheckpointFile;
  readonly task: Task;
  readonly warn: Warn;
}

const isChunked = (data: unknown): data is AsyncIterable<Table | AnyRow> =>
  Symbol.asyncIterator in Object(data);

/** Gathers objects that come one by one. The first lot settles the kinds. */
async function* chunksOf(parts: AsyncIterable<Table | AnyRow>): AsyncGenerator<Rows> {
  let rows: AnyRow[] = [];
  for await (const part of parts) {
    if (part instanceof Table || Array.isArray(part)) yield part;
    else if (rows.push(part) === GATHERED_ROWS) {
      yield rows;
      rows = [];
    }
  }
  if (rows.length > 0) yield rows;
}

/** Reads the chunks. The first one tells which whole numbers are codes, which are then the first facts. */
async function* tablesOf(
  data: TrainingData<AnyRow>,
  { options, settings }: Fitting,
  facts: FactList,
): AsyncGenerator<Table> {
  const { types = {} } = options;
  let codes: string[] | undefined;
  for await (const part of isChunked(data) ? chunksOf(data) : [data]) {
    const table = toTable(part, { types } as TableOptions);
    if (!codes && table.rowCount > 0) {
      const found = findCodes(
        table,
        [...Object.keys(types), ...settings.ignore, ...settings.leaves.keys()],
        facts,
      );
      codes = found.filter((_, at) => !settings.withoutFacts.includes(at + 1));
    }
    yield readAsCodes(table, codes ?? []);
  }
}

/** Finds the facts. To leave some out it finds them again, as later ones may build on those. */
async function planWithFacts(
  planning: Planning,
  found: FactList,
  { withoutFacts }: FitSettings,
): Promise<{ plan: Plan; facts: FactList }> {
  const codes = [...found.facts];
  const plan = await planModel(planning, found);
  if (withoutFacts.length === 0) return { plan, facts: found };
  const facts = found.without(withoutFacts);
  for (const { number: _, ...code } of codes) facts.claim(code);
  return { plan: await planModel(planning, facts), facts };
}

function warnOfLeftOut({ discrete, leftOut }: Plan, learner: string, warn: Warn): void {
  for (const name of discrete) {
    const message = `Column ${quote(name)} is ignored, as it is discrete or constant and the learner ${quote(learner)} takes continuous columns.`;
    warn({ code: "left-out", column: name, message });
  }
  for (const { name, reason } of leftOut) {
    // The reader has given its own notice of text.
    if (reason !== "empty") continue;
    const message = `Column ${quote(name)} is left out, as ${WHY_LEFT_OUT[reason]}.`;
    warn({ code: "left-out", column: name, message });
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

async function fitContents(source: TrainingData<AnyRow>, fitting: Fitting): Promise<Contents> {
  const { options, settings, engine, pages, checkpoints, task, warn } = fitting;
  const { target, ignore, leaves, effort, seed, maxSize } = settings;
  const { registry } = engine;
  const rules = settings.ruled
    ? new (await import("../rules/fitting.js")).FitRules(options, settings.dropViolations ?? false)
    : undefined;
  // Of the two learners that rules may get, only one has settings.
  const isTuned = rules && Object.keys(options.settings ?? {}).length > 0;
  let chosen = await openLearner(
    settings.learner ?? (isTuned ? "psdd" : "auto"),
    options,
    registry,
  );
  const takesFacts = ({ learner }: ChosenLearner): boolean =>
    settings.facts !== "none" && !learner.continuous && !learner.obeysRules;

  let found = new FactList(takesFacts(chosen) ? undefined : []);
  const named = [...leaves.keys(), ...(target === undefined ? [] : [target])];
  const tables = tablesOf(source, fitting, found);
  const rows = await gatherRows(
    rules?.screen(tables, ignore, fitting) ?? tables,
    pages,
    { ignore, named },
    fitting,
  );
  if (rules && !chosen.learner.obeysRules && !rules.areFew) {
    if (settings.learner !== undefined)
      throw new TractaError(
        "limit-exceeded",
        `The rules make too many cases for the learner ${quote(chosen.name)}. Use "psdd", or name no learner.`,
      );
    chosen = await openLearner("psdd", options, registry);
    found = new FactList([]);
  }

  const { learner } = chosen;
  const size = sampleSize(rows, settings.sampleRows, settings.memory);
  const random = createRandom(seed);
  const sample = await sampleRows(rows, size, random.fork(), task);
  const thorough =
    effort !== "quick" &&
    chosen.name === "auto" &&
    leaves.size === 0 &&
    Object.keys(chosen.settings).length === 0;
  const { backend } = engine;
  const asked = {
    rows,
    sample,
    learner,
    leaves,
    rules,
    thorough,
    backend,
    registry,
    task: task.part(0, 0.05),
    warn,
  };
  const won = await chooseLeaves(chosen, asked, fitting);
  const planning = { ...asked, leaves: new Map([...leaves, ...won.leaves]) };
  const { plan, facts } = await planWithFacts(planning, found, settings);
  warnOfLeftOut(plan, chosen.name, warn);

  const data = await learningData(plan, options, { ...settings, leaves: planning.leaves }, warn);
  if (checkpoints) {
    const choices = [chosen.name, chosen.settings, effort, seed, size, engine.backend, maxSize];
    const shape = [
      plan.columns,
      plan.graph.uses,
      data.variables,
      data.leaves,
      data.target,
      data.rules,
    ];
    await checkpoints.open(await fingerprintOf(rows, data, [choices, shape], task));
  }
  const census = takeCensus(
    plan.columns,
    tableOf(rows, sample, Math.ceil(COUNTED_CELLS / sample.length)),
  );
  const contentsOf = (result: Learned): Contents => ({
    columns: plan.columns,
    continuous: plan.continuous,
    encodings: plan.graph.uses,
    facts: facts.facts,
    circuit: result.circuit,
    summary: summarize(chosen, settings, plan, rows.count, result),
    census,
    unseenMass: settings.unseenMass,
    ...(plan.rules?.rules.length && {
      rules: plan.rules.rules,
      rulesInCircuit: plan.rules.inCircuit,
    }),
  });
  const split = size < rows.count ? 0.7 : 1;
  const context = {
    engine,
    settings: chosen.settings,
    effort,
    mostParameters:
      maxSize &&
      roomForParameters(maxSize, data.variables, [plan.columns, plan.graph.uses, facts.facts]),
    random,
    task: task.part(0.05, split),
  };
  const learned = await learn(chosen.name, data, context).catch(async (error) => {
    if (error.code === "diverged" && error.checkpoint?.circuit)
      error.checkpoint = await startModel(contentsOf(error.checkpoint), options);
    throw error;
  });
  const circuit = await refine(
    learned,
    { plan, rows, size, learner },
    { ...fitting, task: task.part(split, 1) },
  );
  const contents = await inTermsOfColumns(
    contentsOf({
      ...learned,
      circuit: narrowed(circuit, rows.count),
      choices: { ...learned.choices, ...won.choices },
    }),
    plan,
    tableOf(rows, sample, OFFSET_ROWS),
    fitting,
  );
  const { heldOut } = learned;
  const rated =
    heldOut && target !== undefined
      ? await withTargetQuality(
          contents,
          heldOut.circuit,
          options.validation ?? tableOf(rows, sample, heldOut.rows),
          fitting,
        )
      : contents;
  if (maxSize === undefined) return rated;
  const prunable = !learner.obeysRules && !(await gradientFamily(circuit, engine));
  return withinSize(rated, maxSize, { engine, rows: data.rows, prunable, task: task.part(1, 1) });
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
