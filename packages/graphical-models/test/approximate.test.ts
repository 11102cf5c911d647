import { expectClose } from "@tracta/testing";
import { expect, test } from "vitest";
import { bandNetwork, compileNetwork, NetworkBuilder } from "../src/index.js";
import {
  enumerate,
  failureOf,
  randomEvidence,
  randomNetwork,
  sprinkler,
} from "./support/models.js";

test.for([
  ["likelihood-weighting", "effective-samples"],
  ["gibbs", "r-hat"],
])("%s comes near the posterior, and says that it is approximate", async ([engine, measure]) => {
  for (let seed = 0; seed < 12; seed++) {
    const network = randomNetwork(seed, { type: "bayesian", zeros: 0 });
    const { given, weights } = randomEvidence(network, seed);
    const truth = enumerate(network, weights);
    if (!truth.possible) continue;
    const compiled = await compileNetwork(network, { engine, samples: 30_000 });
    const answer = await compiled.marginals({ given, factors: true });
    expect(answer).toMatchObject({ exact: false, diagnostic: { measure, acceptable: true } });
    for (const [at, { scope }] of network.factors.entries()) {
      expectClose(Object.values(answer.marginals[`v${at}`]), truth.over([at]), 0.02);
      expectClose(answer.factors[at], truth.over(scope), 0.02);
    }
    if (engine !== "gibbs") expectClose([answer.logEvidence], [truth.logZ], 0.03);
  }
});

test("belief propagation is exact without loops", async () => {
  let trees = 0;
  for (let seed = 0; seed < 200; seed++) {
    const network = randomNetwork(seed, { most: 6 });
    const groups = [...network.sizes.keys()];
    const isForest = network.factors.every(({ scope }) => {
      const joined = scope.map((at) => groups[at]);
      for (const at of groups.keys()) if (joined.includes(groups[at])) groups[at] = joined[0];
      return new Set(joined).size === scope.length;
    });
    const { given, weights } = randomEvidence(network, seed);
    const truth = enumerate(network, weights);
    if (!isForest || !truth.possible) continue;
    trees++;
    const answer = await (
      await compileNetwork(network, { engine: "belief-propagation" })
    ).marginals({ given });
    expect(answer).toMatchObject({ exact: false, diagnostic: { acceptable: true } });
    expectClose([answer.logEvidence], [truth.logZ], 1e-8);
    for (const at of groups.keys()) {
      expectClose(Object.values(answer.marginals[`v${at}`]), truth.over([at]), 1e-8);
    }
  }
  expect(trees).toBeGreaterThan(40);
});

test("the diagnostics flag a run that went wrong", async () => {
  const copies = new NetworkBuilder()
    .node("a", ["x", "y"], { table: [0.5, 0.5] })
    .node("b", ["x", "y"], { parents: ["a"], table: [1, 0, 0, 1] })
    .build();
  const rare = new NetworkBuilder()
    .node("a", ["x", "y"], { table: [1e-4, 1 - 1e-4] })
    .node("b", ["x", "y"], { parents: ["a"], table: [1, 0, 1e-8, 1 - 1e-8] })
    .build();
  const runs = [
    [rare, { engine: "likelihood-weighting" }, { b: "x" }],
    [sprinkler(), { engine: "belief-propagation", iterations: 1 }, { grass: "wet" }],
  ];
  for (const [network, options, given] of runs) {
    const { diagnostic } = await (await compileNetwork(network, options)).marginals({ given });
    expect(diagnostic.acceptable).toBe(false);
  }
  // Chains that cannot move must be flagged even if they happen to start alike.
  const stuck = await compileNetwork(copies, { engine: "gibbs", samples: 400 });
  for (let seed = 0; seed < 40; seed++) {
    expect((await stuck.marginals({ seed })).diagnostic.acceptable).toBe(false);
  }
});

test("they answer where exact inference is refused, and refuse what they cannot give", async () => {
  const network = bandNetwork({ variables: 45, states: 2, width: 45, percent: 100 });
  const gibbs = await compileNetwork(network, { engine: "gibbs", samples: 2000 });
  expect(await gibbs.probability({ 7: "1" })).toBeCloseTo(0.5, 1);
  for (const work of [
    () => gibbs.evidence(),
    () => gibbs.mostProbable(),
    () => compileNetwork(network, { engine: "likelihood-weighting" }),
  ]) {
    expect((await failureOf(work)).code).toBe("unsupported");
  }
});
