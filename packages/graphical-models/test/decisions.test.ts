import { readFileSync } from "node:fs";
import { createRandom, createRegistry, loadModel } from "@tracta/core";
import { expect, test } from "vitest";
import {
  compileNetwork,
  decide,
  formatNetwork,
  graphicalModels,
  Network,
  NetworkBuilder,
  parseNetwork,
} from "../src/index.js";
import { wildcatter } from "./support/diagrams.js";
import { cellOf, enumerate, failureOf, randomNetwork } from "./support/models.js";

/** Some variables of a random network become decisions, each a parent of the next. */
function randomDiagram(seed, spread = 2) {
  const random = createRandom(seed);
  const { variables, factors, parents, sizes } = randomNetwork(seed, {
    type: "bayesian",
    most: 9,
    spread,
  });
  const depthOf = (at) => 1 + Math.max(0, ...parents[at].map(depthOf));
  const chosen = [...variables.keys()]
    .filter(() => random.uniform() < 0.35)
    .sort((a, b) => depthOf(a) - depthOf(b));
  const decisions = chosen.map((variable, at) => ({
    variable,
    parents: [...new Set([...parents[variable], ...chosen.slice(0, at).slice(-1)])],
  }));
  const utilities = Array.from({ length: 1 + random.integer(3) }, (_, at) => {
    const scope = [...random.permutation(sizes.length)].slice(0, random.integer(4));
    const length = scope.reduce((cells, own) => cells * sizes[own], 1);
    return {
      name: `gain ${at}`,
      scope,
      values: Float64Array.from({ length }, () => 200 * random.uniform() - 100),
    };
  });
  const chance = factors.filter((_, at) => !chosen.includes(at));
  return new Network({ type: "bayesian", variables, factors: chance, decisions, utilities });
}

/** Rolls back the whole decision tree. */
function rollBack(diagram, weightOf = () => 1) {
  const { sizes, decisions, utilities, definition } = diagram;
  const seen = decisions.flatMap(({ parents, variable }) => [...parents, variable]);
  const order = [...new Set([...seen, ...sizes.keys()])];
  const states = [];
  const entry = ({ scope, values }) => values[cellOf(scope, sizes, states)];
  function visit(depth) {
    if (depth === order.length) {
      const mass = definition.factors.reduce(
        (product, own) => product * entry(own),
        weightOf(states),
      );
      return [mass, mass * utilities.reduce((sum, own) => sum + entry(own), 0)];
    }
    const branches = Array.from({ length: sizes[order[depth]] }, (_, state) => {
      states[order[depth]] = state;
      return visit(depth + 1);
    });
    return decisions.some(({ variable }) => variable === order[depth])
      ? branches.reduce((a, b) => (b[1] > a[1] ? b : a))
      : branches.reduce((a, b) => [a[0] + b[0], a[1] + b[1]]);
  }
  const [mass, worth] = visit(0);
  return worth / mass;
}

test("the wildcatter tests, and drills unless the result is diffuse", async () => {
  const { expectedUtility, policy } = await decide(wildcatter().build());
  expect(expectedUtility).toBeCloseTo(22.5, 12);
  expect(policy.test).toEqual([
    { given: {}, choose: "yes", regrets: { yes: 0, no: expect.closeTo(2.5, 12) } },
  ]);
  expect(
    policy.drill.map(({ given, choose }) => `${given.test} ${given.result} ${choose}`),
  ).toEqual(["yes closed yes", "yes open yes", "yes diffuse no", "no none yes"]);
});

test("random diagrams are worth what their decision trees are, and their policies earn it", async () => {
  for (let seed = 0; seed < 300; seed++) {
    const diagram = randomDiagram(seed, seed % 5 === 0 ? 500 : 2);
    const { expectedUtility, network, policy } = await decide(diagram);
    expect(expectedUtility, `seed ${seed}`).toBeCloseTo(rollBack(diagram), 9);
    const { over } = enumerate(network);
    const earned = diagram.utilities.flatMap(({ scope, values }) =>
      over(scope).map((share, cell) => share * values[cell]),
    );
    expect(earned.reduce((a, b) => a + b)).toBeCloseTo(expectedUtility, 9);
    for (const row of await network.sample(3, { seed })) {
      for (const [name, rows] of Object.entries(policy)) {
        const met = rows.filter(({ given }) =>
          Object.entries(given).every(([own, state]) => row[own] === state),
        );
        expect(met.map(({ choose }) => choose)).toEqual([row[name]]);
      }
    }
  }
});

test("evidence counts for every decision, and a decision that is given is made", async () => {
  const diagram = wildcatter().build();
  const hunch = [1, 0.2, 0.1];
  const weights = { dry: 1, wet: 0.2, soaking: 0.1 };
  const { expectedUtility } = await decide(diagram, { given: { oil: { weights } } });
  expect(expectedUtility).toBeCloseTo(
    rollBack(diagram, (states) => hunch[states[0]]),
    12,
  );
  const later = await decide(diagram, { given: { test: "yes", result: "closed" } });
  expect(later.expectedUtility).toBeCloseTo(77.5, 12);
  expect(Object.keys(later.policy)).toEqual(["drill"]);
  expect((await decide(diagram, { do: { drill: "yes" } })).policy.test[0].choose).toBe("no");
});

