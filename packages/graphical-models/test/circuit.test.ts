import { circuitBasics, inspectCircuit } from "@tracta/circuits";
import { createRandom, createRegistry, loadModel } from "@tracta/core";
import { cpuBackends } from "@tracta/cpu-backends";
import { tabularModels } from "@tracta/tabular";
import { expectClose } from "@tracta/testing";
import { expect, test } from "vitest";
import { bandNetwork, compileNetwork, networkToModel } from "../src/index.js";
import { enumerate, failureOf, randomNetwork, sprinkler } from "./support/models.js";

const registry = createRegistry([circuitBasics(), cpuBackends(), tabularModels()]);

test.for([
  ["reference", 1e-10],
  ["wasm", 1e-5],
])("on %s, a compiled circuit has the network's distribution", async ([backend, tolerance]) => {
  for (let seed = 0; seed < 80; seed++) {
    const network = randomNetwork(seed, { type: seed % 2 ? "markov" : "bayesian" });
    const truth = enumerate(network);
    if (!truth.possible) continue;
    const model = await networkToModel(network, { registry, backend, threads: 1, onWarning() {} });
    expect(inspectCircuit(model.circuit)).toMatchObject({ smooth: true, decomposable: true });
    const scope = [...createRandom(seed).permutation(network.sizes.length)].slice(
      seed % 3 ? 0 : -2,
    );
    const { rows } = await (await compileNetwork(network)).joint(scope.map((at) => `v${at}`));
    const logs = await model.logLikelihood(rows.map(({ states }) => states));
    expectClose(logs.map(Math.exp), truth.over(scope), tolerance);
  }
});

test("the model imputes, samples, and is saved as a model of a table", async () => {
  const made = await networkToModel(sprinkler());
  const model = await loadModel(made.toBytes(), { registry, threads: 1 });
  const [row] = await model.impute([{ sprinkler: "off", grass: "wet" }]);
  expect(row).toMatchObject({ rain: "yes", cloudy: "yes" });
  const draws = await model.sample(200, { given: { sprinkler: "off", rain: "no" } });
  expect(draws.every(({ grass }) => grass === "dry")).toBe(true);
});

test("impute takes each cell's likeliest state, unless those are impossible together", async () => {
  let clashes = 0;
  for (let seed = 0; seed < 80; seed++) {
    const network = randomNetwork(seed, { type: seed % 2 ? "markov" : "bayesian" });
    if (!enumerate(network).possible) continue;
    const model = await networkToModel(network, { registry, threads: 1, onWarning() {} });
    const compiled = await compileNetwork(network);
    const random = createRandom(seed);
    const holed = (await compiled.sample(6, { seed })).map((row) =>
      Object.fromEntries(Object.entries(row).filter(() => random.integer(3) === 0)),
    );
    const filled = await model.impute(holed);
    expect([...(await model.logLikelihood(filled))]).not.toContain(-Infinity);
    for (const [at, given] of holed.entries()) {
      const marginals = Object.entries((await compiled.marginals({ given })).marginals);
      expect(filled[at]).toMatchObject(given);
      const shortfall = ([name, shares]) =>
        Math.max(...Object.values(shares)) - shares[filled[at][name]];
      if (marginals.every((marginal) => shortfall(marginal) < 1e-5)) continue;
      const likeliest = marginals.map(([name, shares]) => [
        name,
        Object.keys(shares).sort((a, b) => shares[b] - shares[a])[0],
      ]);
      expect(await model.logLikelihood([Object.fromEntries(likeliest)])).toEqual(
        Float64Array.of(-Infinity),
      );
      clashes++;
    }
  }
  expect(clashes).toBeGreaterThan(0);
});

test("a circuit past the budget is refused", async () => {
  const network = bandNetwork({ variables: 20, states: 2, width: 12, percent: 100 });
  const { code, message } = await failureOf(() => networkToModel(network, { memory: 4 }));
  expect(code).toBe("limit-exceeded");
  expect(message).toMatch(/[\d,]+ cells/);
});
