import { createRandom, createTask } from "@tracta/core";
import { readTable } from "@tracta/data";
import { expectClose, penguinsCsv } from "@tracta/testing";
import { expect, test } from "vitest";
import {
  compileNetwork,
  learnNetwork,
  learnTables,
  logLikelihood,
  NetworkBuilder,
} from "../src/index.js";
import { discoverCases } from "../src/networks/learning/cases.js";
import { reversibleEdges } from "../src/networks/learning/pattern.js";
import { gTest, pcSearch } from "../src/networks/learning/pc.js";
import { FamilyScores } from "../src/networks/learning/scores.js";
import { parentsOf } from "../src/networks/model/graph.js";
import { cellOf, enumerate, failureOf, randomNetwork, sprinkler } from "./support/models.js";

const draw = async (network, count) => (await compileNetwork(network)).sample(count, { seed: 1 });
const mean = (values) => values.reduce((a, b) => a + b) / values.length;
const pairs = (edges) => edges.map(({ from, to }) => [from, to].sort().join("-")).sort();
const weightsOf = ({ variables }, row) =>
  variables.map(({ name, states }) =>
    states.map((state) => Number((row[name] ?? state) === state)),
  );

function withHoles(rows, share) {
  const random = createRandom(4);
  return rows.map((row) =>
    Object.fromEntries(Object.entries(row).filter(() => random.uniform() > share)),
  );
}

const TINY = ["xu", "xu", "xv", "yv"].map(([a, b]) => ({ a, b }));

test("tables are counts, plus the prior", async () => {
  const edges = [{ from: "a", to: "b" }];
  const table = async (structure, options) =>
    (await learnTables(structure, TINY, options)).factors[1].values;
  expectClose(await table(edges, { priorRows: 0 }), [2 / 3, 1 / 3, 0, 1]);
  expectClose(await table(edges, { pseudocount: 1 }), [3 / 5, 2 / 5, 1 / 3, 2 / 3]);
  expectClose(await table(edges, { priorRows: 2 }), [2.5 / 4, 1.5 / 4, 0.5 / 2, 1.5 / 2]);
  const expert = new NetworkBuilder()
    .node("a", ["x", "y"], { table: [0.5, 0.5] })
    .node("b", ["u", "v"], { parents: ["a"], table: [1, 0, 1, 0] })
    .build();
  expectClose(await table(expert, { priorRows: 2, prior: "tables" }), [3 / 4, 1 / 4, 1 / 2, 1 / 2]);
});

test("BIC, BDeu and the G test match their formulas", () => {
  const cases = discoverCases(TINY, {}, () => {});
  const bic = new FamilyScores(cases).toggles(1, [], () => true);
  expectClose(bic, [Math.log(4 / 27) - Math.log(4), 4 * Math.log(0.5) - Math.log(4) / 2]);
  // The chance of each row in turn, given those before it.
  const bdeu = new FamilyScores(cases, 4).toggles(1, [0], () => true);
  expectClose(bdeu.map(Math.exp), [
    (2 / 4) * (3 / 5) * (2 / 6) * (3 / 7),
    (1 / 2) * (2 / 3) * (1 / 4) * (1 / 2),
  ]);
  // G is 1.7261, with one degree of freedom.
  expect(gTest(cases)(0, 1, [])).toBeCloseTo(0.18891, 4);
});

test("rows with empty cells get their exact likelihood, and EM its fixed point", async () => {
  for (const seed of [2, 5, 7, 11, 14, 18]) {
    const network = randomNetwork(seed, { type: "bayesian", most: 10 });
    const rows = [...withHoles(await draw(network, 25), 0.4), {}];
    const logs = await logLikelihood(network, rows);
    expectClose(
      logs,
      rows.map((row) => enumerate(network, weightsOf(network, row)).logZ),
    );

    const learned = await learnTables(network, rows, {
      pseudocount: 1,
      tolerance: 1e-14,
      iterations: 999,
    });
    const posteriors = rows.map((row) => enumerate(learned, weightsOf(network, row)));
    expect(learned.summary.logLikelihood).toBeCloseTo(mean(posteriors.map(({ logZ }) => logZ)), 9);
    for (const [child, { scope, values }] of learned.factors.entries()) {
      const counts = posteriors
        .map(({ over }) => over(scope))
        .reduce((a, b) => a.map((x, at) => x + b[at]));
      const size = network.sizes[child];
      const rowTotal = (cell) => size * mean(counts.slice(cell - (cell % size)).slice(0, size));
      expectClose(
        values,
        counts.map((count, cell) => (count + 1) / (rowTotal(cell) + size)),
        1e-5,
      );
    }
  }
});