test("a decision that is set passes on what it knew", async () => {
  const diagram = new NetworkBuilder()
    .node("coin", ["h", "t"], { table: [0.5, 0.5] })
    .decision("wait", ["yes", "no"], { parents: ["coin"] })
    .decision("call", ["h", "t"], { parents: ["wait"] })
    .utility("win", { parents: ["coin", "call"], table: ({ coin, call }) => Number(coin === call) })
    .build();
  expect((await decide(diagram, { do: { wait: "no" } })).expectedUtility).toBe(1);
});

test("two thousand findings do not underflow", async () => {
  const builder = new NetworkBuilder().node("ill", ["yes", "no"], { table: [0.3, 0.7] });
  const given = {};
  for (let at = 0; at < 2000; at++) {
    builder.node(`sign${at}`, ["a", "b"], { parents: ["ill"], table: [0.9, 0.1, 0.1, 0.9] });
    given[`sign${at}`] = "ab"[at % 2];
  }
  builder
    .decision("treat", ["yes", "no"])
    .utility("gain", { parents: ["treat", "ill"], table: [10, -1, 0, 0] });
  expect((await decide(builder.build(), { given })).expectedUtility).toBeCloseTo(2.3, 9);
});

test.each(["net", "xmlbif"])("diagrams come back from %s", async (format) => {
  for (const diagram of [
    wildcatter().build(),
    ...[1, 2, 3, 4, 5, 6].map((seed) => randomDiagram(seed)),
  ]) {
    expect(await parseNetwork(await formatNetwork(diagram, { format }))).toEqual(diagram);
  }
});

test("a saved diagram with a noisy node stays readable", async () => {
  const registry = createRegistry([graphicalModels()]);
  const diagram = wildcatter()
    .noisyOr(
      "spill",
      { absent: "no", present: "yes" },
      { causes: { drill: { yes: 0.1 }, oil: { soaking: 0.05 } }, leak: 0.01 },
    )
    .build();
  const saved = readFileSync(new URL("fixtures/network-3.tracta", import.meta.url));
  expect(await loadModel(saved, { registry })).toEqual(diagram);
  expect(await loadModel(diagram.toBytes(), { registry })).toEqual(diagram);
});

const UMBRELLA = `net { node_size = (80 40); }
utility comfort { label = ""; position = (10 20); }
decision umbrella { states = ("take" "leave"); }
discrete node sky { states = ("rain" "sun"); }
potential (umbrella | sky) { data = ((1 1) (1 1)); }
potential (sky) { data = (0.25 0.75); }
potential (comfort | sky umbrella) { data = ((70 -10) (20 100)); }
`;

test("a diagram in Hugin's own layout is read", async () => {
  expect((await decide(await parseNetwork(UMBRELLA))).expectedUtility).toBeCloseTo(92.5, 12);
});

test("what cannot be solved is refused by name", async () => {
  const diagram = wildcatter().build();
  const edited = (from, to) => () => parseNetwork(UMBRELLA.replace(from, to));
  const wide = new NetworkBuilder().node("cause", ["a", "b"], { table: [0.5, 0.5] });
  const signs = Array.from({ length: 40 }, (_, at) => `sign${at}`);
  for (const sign of signs)
    wide.node(sign, ["a", "b"], { parents: ["cause"], table: [0.9, 0.1, 0.2, 0.8] });
  wide
    .decision("act", ["a", "b"], { parents: signs })
    .utility("gain", { parents: ["act", "cause"], table: [1, 0, 0, 1] });
  const cases = [
    [
      edited("(sky) { data = (0.25 0.75); }", "(sky | umbrella) {}"),
      /Line \d.*"sky".*"umbrella".*cycle/,
    ],
    [
      edited("umbrella | sky", "umbrella | comfort"),
      /Line 5.*utility "comfort" is a parent of "umbrella"/,
    ],
    [
      edited("discrete node", 'decision hat { states = ("on"); } node'),
      /"hat" and "umbrella" are in no order/,
    ],
    [edited("(20 100)", "(20)"), /Line 7.*"comfort" has 3 entries, but needs 4/],
    [
      () => wildcatter().decision("sell", ["yes"], { parents: ["profit"] }),
      /"profit" is a parent of "sell"/,
    ],
    [() => decide(diagram, { given: { result: "open" } }), /"result" cannot be known yet.*"test"/],
    [() => decide(diagram, { given: { test: "no", result: "open" } }), /impossible/],
    [() => decide(randomNetwork(1, { type: "bayesian" })), /no utility/],
    [() => decide(wide.build()), /tables of [\d.e+]+ cells/],
    [() => compileNetwork(diagram), /influence diagram.*decide/],
    [() => diagram.sample(1), /influence diagram/],
    [() => formatNetwork(diagram, { format: "bif" }), /no decisions or utilities/],
  ];
  for (const [work, message] of cases) expect((await failureOf(work)).message).toMatch(message);
});
