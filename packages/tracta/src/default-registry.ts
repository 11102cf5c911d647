import { createRegistry, type Plugin, type Registry } from "@tracta/core";
import { gradientEstimators } from "@tracta/estimators/plugin";
import { gaussianProcesses } from "@tracta/gaussian-processes/plugin";
import { graphicalModels } from "@tracta/graphical-models/plugin";
import { highDimensional } from "@tracta/high-dimensional/plugin";
import { multiTokenPrediction } from "@tracta/mtp/plugin";
import { neuralModels } from "@tracta/neural/plugin";
import { recourse } from "@tracta/recourse/plugin";
import { synthesizers } from "@tracta/synth/plugin";
import { variationalModels } from "@tracta/variational/plugin";
import { builtInPlugins } from "./registry.js";

/** What only some commands use. It stands apart, so that the others start without loading it. */
export const furtherPlugins = (): Plugin[] => [
  gaussianProcesses(),
  gradientEstimators(),
  graphicalModels(),
  highDimensional(),
  multiTokenPrediction(),
  neuralModels(),
  recourse(),
  synthesizers(),
  variationalModels(),
];

/**
 * A new registry of everything built in, and of these plugins. One with the name of a built-in plugin
 * takes its place.
 *
 * @example
 * ```ts
 * const registry = defaultRegistry([myPlugin()]);
 * console.log(registry.names(Learner));
 * ```
 */
export function defaultRegistry(plugins: readonly Plugin[] = []): Registry {
  const builtIn = [...builtInPlugins(), ...furtherPlugins()];
  const kept = builtIn.filter(({ name }) => !plugins.some((plugin) => plugin?.name === name));
  return createRegistry([...kept, ...plugins]);
}
