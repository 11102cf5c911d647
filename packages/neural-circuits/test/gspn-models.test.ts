import { readFileSync } from "node:fs";
import { createRandom } from "@tracta/core";
import { expect, test } from "vitest";
import { encode } from "../src/circuits/gspn/encoding.js";
import { designStack } from "../src/circuits/gspn/fit.js";
import {
  fitDeepSets,
  fitGspn,
  fitSupervisedGspn,
  loadGraphPredictor,
  loadGspn,
  toGraphs,
} from "../src/gspn.js";
import { CYCLE, GRAPHS, leaf, NESTED } from "./gspn-cases.js";
import { expectGradient, expectNear, fixture, normals, range, sum } from "./support.js";

const random = createRandom(1);
const ring = (kinds, label) => ({
  label,
  vertices: Array.from(kinds, (kind) => ({
    kind,
    size: 10 * (kind === "a") + random.normal(),
    same: 1,
  })),
  edges: range(6).map((at) => [at, (at + 1) % 6]),
});
// Both classes have the same histogram, so only the edges tell them apart.
const RINGS = toGraphs(
  range(40).map((at) => (at % 2 ? ring("ababab", "mixed") : ring("aaabbb", "sorted"))),
);

test("a fitted model fills cells from neighbours, and flags an odd vertex", async () => {
  const mixed = RINGS.take(range(20).map((at) => 2 * at + 1));
  const model = await fitGspn(mixed, { states: 3, epochs: 80 });
  const [kind, size] = await model.impute(mixed.edit(0, { kind: null, size: null }));
  expect([kind.value, Math.round(size.value / 5)]).toEqual(["a", 2]);
  expect(await model.anomalies(mixed.edit(8, { size: 30 }), { top: 1 })).toMatchObject([
    { graph: 1, vertex: 8 },
  ]);
  expect(await (await loadGspn(model.toBytes())).score(mixed)).toEqual(await model.score(mixed));
  expect((await model.score(toGraphs([ring("zbabab")])))[0]).toBeLessThan(-15);
  const error = await fitGspn(mixed, { rate: 1e300 }).catch((thrown) => thrown);
  expect([error.code, (await error.checkpoint.score(mixed)).every(Number.isFinite)]).toEqual([
    "diverged",
    true,
  ]);
  await expect(fitGspn(mixed, { signal: AbortSignal.abort() })).rejects.toThrow(/cancelled/);
});

test("both predictors tell structure apart, as classes and as numbers", async () => {
  const frozen = await fitGspn(RINGS, { states: 4, layers: 3, epochs: 30 });
  const counted = toGraphs(
    range(40).map((at) => ring(at % 2 ? "ababab" : "aaabbb", 100 + 10 * (at % 2))),
  );
  for (const fit of [
    (graphs) => fitDeepSets(frozen, graphs, { hidden: 16, rate: 0.02 }),
    (graphs) => fitSupervisedGspn(graphs, { states: 4, hidden: 8, epochs: 80, rate: 0.1 }),
  ]) {
    const predictor = await loadGraphPredictor((await fit(RINGS)).toBytes());
    expect((await predictor.predict(RINGS)).map(({ predicted }) => predicted)).toEqual(
      RINGS.labels,
    );
    expectNear(
      (await (await fit(counted)).predict(counted)).map(({ predicted }) => predicted),
      counted.labels,
      0.02,
    );
  }
  await expect(fitDeepSets(frozen, GRAPHS)).rejects.toThrow(/graphs with a "label"/);
});

test("templates that would not be exact are refused by attribute", async () => {
  const refuses = (template, message) =>
    expect(fitGspn(GRAPHS, { template })).rejects.toThrow(message);
  await refuses({ sum: [leaf("c", "x"), leaf("c")] }, /not smooth.*"x"/);
  await refuses({ sum: [{ product: [leaf("c", "x"), leaf("x")] }] }, /not decomposable.*"x"/);
  await refuses({ sum: [leaf("c")] }, /lacks.*"x"/);
  await refuses({ sum: [leaf("y")] }, /no attribute "y"/);
  await expect(fitGspn(toGraphs([{ vertices: [], edges: [] }]))).rejects.toThrow(/no vertex/);
});

/** Pairs of vertices, whose kinds are the same across one sort of edge, and differ across the other. */
function bonded(seed, attributesOf) {
  const random = createRandom(seed);
  const pair = () => {
    const [kind, differs] = [random.integer(2), random.integer(2)];
    return {
      vertices: [{ kind: "ab"[kind] }, { kind: "ab"[kind ^ differs] }],
      edges: [[0, 1, attributesOf(differs, random)]],
    };
  };
  return toGraphs(range(120).map(pair));
}

