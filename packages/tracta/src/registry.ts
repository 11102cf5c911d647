import { circuitBasics } from "@tracta/circuits";
import { createRegistry, type Plugin, type Registry, TractaError } from "@tracta/core";
import { type CpuBackendOptions, cpuBackends, embeddedWorker } from "@tracta/cpu-backends";
import { tableFormats } from "@tracta/data";
import { gpuBackends } from "@tracta/gpu-backends";
import { neuralCircuits } from "@tracta/neural-circuits";
import { structureLearners } from "@tracta/structure-learning";
import { tableFacts, tabularModels } from "@tracta/tabular";
import { furtherLeaves } from "#further-leaves";

export interface PluginOptions {
  /** Plugins to use beside the built-in ones. */
  readonly plugins?: readonly Plugin[];
  /** A registry to use in place of the built-in plugins. */
  readonly registry?: Registry;
}

const enginePlugins = (cpu?: CpuBackendOptions): Plugin[] => [
  circuitBasics(),
  cpuBackends(cpu),
  gpuBackends(),
  tabularModels(),
];

/** What runs a saved model. A bundle that only loads one leaves the learners and readers out. */
export const runningPlugins = (own: readonly Plugin[]): Plugin[] => [
  ...enginePlugins(),
  // A program for both Node and browsers passes them in both.
  ...furtherLeaves().filter(
    ({ name }) => !own.some((plugin) => [plugin?.name, `${plugin?.name}/leaves`].includes(name)),
  ),
];

export const builtInPlugins = (): Plugin[] => [
  ...enginePlugins({ workerSource: embeddedWorker }),
  structureLearners(),
  tableFacts(),
  tableFormats(),
  neuralCircuits(),
];

/** Replaces the option `plugins` by a registry. */
export function withRegistry<Options extends PluginOptions>(
  options: Options,
  builtIn: (own: readonly Plugin[]) => Plugin[],
): Omit<Options, "plugins"> & { registry: Registry } {
  const { plugins = [], ...rest } = options ?? {};
  if (!Array.isArray(plugins) || (plugins.length > 0 && options.registry)) {
    throw new TractaError(
      "invalid-option",
      'Give either "plugins", as a list, or a "registry" that already holds them.',
    );
  }
  return {
    ...rest,
    registry: options?.registry ?? createRegistry([...builtIn(plugins), ...plugins]),
  };
}
