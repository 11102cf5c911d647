import { checkOptionNames, loadModel, type ModelSource, type SavableModel } from "@tracta/core";
import type { CellValue } from "@tracta/data";
import {
  type AnyRow,
  type CheckedData,
  type CheckOptions,
  type CheckResult,
  checkTable,
  type FitOptions,
  fitTable,
  type RunOptions,
  type TabularModel,
  type TrainingData,
} from "@tracta/tabular";
import { otherKinds } from "#other-kinds";
import { builtInPlugins, type PluginOptions, runningPlugins, withRegistry } from "./registry.js";

/**
 * Fits a joint distribution to a table, to an array of objects, or to the chunks of a table of any
 * length. It chooses its own size and stopping point; the same seed gives the same model.
 *
 * @example
 * ```ts
 * const model = await fit(await readTable("penguins.csv"), { seed: 1 });
 * await model.probability({ species: "Gentoo" }, { given: { island: "Biscoe" } });
 * ```
 */
export async function fit<Row extends object = AnyRow>(
  data: TrainingData<Row>,
  options: FitOptions<NoInfer<Row>> & PluginOptions = {},
): Promise<TabularModel<Row>> {
  return fitTable(data, withRegistry(options, builtInPlugins));
}

/** Any type of rows, but no type of model, whose `toBytes` is a method. */
type NoModel = object & { readonly toBytes?: CellValue };

/**
 * Finds the wrong cells of a table that has no model, and proposes repairs. To check new rows against
 * a model, and for drift, use the model's own `check`.
 *
 * @example
 * ```ts
 * const { cells } = await check("customers.csv", { repair: "repaired.csv" });
 * ```
 */
export async function check(
  data: CheckedData,
  options: CheckOptions & RunOptions & PluginOptions & { readonly seed?: number } = {},
): Promise<CheckResult> {
  return checkTable(data, withRegistry(options, builtInPlugins));
}

const LOAD_OPTIONS = ["plugins", "registry", "backend", "executor", "threads", "onWarning"];

/**
 * Opens a saved model of any kind, from its bytes, a path or, in a browser, a URL. In a browser, a
 * model that is not of a table needs its plugin, or `registry: defaultRegistry()`.
 *
 * @example
 * ```ts
 * const penguins = await load("penguins.tracta");
 * const other = await load<Model>("other.tracta");
 * console.log(other.describe().verbs);
 * ```
 */
export function load<Row extends NoModel = AnyRow>(
  source: ModelSource,
  options?: RunOptions & PluginOptions,
): Promise<TabularModel<Row>>;
/** Name the type of a model that is not of a table, or `Model` for any kind. */
export function load<Loaded extends SavableModel>(
  source: ModelSource,
  options?: RunOptions & PluginOptions,
): Promise<Loaded>;
export async function load(
  source: ModelSource,
  options: RunOptions & PluginOptions = {},
): Promise<SavableModel> {
  checkOptionNames("load", options, LOAD_OPTIONS);
  const widen = options.registry ? undefined : () => otherKinds(options.plugins ?? []);
  return loadModel(source, withRegistry(options, runningPlugins), widen);
}
