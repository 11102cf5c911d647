// Slow: it checks every engine against enumeration.
import { createRandom, createRegistry } from "@tracta/core";
import { expectClose, goodnessOfFit } from "@tracta/testing";
import { expect, test } from "vitest";
import { sparsify } from "../../../tooling/bench/src/networks/sparsify.js";
import {
  bandNetwork,
  compileNetwork,
  graphicalModels,
  InferenceEngine,
  Network,
  NetworkBuilder,
  parseNetwork,
} from "../src/index.js";
import { fractionalCover } from "../src/networks/inference/exact/plan.js";
import { ExactSolver } from "../src/networks/inference/exact/solver.js";
import { numberedVariables } from "../src/networks/model/generators.js";
import {
  cellOf,
  enumerate,
  failureOf,
  randomEvidence,
  randomNetwork,
  sprinkler,
  statesOf,
} from "./support/models.js";

/** An engine from outside, which gives each bag a kernel at random and may abandon a join. */
const mixing = {
  name: "mixing",
  apiVersion: 1,
  register: (host) =>
    host.add(InferenceEngine, "mixed", () => {
      const random = createRandom(5);
      const choices = [
        ...["dense", "join", "plain-join"].map((kernel) => ({ kernel })),
        { kernel: "join", patience: 6 },
      ];
      const strategy = () => () => choices[random.integer(4)];
      return {
        exact: true,
        compile: (graph, settings) => new ExactSolver(graph, settings, strategy, true),
      };
    }),
};
const registry = createRegistry([graphicalModels(), mixing]);
const ENGINES = ["hybrid", "dense", "join", "plain-join", "timed-hybrid", "mixed"];

async function checkAgainstEnumeration(network, compiled, seed) {
  const { given, weights } = randomEvidence(network, seed);
  const truth = enumerate(network, weights);
  const { variables, factors, sizes } = network;
  if (!truth.possible) {
    for (const method of ["marginals", "evidence", "mostProbable"]) {
      expect((await failureOf(() => compiled[method]({ given }))).code).toBe("impossible-evidence");
    }
    return;
  }
  const answer = await compiled.marginals({ given, factors: true });
  const evidence = await compiled.evidence({ given });
  expectClose([answer.logEvidence, evidence.logEvidence], [truth.logZ, truth.logZ]);
  for (const [at, { name }] of variables.entries()) {
    expectClose(Object.values(answer.marginals[name]), truth.over([at]));
  }
  for (const [at, { scope }] of factors.entries())
    expectClose(answer.factors[at], truth.over(scope));

  const scope = [...createRandom(seed).permutation(sizes.length)].slice(0, 1 + (seed % 3));
  const names = scope.map((at) => variables[at].name);
  const joint = await compiled.joint(names, { given });
  expectClose(
    joint.rows.map((row) => row.probability),
    truth.over(scope),
  );
  expectClose([joint.logEvidence], [truth.logZ]);
  const probability = await compiled.probability(joint.rows[0].states, { given });
  expectClose([probability], [truth.over(scope)[0]]);

  const { assignment, logWeight } = await compiled.mostProbable({ given });
  const row = cellOf([...sizes.keys()], sizes, statesOf(network, assignment));
  expectClose([logWeight, truth.logs[row]], [truth.best, truth.best]);
}

test.for(ENGINES)("%s matches enumeration under changing evidence", async (engine) => {
  for (let seed = 0; seed < 120; seed++) {
    const type = seed % 2 ? "markov" : "bayesian";
    // Every fifth spans far more than a double can.
    const network = randomNetwork(seed, { type, most: 10, spread: seed % 5 ? 2 : 600 });
    const compiled = await compileNetwork(network, { engine, registry });
    for (const round of [0, 1]) await checkAgainstEnumeration(network, compiled, 2 * seed + round);
  }
});

test("bags larger than a block agree in every kernel", async () => {
  const random = createRandom(2);
  const band = bandNetwork({ variables: 9, states: 6, width: 5, percent: 70 });
  const factors = band.factors.map(({ scope, values }) => ({
    scope,
    values: values.map((value) => value * random.uniform()),
  }));
  const network = new Network({ type: "markov", variables: band.variables, factors });
  const results = [];
  for (const engine of ENGINES) {
    const compiled = await compileNetwork(network, { engine, registry });
    const { logEvidence, factors } = await compiled.marginals({ factors: true });
    const { logWeight } = await compiled.mostProbable();
    results.push([logEvidence, logWeight, ...factors.flatMap((table) => [...table])]);
  }
  for (const result of results) expectClose(result, results[0]);
});

test("a file with an unsorted scope gives the answers worked by hand", async () => {
  const text = "MARKOV 3 2 2 3 2 2 0 1 2 2 1 4 1 2 3 0 6 1 2 0 1 4 1";
  const compiled = await compileNetwork(await parseNetwork(text));
  const { logEvidence, marginals } = await compiled.marginals();
  const weights = Object.values(marginals).flatMap((shares) =>
    Object.values(shares).map((p) => 28 * p),
  );
  expectClose([Math.exp(logEvidence), ...weights], [28, 13, 15, 20, 8, 8, 2, 18]);
  const { assignment, logWeight } = await compiled.mostProbable();
  expect(assignment).toEqual({ 0: "1", 1: "0", 2: "2" });
  expect(Math.exp(logWeight)).toBeCloseTo(12, 10);
  expect(Math.exp((await compiled.evidence({ given: { 2: "2" } })).logEvidence)).toBeCloseTo(
    18,
    10,
  );
});

