import { readFileSync } from "node:fs";
import {
  createRandom,
  createRegistry,
  decodeModelFile,
  encodeModelFile,
  loadModel,
  TractaError,
} from "@tracta/core";
import fc from "fast-check";
import { expect, test } from "vitest";
import { edgesToDot, LocalScore, OrderOracle } from "../../src/causal.js";
import { structureLearners } from "../../src/index.js";
import {
  allGraphs,
  asRows,
  discover,
  edge,
  failure,
  given,
  linearRows,
  pair,
  registry,
} from "./support.js";

const data = linearRows(4, 60, 1, 1);
const withColumn = (name, of) => asRows(data).map((row, at) => ({ ...row, [name]: of(row, at) }));
const fixture = (method) =>
  readFileSync(new URL(`fixtures/causal-1-${method}.tracta`, import.meta.url));

async function warnings(rows, options = {}) {
  const messages = [];
  const posterior = await discover(rows, {
    ...options,
    onWarning: ({ message }) => messages.push(message),
  });
  return { posterior, told: messages.join("\n") };
}

test("knowledge that cannot hold says why", async () => {
  const posterior = await discover(data, { splits: [1, 1], maxParents: 2 });
  const [first, , , last] = (await posterior.bestGraph()).order;
  for (const [knowledge, message] of [
    [{ require: [edge(0, 1), edge(1, 2), edge(2, 0)] }, 'cycle: "x0" -> "x1" -> "x2" -> "x0"'],
    [{ require: [edge(1, 1)] }, 'cycle: "x1" -> "x1"'],
    [{ forbid: [edge(0, 7)] }, 'unknown-column: The graph has no column "x7"'],
    [{ require: [edge(0, 1)], forbid: [edge(0, 1)] }, "both required and forbidden"],
    [{ require: [edge(0, 3), edge(1, 3), edge(2, 3)] }, "at most 2 parents"],
    [{ require: [["x0", "x1"]] }, "must be a list of edges"],
    [{ requires: [] }, "not an option"],
  ]) {
    expect(await failure(posterior.edges(knowledge))).toContain(message);
    expect(await failure(discover(data, { maxParents: 2, ...knowledge }))).toContain(message);
  }
  expect(await failure(posterior.edges({ require: [{ from: last, to: first }] }))).toContain(
    "none of the orders",
  );
});

test("awkward columns are handled or refused by name", async () => {
  const constant = await warnings(withColumn("one", () => 7));
  expect(constant.told).toContain('"one" is left out');
  expect(constant.posterior.columns).toHaveLength(4);
  expect(await failure(discover(withColumn("twin", ({ x1 }) => 3 - 2 * x1)))).toContain(
    '"x1" and "twin"',
  );
  const mixed = withColumn("sign", ({ x1 }) => (x1 > 0.3 ? "up" : "down"));
  for (const score of [undefined, "bge", "bdeu"]) {
    const edges = await (await discover(mixed, { score })).edges();
    const touching = edges.filter(({ from, to }) => [from, to].sort().join() === "sign,x1");
    expect(touching[0].probability + touching[1].probability).toBeGreaterThan(0.9);
  }
  expect(await failure((await discover(mixed, { score: "bdeu" })).effects())).toContain(
    "has no effects",
  );
  expect(await failure(discover(data, { ignore: ["x0", "x1", "x2"] }))).toContain(
    "at least 2 columns",
  );
  expect(await failure(discover(linearRows(21, 30, 1), { method: "exact" }))).toContain(
    "at most 20 columns",
  );
  expect(await failure(discover(linearRows(129, 3, 1, 0)))).toContain("at most 128 columns");
});

test("rows are dropped only on request, and never silently", async () => {
  const gappy = withColumn("x2", ({ x2 }, at) => (at % 20 === 4 ? null : x2));
  const filled = await warnings(gappy);
  expect(filled.told).toContain('3 of 60 rows with empty cells, in "x2". Each is drawn');
  expect(filled.posterior.summary.rows).toBe(60);
  const { posterior, told } = await warnings(gappy, { dropIncomplete: true });
  expect([told.slice(0, 15), posterior.summary.rows]).toEqual(["Dropped 3 of 60", 57]);
  const wide = await warnings(asRows(linearRows(8, 3, 1)));
  expect(wide.told).toContain("3 rows for 8 columns");
  expect(
    (await wide.posterior.edges()).every(({ probability }) => probability > 0 && probability < 1),
  ).toBe(true);
});

test("a change of unit changes no probability, and scales the effects", async () => {
  const [plain, scaled] = [
    await discover(data),
    await discover(withColumn("x1", ({ x1 }) => 1e9 * x1 + 5e9)),
  ];
  expect(pair(await scaled.edges(), 0, 1).probability).toBeCloseTo(
    pair(await plain.edges(), 0, 1).probability,
    9,
  );
  expect(pair(await scaled.effects(), 0, 1).effect / 1e9).toBeCloseTo(
    pair(await plain.effects(), 0, 1).effect,
    9,
  );
});

