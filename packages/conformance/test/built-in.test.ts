import { readFileSync } from "node:fs";
import { circuitBasics } from "@tracta/circuits";
import { cluster, startWorker } from "@tracta/cluster";
import { createRandom, loadModel } from "@tracta/core";
import { cpuBackends } from "@tracta/cpu-backends";
import { tableFormats, toTable } from "@tracta/data";
import { gradientEstimators } from "@tracta/estimators";
import { gaussianProcesses } from "@tracta/gaussian-processes";
import { gpuBackends } from "@tracta/gpu-backends";
import { graphicalModels, NetworkBuilder } from "@tracta/graphical-models";
import { highDimensional } from "@tracta/high-dimensional";
import { multiTokenPrediction } from "@tracta/mtp";
import { neuralModels, SavedWeights } from "@tracta/neural";
import { neuralCircuitLeaves, neuralCircuits } from "@tracta/neural-circuits";
import { graphsFromTables } from "@tracta/neural-circuits/gspn";
import { recourse } from "@tracta/recourse";
import { structureLearners } from "@tracta/structure-learning";
import { synthesizers } from "@tracta/synth/plugin";
import { tableFacts, tabularModels } from "@tracta/tabular";
import {
  factTables,
  needsRedis,
  repositoryRoot,
  startRedis,
  useSwiftShader,
} from "@tracta/testing";
import { variationalModels } from "@tracta/variational";
import { defaultRegistry, discover, fit } from "tracta";
import { expect, test } from "vitest";
import { filesUnder, readPackages } from "../../../tooling/build/src/checks/packages.js";
import { tinyFiles } from "../../mtp/test/support/models.js";
import { pluginChecks } from "../src/index.js";
import { SUITES } from "../src/suites/index.js";

useSwiftShader();

const rows = Array.from({ length: 40 }, (_, at) => ({
  a: Math.sin(at),
  b: Math.sin(at) + Math.cos(3 * at),
}));
const saved = (path) => () =>
  loadModel(readFileSync(new URL(`../../${path}`, import.meta.url)), {
    registry: defaultRegistry(),
  });