test.for(["dense", "join", "mixed"])("draws from %s follow the posterior", async (engine) => {
  const network = sprinkler();
  const compiled = await compileNetwork(network, { engine, registry });
  for (const [given, grass] of [
    [{}, [1, 1]],
    [{ grass: "wet" }, [1, 0]],
  ]) {
    const counts = new Array(16).fill(0);
    const rows = await compiled.sample(8000, { given, seed: 3 });
    for (const row of rows) counts[cellOf([0, 1, 2, 3], network.sizes, statesOf(network, row))]++;
    const truth = enumerate(network, [[1, 1], [1, 1], [1, 1], grass]).over([0, 1, 2, 3]);
    expect(goodnessOfFit(counts, truth).pValue).toBeGreaterThan(0.001);
    expect(await compiled.sample(8000, { given, seed: 3 })).toEqual(rows);
  }
});

function triangle(size, holds) {
  const values = new Float64Array(size ** 2).map((_, at) =>
    Number(holds(Math.floor(at / size), at % size)),
  );
  const factors = [
    [0, 1],
    [1, 2],
    [0, 2],
  ].map((scope) => ({ scope, values }));
  return new Network({ type: "markov", variables: numberedVariables([size, size, size]), factors });
}

test("the join's work on a skewed triangle grows with its 3m + 1 rows", async () => {
  const seeks = [];
  for (const m of [100, 400]) {
    const compiled = await compileNetwork(
      triangle(m + 1, (a, b) => a * b === 0),
      { engine: "join" },
    );
    const { work } = await compiled.marginals();
    expect(work.rows).toBe(3 * m + 1);
    seeks.push(work.seeks);
  }
  expect(seeks[1] / seeks[0]).toBeLessThan(4.5);
});

test("the plan bounds a triangle of N rows by N^1.5", async () => {
  const plan = await (await compileNetwork(triangle(32, (a, b) => (a + b) % 16 === 0))).plan();
  expect(plan).toMatchObject({ bags: 1, width: 3, largestBag: 32 ** 3 });
  expectClose([plan.rowBound, plan.fractionalWidth], [64 ** 1.5, 1.5], 1e-8);
});

test("a hub with k spokes, and one factor over their ends, is covered at 2 - 1/k", () => {
  for (const k of [2, 3, 7]) {
    const ends = Array.from({ length: k }, (_, at) => at + 1);
    const sets = [...ends.map((end) => [0, end]), ends];
    expect(
      fractionalCover(
        k + 1,
        sets,
        sets.map(() => 1),
      ),
    ).toBeCloseTo(2 - 1 / k, 10);
  }
});

test("bands have their known counts, even where no dense table fits", async () => {
  const count = async (network, engine) =>
    Math.exp((await (await compileNetwork(network, { engine })).evidence()).logEvidence);
  const small = bandNetwork({ variables: 7, states: 8, width: 3, percent: 50 });
  expectClose([await count(small, "dense"), await count(small, "join")], [555, 555], 1e-8);
  expect(await count(bandNetwork(), "auto")).toBeCloseTo(60, 8);
  expect((await failureOf(() => count(bandNetwork(), "dense"))).code).toBe("limit-exceeded");
  const full = bandNetwork({ variables: 7, states: 8, width: 3, percent: 100 });
  expect(await count(new Network(sparsify(full, 0)))).toBeCloseTo(8, 10);
});

test("a prior of 1e-9 and thousands of observed children keep their precision", async () => {
  const builder = new NetworkBuilder().node("cause", ["rare", "usual"], {
    table: [1e-9, 1 - 1e-9],
  });
  const given = {};
  for (let child = 0; child <= 6000; child++) {
    builder.node(`c${child}`, ["a", "b"], { parents: ["cause"], table: [0.9, 0.1, 0.1, 0.9] });
    // Midway, one state is 9^3000 times as likely as the other.
    given[`c${child}`] = child <= 3000 ? "a" : "b";
  }
  const network = builder.build();
  for (const engine of ["hybrid", "join", "belief-propagation"]) {
    const { marginals, logEvidence } = await (await compileNetwork(network, { engine })).marginals({
      given,
    });
    const [rare, usual] = [0.9e-9, 0.1 * (1 - 1e-9)];
    expect(marginals.cause.rare / (rare / (rare + usual))).toBeCloseTo(1, 6);
    expect(logEvidence).toBeCloseTo(3000 * Math.log(0.09) + Math.log(rare + usual), 5);
  }
});

test("a chain of 20,000 variables needs no deep stack", async () => {
  const builder = new NetworkBuilder().node("x0", ["a", "b"], { table: [1, 0] });
  for (let at = 1; at < 20_000; at++) {
    builder.node(`x${at}`, ["a", "b"], { parents: [`x${at - 1}`], table: [0.9, 0.1, 0.3, 0.7] });
  }
  const { marginals } = await (await compileNetwork(builder.build())).marginals();
  expect(marginals.x19999.a).toBeCloseTo(0.75, 10);
});

test("too large a query is refused with its size", async () => {
  const compiled = await compileNetwork(
    bandNetwork({ variables: 45, states: 2, width: 45, percent: 100 }),
  );
  const names = compiled.network.variables.map(({ name }) => name);
  for (const work of [
    () => compiled.marginals(),
    () => compiled.joint(names),
    () => compiled.sample(1e9),
  ]) {
    const { code, message } = await failureOf(work);
    expect(code).toBe("limit-exceeded");
    expect(message).toMatch(/needs .*\d MiB.*budget of 2,?048 MiB/);
  }
});

test("long inference reports progress and can be cancelled", async () => {
  const compiled = await compileNetwork(
    bandNetwork({ variables: 40, states: 2, width: 20, percent: 100 }),
  );
  const stop = new AbortController();
  const onProgress = ({ fraction }) => fraction > 0.1 && stop.abort();
  const { code } = await failureOf(() => compiled.marginals({ onProgress, signal: stop.signal }));
  expect(code).toBe("cancelled");
});
