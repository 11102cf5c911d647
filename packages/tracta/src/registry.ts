import { circuitBasics } from "@tracta/circuits";
import { createRegistry, type Plugin, type Registry, TractaError } from "@tracta/core";
import { cpuBackends } from "@tracta/cpu-backends";
import { tableFormats } from "@tracta/data";
import { gpuBackends } from "@tracta/gpu-backends";
import { neuralCircuits } from "@tracta/neural-circuits";
import { structureLearners } from "@tracta/structure-learning";
import { tabularModels } from "@tracta/tabular";

export interface PluginOptions {
  /** Plugins to use beside the built-in ones. */
  readonly plugins?: readonly Plugin[];
  /** A registry to use in place of the built-in plugins. */
  readonly registry?: Registry;
}

/** What runs a saved model. A bundle that only loads one leaves the learners and readers out. */
export const runningPlugins = (): Plugin[] => [
  circuitBasics(),
  cpuBackends(),
  gpuBackends(),
  tabularModels(),
];

export const builtInPlugins = (): Plugin[] => [
  ...runningPlugins(),
  structureLearners(),
  tableFormats(),
  neuralCircuits(),
];

/** Replaces the option `plugins` by a registry. */
export function withRegistry<Options extends PluginOptions>(
  options: Options,
  builtIn: () => Plugin[],
): Omit<Options, "plugins"> & { registry: Registry } {
  const { plugins = [], ...rest } = options ?? {};
  if (!Array.isArray(plugins) || (plugins.length > 0 && options.registry)) {
    throw new TractaError(
      "invalid-option",
      'Give either "plugins", as a list, or a "registry" that already holds them.',
    );
  }
  return { ...rest, registry: options?.registry ?? createRegistry([...builtIn(), ...plugins]) };
}
