/** Tries the registry's leaf families on a table's numbers, against the histogram. */
import {
  type Circuit,
  CircuitBuilder,
  chooseBins,
  createEngine,
  type Engine,
  type Evidence,
  LeafFamily,
  type Learned,
  selectRows,
  type Variable,
} from "@tracta/circuits";
import { createRandom, type Task } from "@tracta/core";
import type { MeasuredColumn } from "../columns/model-column.js";
import { Scale } from "../columns/scale.js";
import { FactList } from "../facts/fact-list.js";
import { type ChosenLearner, learn, learningData } from "./learning.js";
import type { FitOptions, FitSettings } from "./options.js";
import { type Plan, type Planning, planModel } from "./plan.js";

const MOST_ROWS = 10_000;
const LEAST_ROWS = 30;
const FOLDS = 3;
/** A column's distribution in a model is a mixture of leaves, so a small one is tried too. */
const UNITS = [1, 3];
const EPOCHS = 15;

interface Trial {
  readonly engine: Engine;
  readonly settings: FitSettings;
  readonly task: Task;
}

export interface ChosenLeaves {
  /** By column name. */
  readonly leaves: ReadonlyMap<string, string>;
  readonly choices?: Learned["choices"];
}

/** The mean by which some rows' scores exceed their baseline, and its standard error. */
function gainOver(baseline: Float64Array, scores: Float64Array): { mean: number; error: number } {
  const gains = scores.map((score, row) => score - baseline[row]);
  const mean = gains.reduce((total, gain) => total + gain, 0) / gains.length;
  const squares = gains.reduce((total, gain) => total + (gain - mean) ** 2, 0);
  return { mean, error: Math.sqrt(squares) / gains.length };
}

/** A leaf may be anyone's, and one that fails or refuses a column only loses. */
async function orNothing<Result>(work: Promise<Result>, task: Task): Promise<Result | undefined> {
  try {
    return await work;
  } catch {
    // This throws if the cause was that the fit has been cancelled.
    await task.pause();
    return undefined;
  }
}

async function score(circuit: Circuit, rows: Evidence, engine: Engine): Promise<Float64Array> {
  const compiled = await engine.compile(circuit);
  return compiled.logLikelihood(rows).finally(() => compiled.dispose());
}

const oneColumn = (values: Float64Array): Evidence => ({ rows: values.length, columns: [values] });

/**
 * Each value's log-probability under a mixture of leaves that was trained without it.
 *
 * @returns Nothing if the leaves cannot be learned, or rule out an end of the column's range.
 */
async function crossValidate(
  column: MeasuredColumn,
  values: Float64Array,
  { family, units }: { family: string; units: number },
  { engine, settings, task }: Trial,
): Promise<Float64Array | undefined> {
  const leaf = await engine.registry.get(LeafFamily, family);
  if (!leaf.initialize || leaf.trainedByGradient) return undefined;
  const kind = leaf.usesBins || column.kind === "integer" ? "integer" : "real";
  const inOwnUnits = !leaf.usesBins && kind === "integer";
  const scale = new Scale(inOwnUnits ? { ...column, grid: undefined } : column, kind === "integer");
  const points = scale.encodeAll(values);
  const ends = scale.encodeAll(Float64Array.from(column.range ?? []));
  const random = createRandom(settings.seed);
  const scores = new Float64Array(points.length);
  for (let fold = 0; fold < FOLDS; fold++) {
    const seen = points.filter((_, row) => row % FOLDS !== fold);
    const variable: Variable = leaf.usesBins
      ? { kind, bins: chooseBins(seen, kind, { heaps: true }) }
      : { kind };
    const start = leaf.initialize({ variables: [variable], values: [seen], units, random });
    const builder = new CircuitBuilder([variable]);
    const input = builder.input({ family, variables: [0], units, ...start });
    builder.sum([input], new Float64Array(units).fill(1));
    const options = { epochs: EPOCHS, signal: task.asOptions().signal };
    const { circuit } = await engine.train(builder.build(), oneColumn(seen), options);
    if (!(await score(circuit, oneColumn(ends), engine)).every(Number.isFinite)) return undefined;

    const logs = (await score(circuit, oneColumn(points), engine)).map(
      (log) => log + scale.logWidth,
    );
    // A density that narrows onto a frequent value would claim more than all the mass.
    const masses = new Map(Array.from(points, (point, row) => [point, Math.exp(logs[row])]));
    const total = [...masses.values()].reduce((sum, mass) => sum + mass);
    for (let row = fold; row < points.length; row += FOLDS)
      scores[row] = logs[row] - Math.log(Math.max(1, total));
  }
  return scores;
}

/** The family that fits a column on its own best, if it beats the histogram by a standard error. */
async function bestAlone(
  column: MeasuredColumn,
  values: Float64Array,
  families: readonly string[],
  trial: Trial,
): Promise<string | undefined> {
  const baseline = await crossValidate(column, values, { family: "histogram", units: 1 }, trial);
  if (!baseline) return undefined;
  let best: { family: string; gain: number } | undefined;
  for (const family of families) {
    for (const units of UNITS) {
      const work = crossValidate(column, values, { family, units }, trial);
      const scores = await orNothing(work, trial.task);
      if (!scores) break;
      const { mean, error } = gainOver(baseline, scores);
      if (mean > error && mean > (best?.gain ?? 0)) best = { family, gain: mean };
    }
  }
  return best?.family;
}

