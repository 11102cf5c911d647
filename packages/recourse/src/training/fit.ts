import { circuitBasics } from "@tracta/circuits";
import { createRandom, createRegistry, createTask, type Registry } from "@tracta/core";
import { cpuBackends } from "@tracta/cpu-backends";
import type { AnyRow, Rows, Table } from "@tracta/data";
import { structureLearners } from "@tracta/structure-learning";
import { FactFinder, type TabularModel, tableFacts, tabularModels } from "@tracta/tabular";
import { Adviser, neededFor } from "../advice/model.js";
import type { RecourseModel } from "../advice/types.js";
import { recourse } from "../plugin.js";
import { contentsOfModel, isTableModel } from "./from-model.js";
import { contentsOfRows } from "./from-rows.js";
import { type FitRecourseOptions, readFitOptions } from "./options.js";

const builtIn = (): Registry =>
  createRegistry([
    circuitBasics(),
    cpuBackends(),
    structureLearners(),
    tabularModels(),
    tableFacts(),
    recourse(),
  ]);

async function fit(data: Rows | TabularModel, options: FitRecourseOptions): Promise<Adviser> {
  const settings = readFitOptions(options);
  const { registry = builtIn(), classifier } = options;
  const run = {
    registry,
    tables: registry.names(FactFinder).length > 0 ? registry : builtIn(),
    random: createRandom(settings.seed),
    task: createTask(options),
  };
  const contents = await (isTableModel(data)
    ? contentsOfModel(data, options, settings, run)
    : contentsOfRows(data, options, settings, run));
  neededFor(contents.threshold, contents.margin);
  // As the file will hold them, and safe from later changes to the caller's object.
  const rules = JSON.parse(JSON.stringify(contents.rules));
  const model = await Adviser.open({ ...contents, rules }, registry);
  return classifier === undefined ? model : model.withClassifier(classifier);
}

/**
 * Learns what accepted rows look like, and which facts they keep. From rows it also trains a generator
 * of changes, which needs TensorFlow.js. A model from `fit` is itself the classifier, and needs none.
 *
 * @example
 * ```ts
 * const model = await fitRecourse(applicants, { classifier, rules: { immutable: ["age"] } });
 * const adviser = await fitRecourse(await fit(customers), { target: "churn", want: "no" });
 * ```
 */
export function fitRecourse<Row = AnyRow>(
  data: Table<Row> | readonly Partial<Row>[] | TabularModel<Row>,
  options: FitRecourseOptions<NoInfer<Row>>,
): Promise<RecourseModel<Row>> {
  return fit(data as Rows, options as FitRecourseOptions) as Promise<unknown> as Promise<
    RecourseModel<Row>
  >;
}
