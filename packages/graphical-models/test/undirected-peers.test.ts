import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { createTask } from "@tracta/core";
import { expectClose, needsPeer, runPython } from "@tracta/testing";
import { expect, test } from "vitest";
import { embed } from "../src/communities/spectral.js";
import { findCommunities, loadCommunities, sampleBlockModel } from "../src/communities.js";
import {
  fitGaussianGraph,
  fitIsing,
  loadBoltzmannMachine,
  loadGaussianGraph,
  loadIsing,
} from "../src/markov.js";
import { sum, upTo } from "./support/close.js";

test("agrees with its peers", async (context) => {
  const requirements = ["numpy", "scikit-learn", "networkx", "statsmodels"];
  await needsPeer(context, requirements);
  const draw = (seed) => sampleBlockModel({ sizes: [70, 50], within: 0.2, between: 0.02, seed });
  const { graph } = draw(0);
  const [found, other] = [
    await findCommunities(graph),
    upTo(120).map((node) => Math.floor(node / 45)),
  ];
  const covariance = [
    [10, 1, 5, 4],
    [1, 10, 2, 6],
    [5, 2, 10, 3],
    [4, 6, 3, 10],
  ];
  const counts = upTo(16).map((code) => 1 + ((code * code) % 11));
  const peer = await runPython(fileURLToPath(new URL("undirected-peers.py", import.meta.url)), {
    requirements,
    input: { edges: graph.edges(), labels: [found.labels, other], covariance, counts },
  });
  expectClose(
    (
      await fitGaussianGraph(
        { columns: [..."abcd"], covariance },
        { penalty: 0.5, tolerance: 1e-12 },
      )
    ).precision,
    peer.precision,
    1e-8,
  );
  expect(found.compare(other).nmi).toBeCloseTo(peer.nmi, 12);
  expectClose((await embed(graph, 3, 0, createTask(), 1e-10)).values, peer.eigenvalues, 1e-9);
  // The count has a standard deviation of 25.5, so a difference of means of 40 has one of 5.7.
  expectClose(
    [sum(upTo(40).map((seed) => draw(seed).graph.edgeCount)) / 40],
    [sum(peer.edges) / 40],
    20,
  );
  const rows = counts.flatMap((count, code) =>
    upTo(count).map(() =>
      Object.fromEntries([..."abcd"].map((name, at) => [name, (code >> at) & 1])),
    ),
  );
  const ising = await fitIsing(rows, { tolerance: 1e-12 });
  const weights = ising.edges().sort((a, b) => (a.from + a.to).localeCompare(b.from + b.to));
  expectClose([...ising.biases, ...weights.map(({ weight }) => weight)], peer.ising, 1e-8);
}, 60_000);

test("the first format of each kind still opens", async () => {
  const file = (kind) => readFileSync(new URL(`fixtures/${kind}-1.tracta`, import.meta.url));
  expect(
    (await loadGaussianGraph(file("gaussian-graph"))).partialCorrelation("a", "b"),
  ).toBeCloseTo(0.4, 6);
  expect((await (await loadIsing(file("ising"))).moments({ given: { a: 1 } })).nodes.b).toBeCloseTo(
    0.5,
    12,
  );
  expect((await loadCommunities(file("communities"))).members(0)).toEqual([
    "0",
    "1",
    "2",
    "3",
    "4",
  ]);
  expect(
    (await (await loadBoltzmannMachine(file("boltzmann-machine"))).predict([{ a: 1, b: 0 }]))[0]
      .predicted,
  ).toBe("first");
  await expect(loadIsing(file("communities"))).rejects.toThrow(/kind "communities"/);
});
