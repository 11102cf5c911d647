import { createRegistry, type Registry } from "@tracta/core";
import type { RunOptions } from "./options.js";
import { gaussianProcesses } from "./plugin.js";

export const registryOf = ({ registry }: RunOptions): Registry =>
  registry ?? createRegistry([gaussianProcesses()]);
