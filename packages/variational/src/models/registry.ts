import { createRegistry, invalidOption, type Registry } from "@tracta/core";
import { gradientEstimators } from "@tracta/estimators";
import { autoencoderParts } from "../autoencoder/parts.js";
import type { RegistryOptions } from "./options.js";

export function registryOf({ registry, plugins = [] }: RegistryOptions): Registry {
  if (registry && plugins.length > 0)
    throw invalidOption('Give either "plugins" or a "registry" that already holds them.');
  return registry ?? createRegistry([autoencoderParts(), gradientEstimators(), ...plugins]);
}
