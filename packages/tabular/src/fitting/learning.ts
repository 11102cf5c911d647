/** Chooses the learner, hands it the rows, and refines its circuit on those that it did not see. */
import {
  type Circuit,
  type Engine,
  type Learned,
  Learner,
  type LearningContext,
  type LearningData,
} from "@tracta/circuits";
import {
  messageOf,
  option,
  quote,
  type Registry,
  readSettings,
  type Settings,
  type Task,
  TractaError,
} from "@tracta/core";
import { conform } from "../columns/encode.js";
import { unknownColumn } from "../columns/left-out.js";
import type { Field } from "../encodings/field.js";
import type { Warn } from "../warnings.js";
import type { FitOptions, FitSettings } from "./options.js";
import { leavesFor } from "./pilot.js";
import { type Plan, tableOf } from "./plan.js";
import type { TrainingRows } from "./training-rows.js";
import { gradientFamily } from "./update.js";

const FINISHING_EPOCHS = { quick: 1, default: 3, best: 8 };

export interface ChosenLearner {
  readonly name: string;
  readonly learner: Learner;
  readonly settings: Settings;
}

export async function openLearner(
  name: string,
  options: FitOptions,
  registry: Registry,
): Promise<ChosenLearner> {
  const learner = await registry.get(Learner, name);
  const settings = readSettings(
    `the learner ${quote(name)}`,
    learner.settings ?? {},
    options.settings,
  );
  return { name, learner, settings };
}

function validationOf(
  plan: Plan,
  { validation, dropViolations = false }: FitOptions,
  warn: Warn,
): LearningData["validation"] {
  if (!validation) return undefined;
  const table = conform(validation, plan.columns);
  const kept = plan.rules?.screen(table, "Validation row", dropViolations, warn) ?? table;
  if (kept.rowCount > 0) return plan.encode(kept);
  throw new TractaError("invalid-data", "There are no validation rows. Give some, or none at all.");
}

/** The variable that says most about a column: itself, or the first output of its encodings. */
function targetOf(
  { graph, columns, leftOut }: Plan,
  fields: readonly Field[],
  name: string,
): number {
  const names = columns.map((column) => column.name);
  let field = names.indexOf(name.trim().normalize());
  if (field < 0) throw unknownColumn(name, names, leftOut);
  for (let link = graph.explainerOf(field); link; link = graph.explainerOf(field))
    [field] = link.outputs;
  return fields.findIndex(({ index }) => index === field);
}

export async function learningData(
  plan: Plan,
  options: FitOptions,
  settings: FitSettings,
  warn: Warn,
): Promise<LearningData> {
  const { graph, columns, variables, rules } = plan;
  const fields = graph.variableFields();
  const leaves = leavesFor(fields).map((family, at) => {
    const { column, source } = fields[at];
    // Every question gives a ruled number ranges, as it does a calendar's variables.
    const ruled = column && rules?.truncates && rules.scales.has(source) ? "histogram" : family;
    return (column && settings.leaves.get(columns[source].name)) ?? ruled;
  });
  const validation = validationOf(plan, options, warn);
  return {
    variables,
    rows: plan.evidence,
    ...(rules?.inCircuit &&
      (await import("../rules/fitting.js")).stateForLearner(rules, variables)),
    ...(validation && { validation }),
    ...(leaves.some(Boolean) && { leaves }),
    ...(settings.target !== undefined && { target: targetOf(plan, fields, settings.target) }),
  };
}

/** Runs a learner, which may be anyone's, and names its plugin if it fails unexpectedly. */
export async function learn(
  name: string,
  data: LearningData,
  context: LearningContext,
): Promise<Learned> {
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

/** Trains the learner's circuit on all rows, where it saw only `size` of them. */
export async function refine(
  { circuit, choices }: Learned,
  { plan, rows, size, learner }: { plan: Plan; rows: TrainingRows; size: number; learner: Learner },
  {
    engine,
    settings,
    task,
    warn,
  }: { engine: Engine; settings: FitSettings; task: Task; warn: Warn },
): Promise<Circuit> {
  if (size >= rows.count) return circuit;
  if (await gradientFamily(circuit, engine)) {
    const message = `The model was fitted to a sample of ${size} of the ${rows.count} rows. Raise ${option("sampleRows")} and ${option("memory")} to use more.`;
    warn({ code: "sampled", message });
    return circuit;
  }
  const { pages } = rows;
  const load = async (page: number): Promise<LearningData["rows"]> =>
    plan.encode(tableOf(rows, await pages.load(page)));
  const smoothing = typeof choices?.smoothing === "number" ? choices.smoothing : undefined;
  // Smoothing would fill in the zeros, so the circuit itself is the prior.
  const prior = learner.obeysRules ? { smoothing: 0, priorRows: size } : { smoothing };
  // Whole epochs, as a file's rows may be sorted, and batches would then follow the latest.
  const options = { ...task.asOptions(), epochs: FINISHING_EPOCHS[settings.effort], ...prior };
  return (await engine.train(circuit, { pages: pages.count, rows: rows.count, load }, options))
    .circuit;
}
