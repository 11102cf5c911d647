import { circuitBasics } from "@tracta/circuits";
import { createRegistry, type Registry } from "@tracta/core";
import { cpuBackends } from "@tracta/cpu-backends";
import { tableFormats } from "@tracta/data";
import { structureLearners } from "@tracta/structure-learning";
import { tableFacts, tabularModels } from "@tracta/tabular";
import { synthesizers } from "./plugin.js";

export const builtIn = (): Registry =>
  createRegistry([
    circuitBasics(),
    cpuBackends(),
    structureLearners(),
    tabularModels(),
    tableFacts(),
    tableFormats(),
    synthesizers(),
  ]);
