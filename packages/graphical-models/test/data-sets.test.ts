import { readdirSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { createRandom } from "@tracta/core";
import { expectClose, needsData, needsPeer, runPython, temporaryFolder } from "@tracta/testing";
import { expect, test } from "vitest";
import {
  compileNetwork,
  readEvidence,
  readNetwork,
  readResult,
  writeNetwork,
} from "../src/index.js";
import { fractionalCover } from "../src/networks/inference/exact/plan.js";

function expectSameMarginals(found, expected, tolerance) {
  for (const [name, shares] of Object.entries(expected)) {
    expectClose(
      Object.keys(shares).map((state) => found[name][state]),
      Object.values(shares),
      tolerance,
    );
  }
}

test("every public network loads, and its Hugin and BIF files agree", async (context) => {
  const folder = needsData(context, "networks");
  const files = readdirSync(folder, { recursive: true }).filter((file) => file.includes("."));
  const networks = new Map();
  for (const file of files)
    networks.set(file.replace("\\", "/"), await readNetwork(`${folder}/${file}`));
  const solve = async (file) =>
    (await (await compileNetwork(networks.get(file))).marginals()).marginals;
  for (const name of ["alarm", "hailfinder", "insurance"]) {
    expectSameMarginals(await solve(`hugin/${name}.net`), await solve(`bif/${name}.bif`), 1e-7);
  }
});

test.for(["Promedus_24", "Pedigree_12", "CSP_12", "Grids_12", "Segmentation_11"])(
  "%s has its published answers",
  async (name, context) => {
    const path = needsData(context, `uai/${name}.uai`);
    const network = await readNetwork(path);
    const given = await readEvidence(`${path}.evid`, network);
    const { logEvidence, marginals } = await (await compileNetwork(network)).marginals({ given });
    const { log10Evidence } = await readResult(`${path}.PR`, network);
    expect(Number((logEvidence / Math.LN10).toPrecision(6))).toBe(log10Evidence);
    expectSameMarginals(marginals, (await readResult(`${path}.MAR`, network)).marginals, 1e-6);
  },
);

test("an Ergo network has its known probability of evidence", async (context) => {
  const path = needsData(context, "uai/ergo/BN_42.erg");
  const network = await readNetwork(path);
  const given = await readEvidence(`${path}.evid`, network);
  const { logEvidence } = await (await compileNetwork(network)).evidence({ given });
  expect(logEvidence / Math.LN10).toBeCloseTo(-2.365633, 5);
});

test("pgmpy finds the same marginals in our files, and scipy the same covers", async (context) => {
  const path = needsData(context, "networks/bif/alarm.bif");
  const requirements = ["pgmpy", "scipy"];
  await needsPeer(context, requirements);
  using folder = temporaryFolder();
  const network = await readNetwork(path);
  const written = ["bif", "net", "xmlbif"].map((format) => folder.file(`alarm.${format}`));
  for (const file of written) await writeNetwork(network, file);
  const given = { HRBP: "HIGH", BP: "LOW", SAO2: "LOW" };
  const random = createRandom(1);
  const covers = Array.from({ length: 30 }, () => {
    const sets = Array.from({ length: 12 }, (_, at) => [
      ...new Set([at % 7, random.integer(7), random.integer(7)]),
    ]);
    return { count: 7, sets, costs: sets.map(() => random.integer(5)) };
  });
  const theirs = await runPython(fileURLToPath(new URL("peer.py", import.meta.url)), {
    requirements,
    input: { queries: [path, ...written].map((file) => ({ path: file, given })), covers },
  });
  const { marginals } = await (await compileNetwork(network)).marginals({ given });
  for (const expected of theirs.marginals) expectSameMarginals(marginals, expected, 1e-5);
  expectClose(
    covers.map(({ count, sets, costs }) => fractionalCover(count, sets, costs)),
    theirs.covers,
    1e-8,
  );
}, 120_000);
