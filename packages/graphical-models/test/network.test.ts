import { readFileSync } from "node:fs";
import { createRandom, createRegistry, encodeModelFile, loadModel } from "@tracta/core";
import { expect, test } from "vitest";
import { compileNetwork, graphicalModels, NetworkBuilder } from "../src/index.js";
import { enumerate, failureOf, randomNetwork, sprinkler } from "./support/models.js";

const registry = createRegistry([graphicalModels()]);

test("seeing the sprinkler on tells of the sky, and turning it on does not", async () => {
  const network = sprinkler();
  const seen = await compileNetwork(network);
  const done = await compileNetwork(network.intervene({ sprinkler: "on" }));
  expect(await seen.probability({ cloudy: "yes" }, { given: { sprinkler: "on" } })).toBeCloseTo(
    1 / 6,
    12,
  );
  expect(await done.probability({ cloudy: "yes" })).toBeCloseTo(0.5, 12);
  expect(await done.probability({ grass: "wet" })).toBeCloseTo(0.945, 12);
  expect(await seen.probability({ sprinkler: "off", rain: "no", grass: "wet" })).toBe(0);
});

test("variables are d-separated just where generic tables make them independent", () => {
  let [separated, joined] = [0, 0];
  for (let seed = 0; seed < 400; seed++) {
    const network = randomNetwork(seed, { type: "bayesian", most: 6, zeros: 0, spread: 4 });
    const { sizes } = network;
    if (sizes.length < 3 || sizes.includes(1)) continue;
    const [a, b, ...given] = [...createRandom(seed).permutation(sizes.length)].slice(
      0,
      2 + (seed % 3),
    );
    const { over } = enumerate(network);
    const [both, first, second, base] = [[a, b], [a], [b], []].map((s) => over([...given, ...s]));
    const independent = both.every((p, cell) => {
      const stratum = Math.floor(cell / (sizes[a] * sizes[b]));
      const product =
        first[Math.floor(cell / sizes[b])] * second[stratum * sizes[b] + (cell % sizes[b])];
      return Math.abs(p * base[stratum] - product) < 1e-13;
    });
    expect(
      network.separated(
        `v${a}`,
        `v${b}`,
        given.map((at) => `v${at}`),
      ),
    ).toBe(independent);
    if (independent) separated++;
    else joined++;
  }
  expect(Math.min(separated, joined)).toBeGreaterThan(10);
});

test("mistakes in code are refused with their cause", async () => {
  const compiled = await compileNetwork(sprinkler());
  const coin = (table) => new NetworkBuilder().node("coin", ["h", "t"], { table }).build();
  const cases = [
    [() => coin([0.5, 0.4]), /"coin" has a row that sums to 0.9/],
    [() => coin([1]), /has 1 entries, but needs 2/],
    [() => coin([1.5, -0.5]), /not negative/],
    [() => compiled.marginals({ given: { snow: "yes" } }), /no variable "snow"/],
    [() => compiled.marginals({ given: { rain: "maybe" } }), /no state "maybe"/],
    [() => compiled.marginals({ given: { rain: { weights: { yes: -1 } } } }), /not negative/],
    [() => compiled.marginals({ given: [{ rain: "yes" }, { rain: "no" }] }), /impossible/],
    [() => compiled.marginals({ rain: "yes" }), /"rain" is not an option/],
    [() => compileNetwork(sprinkler(), { engine: "magic" }), /"hybrid"/],
  ];
  for (const [work, message] of cases) expect((await failureOf(work)).message).toMatch(message);
});

test("a network saves and loads, and format 1 stays readable", async () => {
  const markov = randomNetwork(9);
  expect(await loadModel(markov.toBytes(), { registry })).toEqual(markov);
  const saved = readFileSync(new URL("fixtures/network-1.tracta", import.meta.url));
  expect(await loadModel(saved, { registry })).toEqual(sprinkler());
  const meta = { type: "markov", variables: [{ name: "a", states: ["x"] }], scopes: [[4]] };
  const forged = encodeModelFile({
    kind: "network",
    version: 1,
    meta,
    arrays: { values: new Float64Array(1) },
  });
  expect((await failureOf(() => loadModel(forged, { registry }))).code).toBe("invalid-model");
});