/** The numbers that have no leaf yet, and that no fact or rule needs a histogram for. */
function openColumns(plan: Plan, { facts }: FactList, { leaves }: Planning): MeasuredColumn[] {
  const inFacts = facts.filter(({ kind }) => kind !== "heaps").flatMap(({ columns }) => columns);
  return plan.graph.variableFields().flatMap(({ column, ranged, source }) => {
    if (column?.kind !== "integer" && column?.kind !== "real") return [];
    const isTaken = leaves.has(column.name) || inFacts.includes(column.name);
    return isTaken || ranged || plan.rules?.scales.has(source) ? [] : [column];
  });
}

/** For each named column, its held-out log-probabilities given the other columns, in a quick fit. */
async function scoreInTable(
  { name, settings: own }: ChosenLearner,
  plan: Plan,
  leaves: ReadonlyMap<string, string>,
  names: readonly string[],
  { engine, settings, task }: Trial,
): Promise<Float64Array[]> {
  const data = await learningData(plan, {}, { ...settings, leaves }, () => {});
  const rows = Array.from({ length: Math.min(MOST_ROWS, data.rows.rows) }, (_, row) => row);
  const split = Math.floor(rows.length / FOLDS);
  const heldOut = selectRows(data.rows, rows.slice(0, split));
  const { circuit } = await learn(
    name,
    { ...data, rows: selectRows(data.rows, rows.slice(split)) },
    { engine, settings: own, effort: "quick", random: createRandom(settings.seed), task },
  );
  const whole = await score(circuit, heldOut, engine);
  const fields = plan.graph.variableFields();
  const scores: Float64Array[] = [];
  for (const column of names) {
    const at = fields.findIndex((field) => field.column?.name === column);
    const { grid } = fields[at].column as MeasuredColumn;
    const logWidth = fields[at].continuous ? Math.log(grid?.step ?? 1) : 0;
    const cells = heldOut.columns[at] as ArrayLike<number>;
    const columns = heldOut.columns.with(at, undefined);
    const rest = await score(circuit, { ...heldOut, columns }, engine);
    scores.push(
      whole.map((log, row) => (Number.isNaN(cells[row]) ? 0 : log - rest[row] + logWidth)),
    );
  }
  return scores;
}

/**
 * A family must beat the histogram on the column alone, and not be clearly worse given the other
 * columns: a leaf of the right overall shape may be unable to narrow down to what they say.
 */
async function findWinners(
  chosen: ChosenLearner,
  asked: Planning,
  families: readonly string[],
  trial: Trial,
): Promise<[string, string][]> {
  const { settings, task } = trial;
  const planning = { ...asked, task, warn() {} };
  const newFacts = (): FactList => new FactList(settings.facts === "none" ? [] : undefined);
  const facts = newFacts();
  const plan = await planModel(planning, facts);

  const shortlist = new Map<string, string>();
  for (const column of openColumns(plan, facts, planning)) {
    task.report("Trying leaves");
    const source = asked.rows.tallies.findIndex(({ schema }) => schema.name === column.name);
    const values = Float64Array.from(asked.sample[source].subarray(0, MOST_ROWS));
    const filled = values.filter(Number.isFinite);
    if (filled.length < LEAST_ROWS) continue;
    const family = await bestAlone(column, filled, families, trial);
    if (family !== undefined) shortlist.set(column.name, family);
  }
  if (shortlist.size === 0) return [];

  const names = [...shortlist.keys()];
  const leaves = new Map([...asked.leaves, ...shortlist]);
  const rivalPlan = await planModel({ ...planning, leaves }, newFacts());
  const baselines = await scoreInTable(chosen, plan, asked.leaves, names, trial);
  const scores = await orNothing(scoreInTable(chosen, rivalPlan, leaves, names, trial), task);
  return [...shortlist].filter((_, at) => {
    if (!scores) return false;
    const { mean, error } = gainOver(baselines[at], scores[at]);
    return mean > -2 * error;
  });
}

/** The leaves that the default fit should use besides those asked for. */
export async function chooseLeaves(
  chosen: ChosenLearner,
  asked: Planning,
  { options, settings }: { options: FitOptions; settings: FitSettings },
): Promise<ChosenLeaves> {
  const { registry } = asked;
  const families = registry.candidates(LeafFamily);
  if (chosen.name !== "auto" || families.length === 0) return { leaves: new Map() };
  // The fit's own engine writes to a checkpoint, which cannot be opened until the leaves are known.
  const engine = await createEngine({ registry, backend: options.backend, threads: 1 });
  const trial = { engine, settings, task: asked.task.part(0, 0) };
  const winners = await findWinners(chosen, asked, families, trial).finally(() => engine.close());
  const listed = winners.map(([column, family]) => `${column}=${family}`).join(" ");
  return { leaves: new Map(winners), ...(listed && { choices: { leaves: listed } }) };
}