test("a collider among categories is oriented, and a lone edge is not", async () => {
  const random = createRandom(1);
  const rows = Array.from({ length: 2000 }, () => {
    const [a, b, c] = [0.5, 0.4, 0.5].map((chance) => random.uniform() < chance);
    return [a, b, (a && b) !== random.uniform() < 0.1, c, c !== random.uniform() < 0.2].map(String);
  });
  const { edges } = await (await discover(rows)).bestGraph();
  expect(
    edges.map(({ from, to, oriented }) =>
      oriented ? `${from}>${to}` : [from, to].sort().join("-"),
    ),
  ).toEqual(["x0>x2", "x1>x2", "x3-x4"]);
});

test("a score and an oracle from a plugin work by name, and the model opens without them", async () => {
  const score = (child, parents) =>
    parents.reduce((sum, parent) => sum + Math.sin(3 * child + parent), 0);
  const register = (host) => {
    host.add(LocalScore, "wavy", () => ({
      takes: "numbers",
      prepare: () => ({ logLikelihood: score }),
    }));
    host.add(OrderOracle, "stubborn", () => ({
      splits: async () => [
        [1, 0],
        [0, 1],
      ],
    }));
    host.add(OrderOracle, "broken", () => ({ splits: async () => [[0, 0]] }));
  };
  const options = {
    registry: createRegistry([structureLearners(), { name: "own", apiVersion: 1, register }]),
    score: "wavy",
  };
  const posterior = await loadModel((await discover(data, options)).toBytes(), { registry });
  expect(pair(await posterior.edges(), 2, 1).probability).toBeCloseTo(
    given(allGraphs(4, { score })).mean(({ parents }) => parents[1].includes(2)),
    9,
  );
  const narrow = await discover(data, { ...options, oracle: "stubborn", splits: [3] });
  expect(pair(await narrow.edges(), 2, 1).probability).toBe(0);
  expect(await failure(discover(data, { ...options, oracle: "broken", splits: [3] }))).toMatch(
    /^plugin-error/,
  );
});

test("discovery reports progress, stops on request and repeats under a seed", async () => {
  const [rows, fractions, stop] = [linearRows(9, 30, 1), [], new AbortController()];
  const options = { splits: [4], seed: 3 };
  const posterior = await discover(rows, {
    ...options,
    onProgress: ({ fraction }) => fractions.push(fraction),
  });
  expect([fractions[0], fractions.at(-1), fractions.length > 20]).toEqual([0, 1, true]);
  expect((await discover(rows, options)).toBytes()).toEqual(posterior.toBytes());
  const onProgress = ({ stage }) => stage === "Sampling orders" && stop.abort();
  expect(await failure(discover(rows, { ...options, onProgress, signal: stop.signal }))).toMatch(
    /^cancelled/,
  );
});

test.for(["exact", "trust", "mcmc"])("%s saves and loads", async (method) => {
  const posterior = await discover(data, { method, require: [edge(0, 3)], forbid: [edge(2, 1)] });
  const loaded = await loadModel(posterior.toBytes(), { registry });
  expect(loaded.summary).toEqual(posterior.summary);
  expect(await loaded.effects()).toEqual(await posterior.effects());
  expect(await loaded.sample(5)).toEqual(await posterior.sample(5));
});

test.for(["exact", "trust"])("format 1 stays readable: %s", async (method) => {
  const posterior = await loadModel(fixture(method), { registry });
  expect(pair(await posterior.edges(), 0, 1).probability).toBeCloseTo(0.446067, 5.9);
  expect(pair(await posterior.effects(), 0, 1).meanEffect).toBeCloseTo(0.766548, 5.9);
});

test("a file with any number changed gives answers or a TractaError", async () => {
  const values = fc.constantFrom(-1, 0, 1, 2, 7, 1e9, NaN, -Infinity);
  const mutate = async (which, place, value) => {
    const file = decodeModelFile(new Uint8Array(fixture("trust")));
    const arrays = [
      ...Object.values(file.arrays),
      ...file.meta.columns.map(({ candidates }) => candidates),
    ];
    const array = arrays[which % arrays.length];
    array[place % array.length] = value;
    try {
      const posterior = await loadModel(encodeModelFile(file), { registry });
      await Promise.all([posterior.bestGraph(), posterior.sample(3)]);
      const answers = [...(await posterior.edges()), ...(await posterior.effects())];
      expect(
        answers.filter(({ probability, effect }) => !Number.isFinite(probability ?? effect)),
      ).toEqual([]);
    } catch (error) {
      if (!(error instanceof TractaError)) throw error;
    }
  };
  await fc.assert(fc.asyncProperty(fc.nat(), fc.nat(), values, mutate), { seed: 1, numRuns: 600 });
});

test("names stay text in DOT", () => {
  const name = 'a\\"]; b -> c &lt;\n';
  expect(edgesToDot([name, "z"], [{ from: name, to: "z", probability: 0.25 }])).toContain(
    String.raw`"a\\\"]; b -> c &amp;lt;\n" -> "z" [label="0.25"`,
  );
});
