import { createRandom } from "@tracta/core";
import { logGamma } from "@tracta/numerics";
import { expect, test } from "vitest";
import { essentialGraph } from "../../src/causal/graphs/essential.js";
import { bdeu } from "../../src/causal/scores/bdeu.js";
import { bge } from "../../src/causal/scores/bge.js";
import { edgeAuroc, effectError, expectedShd } from "../../src/causal.js";
import { allGraphs, edge, linearRows, plainBge, SMALL } from "./support.js";

const columnsOf = (rows, states = []) =>
  rows[0].map((_, at) => ({
    values: Float64Array.from(rows, (row) => row[at]),
    states: states[at],
  }));
const random = createRandom(1);
const STATES = [2, 3, 4, 2];
const labels = Array.from({ length: 200 }, () =>
  STATES.reduce(
    (row, states, at) =>
      row.concat(random.uniform() < 0.6 ? (row[at - 1] ?? 0) % states : random.integer(states)),
    [],
  ),
);

test("BGe has its known values", () => {
  const scores = bge.prepare(columnsOf(SMALL), {});
  expect(scores.logLikelihood(0, [])).toBeCloseTo(-12.595876, 5.9);
  expect(scores.logLikelihood(1, [0])).toBeCloseTo(-9.071476, 5.9);
  expect(scores.logLikelihood(2, [0, 1])).toBeCloseTo(-7.992073, 5.9);
});

test("the walk over subsets gives what the definition gives", () => {
  const rows = linearRows(7, 40, 2);
  const free = [6, 0, 3, 2];
  const table = bge.prepare(columnsOf(rows), {}).subsets(4, [1, 5], free, 5);
  for (const [mask, log] of table.entries()) {
    const parents = [1, 5, ...free.filter((_, bit) => mask & (1 << bit))];
    expect(log).toBeCloseTo(parents.length > 5 ? -Infinity : plainBge(rows).score(4, parents), 9);
  }
});

test("BDeu is the product of each row's predictive probability", () => {
  const table = bdeu
    .prepare(columnsOf(labels, STATES), { priorRows: 3 })
    .subsets(1, [3], [0, 2], 3);
  for (const [mask, log] of table.entries()) {
    const parents = [3, ...[0, 2].filter((_, bit) => mask & (1 << bit))];
    const prior = parents.reduce((rows, parent) => rows / STATES[parent], 3);
    const logs = labels.map((row, at) => {
      const alike = labels
        .slice(0, at)
        .filter((other) => parents.every((parent) => other[parent] === row[parent]));
      return Math.log(
        (alike.filter((other) => other[1] === row[1]).length + prior / 3) / (alike.length + prior),
      );
    });
    expect(log).toBeCloseTo(
      logs.reduce((a, b) => a + b),
      8,
    );
  }
});

test("graphs share an essential graph exactly when they share a score", () => {
  for (const scores of [
    bge.prepare(columnsOf(linearRows(4, 30, 3, 1)), {}),
    bdeu.prepare(columnsOf(labels, STATES), {}),
  ]) {
    const classes = new Map();
    for (const { parents } of allGraphs(4, { score: () => logGamma(1) })) {
      const total = parents.reduce((sum, set, child) => sum + scores.logLikelihood(child, set), 0);
      const key = String(essentialGraph(parents));
      expect(total).toBeCloseTo(classes.get(key) ?? total, 8);
      classes.set(key, total);
    }
    // The number of equivalence classes on four variables.
    expect(classes.size).toBe(185);
  }
});

test("an essential graph is the union of the graphs in its class", () => {
  const unions = new Map();
  for (const { parents } of allGraphs(5, { score: () => 0 })) {
    const key = String(essentialGraph(parents));
    const union = unions.get(key) ?? parents.map(() => parents.map(() => false));
    for (const [to, set] of parents.entries()) for (const from of set) union[from][to] = true;
    unions.set(key, union);
  }
  expect(unions.size).toBe(8782);
  expect([...unions].filter(([key, union]) => key !== String(union))).toEqual([]);
});

test("the metrics count what they should", () => {
  const edges = [0.9, 0.4, 0.4, 0.1].map((probability, at) => ({ ...edge(at, 9), probability }));
  expect(edgeAuroc(edges, [edge(0, 9), edge(1, 9)])).toBe(0.875);
  expect(() => edgeAuroc(edges, [])).toThrow("no true edge");
  const chain = [edge(0, 1), edge(1, 2)];
  expect(expectedShd([[edge(2, 1), edge(1, 0)]], chain)).toBe(0);
  expect(expectedShd([[edge(0, 1), edge(2, 1)], [edge(0, 1)]], chain)).toBe(1.5);
  expect(
    effectError(
      [
        { ...edge(0, 1), effect: 1 },
        { ...edge(1, 0), effect: 1 },
      ],
      [{ ...edge(0, 1), effect: 4 }],
    ),
  ).toBe(5);
});
