import { readFileSync } from "node:fs";
import { circuitBasics } from "@tracta/circuits";
import { cpuBackends } from "@tracta/cpu-backends";
import { tableFormats } from "@tracta/data";
import { gradientEstimators } from "@tracta/estimators";
import { gpuBackends } from "@tracta/gpu-backends";
import { graphicalModels, NetworkBuilder } from "@tracta/graphical-models";
import { neuralModels, SavedWeights } from "@tracta/neural";
import { structureLearners } from "@tracta/structure-learning";
import { tabularModels } from "@tracta/tabular";
import { useSwiftShader } from "@tracta/testing";
import { discover, fit } from "tracta";
import { test } from "vitest";
import { pluginChecks } from "../src/index.js";

useSwiftShader();

const rows = Array.from({ length: 40 }, (_, at) => ({
  a: Math.sin(at),
  b: Math.sin(at) + Math.cos(3 * at),
}));
const examples = {
  models: {
    tabular: () => fit(rows, { effort: "quick" }),
    causal: () => discover(rows),
    network: () => new NetworkBuilder().node("a", ["no", "yes"], { table: [0.3, 0.7] }).build(),
    weights: () => new SavedWeights({ w: { shape: [1], values: Float32Array.of(1) } }),
  },
  files: {
    xlsx: readFileSync(new URL("../../data/test/fixtures/visits.xlsx", import.meta.url)),
    erg: "1\n2\n0\n2\n0.3 0.7\n",
  },
};
const PLUGINS = [
  circuitBasics,
  cpuBackends,
  gpuBackends,
  tableFormats,
  structureLearners,
  tabularModels,
  graphicalModels,
  neuralModels,
  gradientEstimators,
];

for (const { name, run } of PLUGINS.flatMap((plugin) => pluginChecks(plugin(), examples))) {
  test(name, (context) =>
    run().catch((error) => {
      if (error.code === "unavailable" && !process.env.TRACTA_REQUIRE_TOOLS)
        context.skip(error.message);
      throw error;
    }),
  );
}
