import { createRandom, createTask } from "@tracta/core";
import { logSumExp } from "@tracta/numerics";
import { expectClose } from "@tracta/testing";
import { expect, test } from "vitest";
import { compileNetwork } from "../src/index.js";
import { allPairs, dataExpectation } from "../src/markov/ising/field.js";
import { expectBy } from "../src/markov/ising/moments.js";
import { likelihoodOf } from "../src/markov/ising/optimisers.js";
import { createIsing, fitIsing, learnIsing, loadIsing } from "../src/markov.js";
import { listen, QUIET, sum, upTo } from "./support/close.js";

const BIASES = { a: -0.5, b: 0.3, c: -1, d: 0.2, e: -0.4 };
const EDGES = Object.entries({ ab: 1.5, bc: -1.2, cd: 1.4, ad: -1, de: 1.1 }).map(
  ([[from, to], weight]) => ({ from, to, weight }),
);
const truth = createIsing(BIASES, EDGES);
const STATES = upTo(32).map((bits) =>
  Object.fromEntries([..."abcde"].map((name, at) => [name, (bits >> at) & 1])),
);
const energy = (state) =>
  sum(Object.keys(state).map((name) => BIASES[name] * state[name])) +
  sum(EDGES.map(({ from, to, weight }) => weight * state[from] * state[to]));
const rows = (await truth.sample(6000, { seed: 1 })).toObjects();
const flat = ({ nodes, edges }) => [...Object.values(nodes), ...edges.map(({ both }) => both)];
const statistics = (state, edges) => [
  ...Object.values(state),
  ...edges.map(({ from, to }) => state[from] * state[to]),
];
const meanOver = (states, edges, weights = states.map(() => 1 / states.length)) =>
  states.reduce(
    (total, state, at) =>
      statistics(state, edges).map((value, place) => (total[place] ?? 0) + weights[at] * value),
    [],
  );

test.each([{}, { b: 1, e: 0 }])(
  "all ways to the moments agree with the definition, given %j",
  async (given) => {
    const states = STATES.filter((state) =>
      Object.keys(given).every((name) => state[name] === given[name]),
    );
    const logPartition = logSumExp(states.map(energy));
    const wanted = meanOver(
      states,
      EDGES,
      states.map((state) => Math.exp(energy(state) - logPartition)),
    );
    for (const [method, bound] of Object.entries({
      enumeration: 1e-13,
      "junction-tree": 1e-13,
      gibbs: 0.01,
      "mean-field": 0.12,
    })) {
      const found = await truth.moments({ method, given });
      expectClose(flat(found), wanted, bound);
      if (found.exact) expect(found.logPartition).toBeCloseTo(logPartition, 12);
      if (method === "mean-field") expectClose([logPartition - found.logPartition], [0.15], 0.15);
    }
    for (const method of ["exact", "gibbs"])
      expectClose(
        meanOver((await truth.sample(5000, { given, method })).toObjects(), EDGES),
        wanted,
        0.03,
      );
    const network = await compileNetwork(truth.toNetwork());
    const asStates = Object.fromEntries(
      Object.entries(given).map(([name, bit]) => [name, String(bit)]),
    );
    expect((await network.evidence({ given: asStates })).logEvidence).toBeCloseTo(logPartition, 12);
    expect((await truth.logLikelihood([{ a: null, ...given }]))[0]).toBeCloseTo(
      logPartition - logSumExp(STATES.map(energy)),
      12,
    );
  },
);

test("two nodes have the log odds ratio as their weight, in their own labels", async () => {
  const counts = [
    ["no", "no", 7],
    ["no", "yes", 3],
    ["yes", "no", 2],
    ["yes", "yes", 9],
  ];
  const pairs = counts.flatMap(([rain, wet, count]) => upTo(count).map(() => ({ rain, wet })));
  const model = await loadIsing((await fitIsing(pairs)).toBytes());
  expect(model.edges()[0].weight).toBeCloseTo(Math.log((9 * 7) / (2 * 3)), 12);
  expect((await model.moments({ given: { rain: "yes" } })).nodes.wet).toBeCloseTo(9 / 11, 12);
  await expect(fitIsing(pairs.slice(0, 12))).rejects.toThrow(
    /"rain" = "yes" and "wet" = "yes".*ridge/,
  );
  expect((await fitIsing(pairs.slice(0, 12), { ridge: 0.01 })).summary.converged).toBe(true);
});