test("a gap too large to list gives the counts of a listed one", async () => {
  const builder = new NetworkBuilder().node("x0", ["a", "b", "c"], { table: [0.2, 0.3, 0.5] });
  const table = [0.7, 0.2, 0.1, 0.1, 0.8, 0.1, 0.3, 0, 0.7];
  for (let at = 1; at < 7; at++)
    builder.node(`x${at}`, ["a", "b", "c"], { parents: [`x${at - 1}`], table });
  const network = builder.build();
  const rows = [{ x0: "b" }, { x6: "c" }, { x6: "c" }];
  const learned = await learnTables(network, rows, {
    pseudocount: 0.2,
    tolerance: 1e-14,
    iterations: 999,
  });
  const posteriors = rows.map((row) => enumerate(learned, weightsOf(network, row)).over([4, 5]));
  const counts = [0, 1, 2].map(
    (state) => 0.2 + 3 * mean(posteriors.map((p) => p[cellOf([0, 1], [3, 3], [1, state])])),
  );
  expectClose(
    learned.factors[5].values.slice(3, 6),
    counts.map((count) => count / (3 * mean(counts))),
    1e-5,
  );
});

test("EM finds a hidden cause from symmetric tables", async () => {
  const model = (table) =>
    [..."abcd"]
      .reduce(
        (builder, name) => builder.node(name, ["y", "n"], { parents: ["hidden"], table }),
        new NetworkBuilder().node("hidden", ["p", "q"], { table: [0.5, 0.5] }),
      )
      .build();
  const rows = await draw(model([0.9, 0.1, 0.1, 0.9]), 4000);
  const learned = await learnTables(model([0.5, 0.5, 0.5, 0.5]), rows, { ignore: ["hidden"] });
  expectClose(learned.factors[1].values.toSorted(), [0.1, 0.1, 0.9, 0.9], 0.03);
});

test.for([{}, { score: "bdeu" }, { method: "pc" }])(
  "%o recovers a graph, and obeys what is known",
  async (options) => {
    const truth = sprinkler();
    const complete = await draw(truth, 6000);
    for (const rows of [complete, withHoles(complete, 0.15)]) {
      const learned = await learnNetwork(rows, options);
      expect(pairs(learned.edges)).toEqual(pairs(truth.edges));
      expect(pairs(learned.summary.reversible)).toEqual(["cloudy-rain", "cloudy-sprinkler"]);
      expect(mean(await logLikelihood(learned, complete))).toBeCloseTo(
        mean(await logLikelihood(truth, complete)),
        2,
      );
      expect((await learnNetwork(rows, options)).factors).toEqual(learned.factors);
    }
    const [required, forbidden] = [
      { from: "grass", to: "cloudy" },
      { from: "rain", to: "grass" },
    ];
    const { edges } = await learnNetwork(complete, {
      ...options,
      require: [required],
      forbid: [forbidden],
      maxParents: 1,
    });
    expect(edges).toContainEqual(required);
    expect(edges).not.toContainEqual(forbidden);
    expect(new Set(edges.map(({ to }) => to)).size).toBe(edges.length);
  },
);

test("with perfect tests, PC finds an equivalent graph", async () => {
  const classOf = (parents) => {
    const loose = reversibleEdges(parents).map(String);
    const spell = (edge) => (loose.includes(`${edge}`) ? edge.sort().join("-") : edge.join(">"));
    return parents.flatMap((list, child) => list.map((parent) => spell([parent, child]))).sort();
  };
  for (let seed = 0; seed < 100; seed++) {
    const network = randomNetwork(seed, { type: "bayesian", most: 9 });
    const oracle = (a, b, given) =>
      Number(
        network.separated(
          `v${a}`,
          `v${b}`,
          given.map((at) => `v${at}`),
        ),
      );
    const rules = {
      required: network.sizes.map(() => []),
      isForbidden: () => false,
      maxParents: 9,
    };
    const found = await pcSearch(oracle, rules, { significance: 0.5, depth: 9 }, createTask());
    expect(classOf(found)).toEqual(classOf(parentsOf(network)));
  }
});

test("numbers are cut into intervals, which later rows fall into", async () => {
  const penguins = await readTable(new TextEncoder().encode(penguinsCsv()));
  const warnings = [];
  const learned = await learnNetwork(penguins, {
    bins: 3,
    onWarning: (warning) => warnings.push(warning),
  });
  const { states } = learned.variables[learned.indexOf("body_mass_g")];
  expect(states.join(" ")).toMatch(/^<(\d+) \1\.\.(\d+) >=\2$/);
  expect(warnings.map(({ column }) => column)).toContain("body_mass_g");
  for (const rows of [penguins, penguins.toObjects()]) {
    expect(mean(await logLikelihood(learned, rows))).toBeCloseTo(learned.summary.logLikelihood, 10);
  }
});

test("what cannot be learned is refused, and learning can be cancelled", async () => {
  const [forth, back] = [
    { from: "a", to: "b" },
    { from: "b", to: "a" },
  ];
  for (const [work, message] of [
    [() => learnNetwork([]), /no rows/],
    [() => learnNetwork(TINY, { require: [forth, back] }), /cycle/],
    [
      () => learnNetwork(TINY, { require: [forth], forbid: [forth] }),
      /both required and forbidden/,
    ],
    [() => learnNetwork(TINY, { forbid: [{ from: "a", to: "z" }] }), /"z"/],
    [() => learnNetwork(TINY, { signal: AbortSignal.abort() }), /cancelled/],
    [() => learnTables(sprinkler(), TINY), /"cloudy"/],
    [() => learnTables(sprinkler(), [{ grass: "damp" }]), /"damp"/],
  ]) {
    expect((await failureOf(work)).message).toMatch(message);
  }
});
