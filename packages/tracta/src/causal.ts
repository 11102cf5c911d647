import { checkOptionNames, loadModel, type ModelSource, quote, TractaError } from "@tracta/core";
import type { Rows } from "@tracta/data";
import type {
  CausalPosterior,
  DiscoverOptions,
  EffectAnswer,
  EffectOptions,
} from "@tracta/structure-learning/causal";
import { builtInPlugins, type PluginOptions, withRegistry } from "./registry.js";

/**
 * Learns a posterior over the causal graphs of a table's columns, which gives the probability of each
 * edge and the size of each effect. It assumes no hidden common cause and no cycle.
 *
 * @example
 * ```ts
 * const edges = await (await discover(cells)).edges();
 * ```
 */
export async function discover(
  data: Rows,
  options: DiscoverOptions & PluginOptions = {},
): Promise<CausalPosterior> {
  const { discoverCauses } = await import("@tracta/structure-learning/causal");
  return discoverCauses(data, withRegistry(options, builtInPlugins));
}

/**
 * What setting one column does to another, with a 90% interval. With `adjust` it adjusts for those
 * columns, and without it averages over causal graphs.
 *
 * @example
 * ```ts
 * const { effect: gain, interval } = await effect(patients, { of: "drug", on: "days", adjust: ["age"] });
 * ```
 */
export async function effect(
  data: Rows,
  options: EffectOptions & PluginOptions,
): Promise<EffectAnswer> {
  const { estimateEffect } = await import("@tracta/structure-learning/causal");
  return estimateEffect(data, withRegistry(options, builtInPlugins));
}

/** Opens what {@link discover} gave, from its bytes, a path or, in a browser, a URL. */
export async function loadPosterior(
  source: ModelSource,
  options: PluginOptions = {},
): Promise<CausalPosterior> {
  checkOptionNames("loadPosterior", options, ["plugins", "registry"]);
  const model = await loadModel(source, withRegistry(options, builtInPlugins));
  if (model.kind === "causal") return model as CausalPosterior;
  throw new TractaError(
    "invalid-model",
    `This is a model of kind ${quote(model.kind)}, not a posterior over causal graphs. Make one with discover.`,
  );
}