test.each([
  ["a cycle", EDGES],
  ["a tree", EDGES.slice(1)],
])("every fit of %s matches the moments of the data", async (shape, links) => {
  const edges = links.map(({ from, to }) => [from, to]);
  const first = await fitIsing(rows, { edges });
  expect(first.summary.method).toBe(shape === "a tree" ? "tree" : "newton");
  const ways = [
    { method: "newton" },
    { method: "ipf" },
    { method: "gradient" },
    { method: "gradient", moments: "junction-tree" },
  ];
  for (const model of [
    first,
    ...(await Promise.all(ways.map((way) => fitIsing(rows, { edges, ...way })))),
  ]) {
    const moments = await model.moments();
    expectClose(flat(moments), meanOver(rows, moments.edges), 1e-6);
    expectClose(model.biases, first.biases, 1e-4);
    expect(model.summary.converged).toBe(true);
  }
  expectClose(
    (await fitIsing(rows, { edges, moments: "gibbs", iterations: 600 })).biases,
    first.biases,
    0.08,
  );
});

test("with hidden nodes and empty cells, the gradient matches finite differences", async () => {
  const random = createRandom(3);
  const field = {
    size: 5,
    ends: allPairs(5),
    parameters: new Float64Array(15).map(() => random.normal()),
  };
  const columns = upTo(3).map(() =>
    new Float64Array(30).map(() => [0, 1, 0, 1, NaN][random.integer(5)]),
  );
  const infer = expectBy("enumeration", { task: createTask() });
  const seen = dataExpectation(field, { rows: 30, columns });
  const at = (point) =>
    likelihoodOf({ field, ridge: 0.1, expect: infer, data: (own) => seen(own, infer) }, point);
  const moved = async (place, by) =>
    (await at(field.parameters.with(place, field.parameters[place] + by))).value;
  const slopes = await Promise.all(
    upTo(15).map(
      async (place) => ((await moved(place, 1e-5)) - (await moved(place, -1e-5))) / 2e-5,
    ),
  );
  expectClose((await at(field.parameters)).gradient, slopes, 1e-8);
});

test("a hidden node explains what its leaves share", async () => {
  const edges = [..."abcd"].map((leaf) => ["h", leaf]);
  const star = createIsing(
    { a: -1, b: -1, c: -1, d: -1, h: -5 },
    edges.map(([from, to]) => ({ from, to, weight: 2.5 })),
  );
  const sample = await star.sample(4000);
  const model = await fitIsing(sample, { ignore: ["h"], hidden: ["h"], edges });
  expectClose(
    model.edges().map(({ weight }) => Math.abs(weight)),
    [2.5, 2.5, 2.5, 2.5],
    0.4,
  );
  expect(sum(await model.logLikelihood(sample)) / 4000).toBeCloseTo(
    model.summary.logLikelihood,
    10,
  );
  await expect(fitIsing(sample, { hidden: ["g"], method: "newton" })).rejects.toThrow(
    /hidden nodes/,
  );
});

test("a long chain is fitted and scored through the junction tree", async () => {
  const links = upTo(39).map((at) => ({ from: `x${at}`, to: `x${at + 1}`, weight: 1 }));
  const long = createIsing(Object.fromEntries(upTo(40).map((at) => [`x${at}`, -1])), links);
  const sample = await long.sample(500);
  const model = await fitIsing(sample, { edges: long.graph });
  expect(model.summary).toMatchObject({
    method: "tree",
    moments: "junction-tree",
    converged: true,
  });
  expect(sum(await model.logLikelihood(sample))).toBeGreaterThan(
    sum(await long.logLikelihood(sample)),
  );
});

test("both learners find the graph, and the exact one is optimal", async () => {
  for (const options of [{ rule: "min" }, { rule: "max" }, { method: "exact" }]) {
    const model = await learnIsing(rows, { penalty: 0.015, ...options });
    expect(model.graph.edges()).toEqual(truth.graph.edges());
    const moments = await model.moments();
    const weightOf = ({ from, to }) =>
      model.edges().find((edge) => edge.from === from && edge.to === to).weight;
    const pulls = [
      0,
      0,
      0,
      0,
      0,
      ...moments.edges.map((edge) => 0.015 * Math.sign(weightOf(edge))),
    ];
    expectClose(
      flat(moments).map((moment, at) => moment + pulls[at]),
      meanOver(rows, moments.edges),
      options.method ? 2e-6 : 0.01,
    );
  }
});

test("names the columns and rows that it leaves out", async () => {
  const { options, told } = listen();
  const messy = rows
    .slice(0, 300)
    .map((row, at) => ({ ...row, a: at === 4 ? null : row.a, twin: row.b, zero: 0 }));
  expect((await learnIsing(messy, options)).edges()[0]).toMatchObject({ from: "b", to: "twin" });
  expect(told()).toMatch(/constant: "zero".*1 of 300 rows.*"a"/s);
  await expect(truth.logLikelihood([{ a: 2 }])).rejects.toThrow(/no state "2"/);
  await expect(fitIsing(rows, { ...QUIET, signal: AbortSignal.abort() })).rejects.toMatchObject({
    code: "cancelled",
  });
});
