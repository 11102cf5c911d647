import { readFileSync } from "node:fs";
import { createRandom } from "@tracta/core";
import { setUpTensorFlow } from "@tracta/neural";
import { expect, test, vi } from "vitest";
import {
  fitAutoencoder,
  fitFlowGraph,
  fitPosterior,
  fitSemiSupervised,
  loadAutoencoder,
  loadFlowGraph,
  loadSemiSupervised,
  starGraph,
} from "../src/index.js";

const { tf } = await setUpTensorFlow({ backend: "cpu" });

const random = createRandom(1);
const rows = Array.from({ length: 100 }, (_, at) => ({
  amount: at === 0 ? null : Math.exp(2 * random.normal()),
  visits: at % 9 === 0 ? 20 + at : 0,
  change: random.normal(),
}));
const fixture = (kind) => readFileSync(new URL(`fixtures/${kind}-2.tracta`, import.meta.url));

function expectSigns(draws) {
  const least = (name) => Math.min(...draws.map((row) => row[name]));
  expect([least("amount") > 0, least("visits") >= 0, least("change") < 0]).toEqual([
    true,
    true,
    true,
  ]);
}

test("draws of amounts and counts are not negative, and notices are warnings", async () => {
  using warn = vi.spyOn(console, "warn").mockImplementation(() => {});
  const fitted = await fitAutoencoder(rows, { steps: 30 });
  expect(warn.mock.calls).toEqual([[expect.stringContaining("Empty cells")]]);
  for (const model of [fitted, await loadAutoencoder(fixture("autoencoder"))]) {
    expectSigns(await model.sample(500));
    model.dispose();
  }
});

const BRIEF = { steps: 10, onWarning() {} };

test("nor are they in the draws of one class", async () => {
  const labels = rows.map((_, at) => ["a", "b", null][at % 3]);
  const fitted = await fitSemiSupervised(rows, { labels, latents: 2, hidden: [4], ...BRIEF });
  for (const model of [fitted, await loadSemiSupervised(fixture("semi-supervised"))]) {
    expectSigns(await model.sample(500, "a"));
    model.dispose();
  }
});

test("nor in those of a flow graph", async () => {
  const graph = starGraph({ first: ["amount"], second: ["visits"], third: ["change"] });
  const fitted = await fitFlowGraph(rows, { graph, blocks: 1, width: 4, ...BRIEF });
  for (const model of [fitted, await loadFlowGraph(fixture("flow-graph"))]) {
    expectSigns(await model.sample(500));
    model.dispose();
  }
});

const twoModes = {
  parameters: { a: "real" },
  logDensity: ({ a }) =>
    tf.logSumExp(tf.stack([-3, 7].map((mode) => tf.mul(tf.square(tf.sub(a, mode)), -0.5))), 0),
};

test("a posterior covers modes that lie far apart", async () => {
  const posterior = await fitPosterior(twoModes, { steps: 600, mixing: 50 });
  const upper = (await posterior.sample(1000)).filter(({ a }) => a > 2).length;
  expect(Math.abs(upper - 500)).toBeLessThan(150);
  posterior.dispose();
});

test("a fit that misses a mode is refused", async () => {
  const options = { steps: 300, standardize: false, noiseSize: 0, allModes: true };
  await expect(fitPosterior(twoModes, options)).rejects.toThrow(/2 modes far apart/);
});
