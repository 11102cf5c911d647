import { circuitBasics } from "@tracta/circuits";
import {
  checkOptionNames,
  createRegistry,
  type ExtensionPoint,
  type Plugin,
  quote,
} from "@tracta/core";
import { cpuBackends } from "@tracta/cpu-backends";
import { gaussianProcesses } from "@tracta/gaussian-processes/plugin";
import { variationalModels } from "@tracta/variational/plugin";
import { demand, type Examples, type TrialFit } from "./suite.js";
import { SUITES } from "./suites/index.js";

export type { Examples, TrialFit };

export interface Check {
  /** Such as `leaf "poisson" has masses that add up`. */
  readonly name: string;
  /** Rejects if it does not hold. It is seeded, and takes at most seconds. */
  run(): Promise<void>;
}

export interface CheckOptions extends Examples {
  /** What the plugin needs beside the basic leaves, the CPU backends, the base kernels and the autoencoder's parts. */
  readonly plugins?: readonly Plugin[];
}

/** The checks for everything that a plugin registers. An extension point without a suite fails. */
export function pluginChecks(plugin: Plugin, options: CheckOptions = {}): Check[] {
  checkOptionNames("pluginChecks", options, [
    "plugins",
    "models",
    "rows",
    "fits",
    "files",
    "folders",
    "tables",
    "columns",
  ]);
  const others = [
    circuitBasics(),
    cpuBackends(),
    gaussianProcesses(),
    variationalModels(),
    ...(options.plugins ?? []),
  ];
  const plugins = [plugin, ...others.filter(({ name }) => name !== plugin?.name)];
  const registry = createRegistry(plugins);
  const offered: [ExtensionPoint<unknown>, string][] = [];
  plugin.register({ add: (point, name) => void offered.push([point, name]) });
  demand(
    offered.length > 0,
    `The plugin ${quote(plugin.name)} registers nothing. Call host.add in its register function.`,
  );
  return offered.flatMap(([point, name]) => {
    const checks = SUITES.find((known) => known.point.id === point.id)?.checks ?? {
      "is at a known extension point": () =>
        demand(
          false,
          `There is no suite for ${quote(point.id)}. Check its spelling, or filter this check out.`,
        ),
    };
    return Object.entries(checks).map(([claim, check]) => ({
      name: `${point.id} ${quote(name)} ${claim}`,
      run: async () =>
        check({
          name,
          registry,
          plugins,
          examples: options,
          implementation: await registry.get(point, name),
        }),
    }));
  });
}