test.for([
  ["a label", (differs) => ({ bond: differs ? "double" : "single" })],
  [
    "a number beside noise",
    (differs, random) => ({ id: random.uniform(), length: 5 + differs + 0.05 * random.normal() }),
  ],
])("an edge's attribute tells how a neighbour is heard: %s", async ([, attributesOf]) => {
  const [training, truth] = [1, 2].map((seed) => bonded(seed, attributesOf));
  const hidden = range(120).reduce((set, at) => set.edit(2 * at, { kind: null }), truth);
  async function loss(options) {
    const model = await fitGspn(training, { states: 4, epochs: 60, ...options });
    return -sum(await (await loadGspn(model.toBytes())).logLikelihood(hidden, truth)) / 120;
  }
  expect(await loss({})).toBeLessThan(0.15);
  expect(await loss({ edgeAttributes: false })).toBeGreaterThan(0.6);
});

test("an unknown edge label counts as missing, and an absent attribute is refused", async () => {
  const model = await fitGspn(
    bonded(1, (differs) => ({ bond: differs ? "double" : "single" })),
    { states: 2, epochs: 5 },
  );
  const score = (edge) =>
    model.score(toGraphs([{ vertices: [{ kind: "a" }, { kind: "b" }], edges: [[0, 1, edge]] }]));
  expect(await score({ bond: "triple" })).toEqual(await score({ bond: null }));
  expect(await score({ bond: "double" })).not.toEqual(await score({ bond: null }));
  await expect(score({})).rejects.toThrow(/edge attribute "bond", which these edges lack/);
});

test("gradients through edge attributes and masks match finite differences", async () => {
  const edges = CYCLE.edges.map((edge, at) => [
    ...edge,
    { w: at === 2 ? null : at * at, t: "pq"[at % 2] },
  ]);
  const graphs = toGraphs([{ ...CYCLE, edges }], { directed: true });
  const stack = await designStack(graphs, { layers: 3, selfLoops: true }, NESTED);
  const encoded = encode(graphs, stack.design);
  const scored = encoded.cells.map((cell, at) => (at < 4 ? NaN : cell));
  const parameters = Float64Array.from(normals(stack.size));
  const gradient = expectGradient(parameters, (into) => {
    const run = stack.use(parameters).run(encoded, scored);
    stack.back(run, -1, into);
    return -sum(run.scores);
  });
  expect(gradient.at(-1)).not.toBe(0);
  for (const { priors } of stack.run(encoded).layers)
    expect(sum(priors)).toBeCloseTo(6 * stack.pass.sums.length, 10);
});

test("graphs without a label are left out of a predictor's training", async () => {
  const labels = ["sorted", "mixed", null, undefined];
  const some = toGraphs(range(40).map((at) => ring(at % 2 ? "ababab" : "aaabbb", labels[at % 4])));
  const predictor = await fitSupervisedGspn(some, { states: 4, hidden: 8, epochs: 120, rate: 0.1 });
  expect((await predictor.predict(some)).map(({ predicted }) => predicted)).toEqual(RINGS.labels);
});

test("saved models keep opening", async () => {
  const graphs = toGraphs([{ vertices: [{ kind: "a", size: 2 }], edges: [] }]);
  const [score] = await (await loadGspn(readFileSync(fixture("gspn")))).score(graphs);
  const [{ probabilities }] = await (
    await loadGraphPredictor(readFileSync(fixture("graph-predictor")))
  ).predict(graphs);
  expect([score, probabilities.x].map((figure) => figure.toFixed(6))).toMatchInlineSnapshot(`
    [
      "-2.427636",
      "0.500000",
    ]
  `);
});

test("and so do those with edge attributes", async () => {
  const graphs = bonded(2, (differs) => ({ bond: differs ? "double" : "single" })).take([0]);
  const [score] = await (await loadGspn(readFileSync(fixture("gspn", 2)))).score(graphs);
  const predictor = await loadGraphPredictor(readFileSync(fixture("graph-predictor", 2)));
  const [{ probabilities }] = await predictor.predict(graphs);
  expect([score, probabilities.x].map((figure) => figure.toFixed(6))).toMatchInlineSnapshot(`
    [
      "-0.216392",
      "0.434111",
    ]
  `);
});

test("with masking, a deep model carries a value past hidden neighbours", async () => {
  const path = (kind) => ({
    vertices: range(4).map(() => ({ kind })),
    edges: range(3).map((at) => [at, at + 1]),
  });
  const truth = toGraphs(range(60).map((at) => path("ab"[at % 2])));
  const model = await fitGspn(truth.hide(0.5), { states: 3, layers: 4, masking: 0.3, epochs: 40 });
  const ends = range(8).reduce(
    (set, at) => (at % 4 ? set.edit(at, { kind: null }) : set),
    truth.take([0, 1]),
  );
  expect((await model.impute(ends)).map(({ value }) => value).join("")).toBe("aaabbb");
});
