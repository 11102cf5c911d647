import { readFileSync } from "node:fs";
import { createRandom } from "@tracta/core";
import { expect, test } from "vitest";
import {
  findCommunities,
  loadCommunities,
  readGraph,
  sampleBlockModel,
} from "../src/communities.js";
import {
  fitGaussianGraph,
  learnIsing,
  loadGaussianGraph,
  selectNeighbours,
} from "../src/markov.js";

const quiet = { onWarning() {} };
const upTo = (length) => Array.from({ length }, (_, at) => at);
const fixture = (name) => readFileSync(new URL(`fixtures/${name}.tracta`, import.meta.url));
const read = (lines, options) =>
  readGraph(new TextEncoder().encode(lines.join("\n")), { ...quiet, ...options });

/** Size and price follow the group, and tax follows the price. */
function shops(groups, count = 1500) {
  const random = createRandom(groups.length);
  return upTo(count).map((row) => {
    const at = row % groups.length;
    const price = [0, -5, 7, 2][at] + random.normal();
    const size = [0, 4, 9, -6][at] + random.normal();
    return {
      group: groups[at],
      size,
      price,
      tax: price / 2 + random.normal(),
      noise: random.normal(),
    };
  });
}

test.each([[["a", "b"]], [[0, 1]], [["n", "e", "s", "w"]]])(
  "columns that only share the groups %j get no edge",
  async (groups) => {
    const rows = shops(groups);
    const lasso = (await fitGaussianGraph(rows, quiet)).graph;
    for (const graph of [lasso, await selectNeighbours(rows, quiet)]) {
      expect(graph.neighbours("size").every((name) => name.startsWith("group"))).toBe(true);
      expect(graph.neighbours("size")).not.toEqual([]);
      expect(graph.neighbours("price")).toContain("tax");
    }
  },
);

test("a graph with labels conditions on them, and saves them", async () => {
  const rows = shops(["n", "e", "s", "w"]);
  const fitted = await fitGaussianGraph(rows, quiet);
  const saved = [fitted.toBytes(), fixture("gaussian-graph-2")];
  for (const model of [fitted, ...(await Promise.all(saved.map(loadGaussianGraph)))]) {
    expect(model.condition({ group: "s" }).mean[0]).toBeCloseTo(9, 0);
    const [filled] = (await model.impute([{ group: "w", size: null }])).toObjects();
    expect(filled).toMatchObject({ group: "w", size: expect.closeTo(-6, 0) });
  }
});

test("a column that cannot be used is refused, not dropped", async () => {
  const rows = shops(["n", "e", "s"], 60).map(({ group, size, price }) => ({
    group,
    big: size > 4,
    dear: price > 0,
  }));
  await expect(learnIsing(rows, quiet)).rejects.toThrow(/"group" has more/);
});

/** Every pair is linked, and only the weights tell the three teams apart. */
function calls(header, weigh) {
  const random = createRandom(1);
  const pairs = upTo(30).flatMap((a) => upTo(a).map((b) => [a, b]));
  return [
    header,
    ...pairs.flatMap(([a, b]) => weigh(`${a},${b}`, (a % 3 === b % 3 ? 8 : 1) + random.integer(4))),
  ];
}
const TEAMS = upTo(30).map((node) => node % 3);
const agreement = (found) => found.compare(found.nodes.map((node) => TEAMS[node])).nmi;

test.each([
  ["a weight", calls("from,to,year,weight", (pair, weight) => `${pair},2020,${weight / 1000}`)],
  ["the only numbers", calls("from,to,calls", (pair, weight) => `${pair},${weight}`)],
  ["a distance", calls("from,to,distance", (pair, weight) => `${pair},${100 / weight}`)],
  ["repeats", calls("from,to", (pair, weight) => new Array(weight).fill(pair))],
])("communities follow %s", async (_, lines) => {
  const graph = await read(lines);
  for (const method of [undefined, "mean-field", "belief-propagation", "spectral"]) {
    const found = await findCommunities(graph, {
      communities: 3,
      method,
      onWarning: ({ message }) => expect.fail(message),
    });
    expect(agreement(found)).toBeCloseTo(1, 6);
  }
});

test("weights that follow no communities do no harm", async () => {
  const { graph, labels } = sampleBlockModel({ sizes: [150, 150], within: 0.12, between: 0.03 });
  const random = createRandom(2);
  const lines = graph.edges().map((pair) => `${pair},${Math.exp(3 * random.normal())}`);
  const found = await findCommunities(await read(lines, { nodes: graph.nodes }), quiet);
  expect(found.compare(labels).nmi).toBeGreaterThan(
    (await findCommunities(graph)).compare(labels).nmi - 0.05,
  );
});

test("doubtful weights are refused, and weighted communities load", async () => {
  const lines = calls("from,to,calls,texts", (pair, weight) => `${pair},${weight},1`);
  await expect(read(lines)).rejects.toThrow(/"calls", "texts"/);
  expect((await read(lines, { weight: "none" })).weights).toBeUndefined();
  await expect(read(["a,b,-1", "b,c,2"])).rejects.toThrow(/at least 0/);
  const saved = await loadCommunities(fixture("communities-2"));
  expect(saved.summary.weights.within).toBeGreaterThan(3 * saved.summary.weights.between);
});

test("two spellings of a node are one, and two codes stay two", async () => {
  const graph = await read(["from,to", "12.0,Ann", "ANN,12", "1.1,1.10", "012,aB3", "Ab3,12.00"]);
  expect(graph.nodes).toEqual(["12", "Ann", "1.1", "1.10", "012", "aB3", "Ab3"]);
});
