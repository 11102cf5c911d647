import { createRegistry, type Plugin, type Registry } from "@tracta/core";
import { gaussianProcesses } from "@tracta/gaussian-processes/plugin";
import { graphicalModels } from "@tracta/graphical-models/plugin";
import { highDimensional } from "@tracta/high-dimensional/plugin";
import { multiTokenPrediction } from "@tracta/mtp/plugin";
import { recourse } from "@tracta/recourse/plugin";
import { variationalModels } from "@tracta/variational/plugin";
import { builtInPlugins } from "./registry.js";

/** What only some commands use. It stands apart, so that the others start without loading it. */
export const furtherPlugins = (): Plugin[] => [
  gaussianProcesses(),
  graphicalModels(),
  highDimensional(),
  multiTokenPrediction(),
  recourse(),
  variationalModels(),
];

/** A new registry of everything built in, and of these plugins. */
export function defaultRegistry(plugins: readonly Plugin[] = []): Registry {
  return createRegistry([...builtInPlugins(), ...furtherPlugins(), ...plugins]);
}