const tables = factTables();
const random = createRandom(5);
const priced = Array.from({ length: 1000 }, () => {
  const levels = Array.from({ length: 6 }, () => random.integer(3));
  const effects = levels.map((level, at) => level ** 2 * (3 + at));
  return {
    ...Object.fromEntries(levels.map((level, at) => [`extra${at}`, "abc"[level]])),
    price: Math.round(effects.reduce((sum, effect) => sum + effect, 20 + random.normal())),
  };
});
const vertices = toTable(
  rows.map((row, id) => ({ ...row, id, graph: id >> 2, side: id & 4 ? "left" : "right" })),
);
const edges = rows.map((_, id) => ({ from: id, to: id ^ 1 }));
const graphs = {
  of: "graphs",
  items: graphsFromTables(vertices, edges, { graph: "graph" }),
  table: vertices,
};
const examples = {
  plugins: [tabularModels()],
  tables: {
    ...tables,
    learned: priced,
    placeholder: tables.placeholders,
    formula: tables.formulas,
    lookup: tables.lookups,
    implication: tables.implications,
    cycle: tables.cycles,
    empty: tables.empties,
  },
  folders: { gpt2: tinyFiles(), llama: tinyFiles({ model_type: "llama" }) },
  models: {
    "draft-head": saved("mtp/test/fixtures/draft-head-1.tracta"),
    ...Object.fromEntries(
      ["gaussian-process", "tucker", "ratings"].map((kind) => [
        kind,
        saved(`gaussian-processes/test/fixtures/${kind}-1.tracta`),
      ]),
    ),
    ...Object.fromEntries(
      ["packed-network", "psd", "gspn", "graph-predictor", "conditional-density"].map((kind) => [
        kind,
        saved(`neural-circuits/test/fixtures/${kind}-1.tracta`),
      ]),
    ),
    ...Object.fromEntries(
      ["gaussian-graph", "ising", "boltzmann-machine", "communities"].map((kind) => [
        kind,
        saved(`graphical-models/test/fixtures/${kind}-1.tracta`),
      ]),
    ),
    ...Object.fromEntries(
      ["linear-model", "kernel-classifier", "kernel-components"].map((kind) => [
        kind,
        saved(`high-dimensional/test/fixtures/${kind}-1.tracta`),
      ]),
    ),
    ...Object.fromEntries(
      [
        "autoencoder",
        "semi-supervised",
        "bayesian-predictor",
        "posterior",
        "flow-graph",
        "neural-process",
        "few-shot",
      ].map((kind) => [kind, saved(`variational/test/fixtures/${kind}-1.tracta`)]),
    ),
    recourse: saved("recourse/test/fixtures/recourse-1.tracta"),
    synthesizer: saved("synth/test/fixtures/synthesizer-1.tracta"),
    tabular: () => fit(rows, { effort: "quick" }),
    causal: () => discover(rows),
    network: () => new NetworkBuilder().node("a", ["no", "yes"], { table: [0.3, 0.7] }).build(),
    weights: () => new SavedWeights({ w: { shape: [1], values: Float32Array.of(1) } }),
  },
  rows: {
    "gaussian-process": [{ x: 1 }, { x: 2.5 }],
    tucker: [{ x: 1, side: "left" }],
    ratings: [{ user: "ann", item: "a" }],
    "linear-model": [{ dose: 1, site: null }],
    "conditional-density": [{ a: 0.5, b: null }],
    "kernel-classifier": [{ text: "abab" }],
    "bayesian-predictor": [{ length: 1, mass: 2, wing: 3 }],
    "semi-supervised": [{ length: 1, mass: 2, wing: 3 }],
  },
  fits: {
    regression: { target: "y" },
    survival: {
      rows: rows.map((row, at) => ({ ...row, years: 2 + row.a, died: Number(at % 4 > 0) })),
      target: "years",
      settings: { event: "died" },
    },
    autoencoder: { settings: { steps: 5 } },
    "semi-supervised": { settings: { steps: 5 } },
    "flow-graph": { settings: { steps: 5 } },
    "bayesian-predictor": { settings: { steps: 5 } },
    gspn: { collection: graphs, settings: { epochs: 2 } },
    "graph-predictor": { collection: graphs, target: "side", settings: { epochs: 2 } },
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
  tableFacts,
  graphicalModels,
  neuralModels,
  gradientEstimators,
  multiTokenPrediction,
  recourse,
  gaussianProcesses,
  highDimensional,
  neuralCircuitLeaves,
  neuralCircuits,
  variationalModels,
  synthesizers,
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

test("the executor on Redis changes no bit", async (context) => {
  needsRedis(context);
  const server = await startRedis();
  context.onTestFinished(server.stop);
  const worker = await startWorker({ redis: server.url, threads: 1 });
  for (const { run } of pluginChecks(cluster({ redis: server.url }))) await run();
  await worker.close();
  expect(worker.status().jobs).toBeGreaterThan(0);
});

test("every extension point of every package has a suite, and every plugin is checked", () => {
  const source = readPackages(repositoryRoot)
    .flatMap(({ folder }) =>
      filesUnder(`${folder}/src`, /\.ts$/).map((file) =>
        readFileSync(`${folder}/src/${file}`, "utf8"),
      ),
    )
    .join("");
  const found = (pattern) => Array.from(source.matchAll(pattern), ([, name]) => name).sort();
  expect(SUITES.map(({ point }) => point.id).sort()).toEqual(
    found(/=\s+(?:\/\* @__PURE__ \*\/ )?defineExtensionPoint\(\s*"([\w-]+)"/g),
  );
  expect([...PLUGINS, cluster].map((plugin) => plugin().name).sort()).toEqual(
    found(/name: "(@tracta\/[\w/-]+)",\s+apiVersion/g),
  );
});
