import { checkOptionNames, loadModel, quote, TractaError } from "@tracta/core";
import {
  type AnyRow,
  type FitOptions,
  fitTable,
  type RunOptions,
  type TabularModel,
  type TrainingData,
} from "@tracta/tabular";
import { builtInPlugins, type PluginOptions, runningPlugins, withRegistry } from "./registry.js";

/**
 * Fits a joint distribution to a table, to an array of objects, or to the chunks of a table of any
 * length. It chooses its own size and stopping point; the same seed gives the same model.
 */
export async function fit<Row extends object = AnyRow>(
  data: TrainingData<Row>,
  options: FitOptions<NoInfer<Row>> & PluginOptions = {},
): Promise<TabularModel<Row>> {
  return fitTable(data, withRegistry(options, builtInPlugins));
}

const LOAD_OPTIONS = ["plugins", "registry", "backend", "executor", "threads", "onWarning"];

/** Opens a saved model of a table, from its bytes, a path or, in a browser, a URL. */
export async function load<Row extends object = AnyRow>(
  source: string | URL | Uint8Array | ArrayBuffer,
  options: RunOptions & PluginOptions = {},
): Promise<TabularModel<Row>> {
  checkOptionNames("load", options, LOAD_OPTIONS);
  const model = await loadModel(source, withRegistry(options, runningPlugins));
  if (model.kind === "tabular") return model as TabularModel<Row>;
  throw new TractaError(
    "invalid-model",
    `This is a model of kind ${quote(model.kind)}, not of a table. Open it with loadModel.`,
  );
}
