// Slow: it enumerates graphs, and runs chains.
import { createRandom, createTask, decodeModelFile } from "@tracta/core";
import { logSumExp, range, sigmoid, sumOf } from "@tracta/numerics";
import { goodnessOfFit } from "@tracta/testing";
import { expect, test } from "vitest";
import { scoreGradient, walksOf } from "../../src/causal/orders/dibs.js";
import { mcmc } from "../../src/causal/orders/oracles.js";
import { wholeProblem } from "../../src/causal/orders/orders.js";
import { decodeContents } from "../../src/causal/storage.js";
import { coverage } from "../../src/causal.js";
import {
  allGraphs,
  asRows,
  discover,
  edge,
  failure,
  given,
  keyOf,
  linearRows,
  pair,
  plainBge,
  SMALL,
} from "./support.js";

const raw = (data, options = {}) => discover(data, { standardize: false, ...options });
const contentsOf = (posterior) => decodeContents(decodeModelFile(posterior.toBytes()));

/** Folds a circuit from its leaves up. */
function fold({ starts, variables, firsts, seconds }, leaf, sum) {
  const results = [];
  for (const [node, variable] of variables.entries()) {
    const splits = [...firsts.slice(starts[node], starts[node + 1])].map((first, at) => [
      results[first],
      results[seconds[starts[node] + at]],
    ]);
    results.push(splits.length > 0 ? sum(splits) : leaf(variable));
  }
  return results.at(-1);
}
const ordersOf = (posterior) =>
  fold(
    contentsOf(posterior).circuit,
    (variable) => [[variable]],
    (splits) =>
      splits.flatMap(([heads, tails]) =>
        heads.flatMap((head) => tails.map((tail) => [...head, ...tail])),
      ),
  );

function randomKnowledge(size, random) {
  const some = () =>
    Array.from({ length: random.integer(3) }, () => edge(...random.permutation(size)));
  return { require: some(), forbid: some() };
}

async function expectAnswers(posterior, graphs, knowledge, heldOut) {
  const { kept, logTotal, mean } = given(graphs, knowledge);
  if (kept.length === 0) {
    expect(await posterior.probability(knowledge)).toBe(0);
    return expect(await failure(posterior.edges(knowledge))).toMatch(/^impossible-evidence/);
  }
  expect(Math.log(await posterior.probability(knowledge))).toBeCloseTo(
    logTotal - given(graphs).logTotal,
    9,
  );
  const effects = await posterior.effects(knowledge);
  for (const [at, found] of (await posterior.edges(knowledge)).entries()) {
    const [from, to] = [found.from, found.to].map((name) => Number(name.slice(1)));
    expect(found.probability).toBeCloseTo(
      mean(({ parents }) => parents[to].includes(from)),
      9,
    );
    expect(effects[at].meanEffect).toBeCloseTo(
      mean((graph) => graph.effects[to][from]),
      9,
    );
  }
  const best = await posterior.bestGraph(knowledge);
  const top = kept.reduce((most, { log }) => Math.max(most, log), -Infinity);
  expect(best.logProbability).toBeCloseTo(top - logTotal, 9);
  expect(
    kept.find(({ parents }) => parents.join("|") === keyOf(best.edges, best.order.length)).log,
  ).toBeCloseTo(top, 9);
  if (!heldOut) return;
  const { score } = plainBge(heldOut);
  const expected = mean(({ parents }) =>
    parents.reduce((sum, set, child) => sum + score(child, set), 0),
  );
  expect(await posterior.heldOutLogLikelihood(asRows(heldOut), knowledge)).toBeCloseTo(expected, 8);
}

test.for(["exact", "trust"])("%s has the known answers on three variables", async (method) => {
  const posterior = await raw(SMALL, { method });
  expect(posterior.summary.logNormalizer).toBeCloseTo(-27.209758, 5.9);
  const [edges, effects] = [await posterior.edges(), await posterior.effects()];
  for (const [from, to, probability] of [
    [0, 1, 0.446067],
    [1, 0, 0.553482],
    [0, 2, 0.277409],
    [2, 1, 0.199286],
  ])
    expect(pair(edges, from, to).probability).toBeCloseTo(probability, 5.9);
  for (const [from, to, effect] of [
    [0, 1, 0.766548],
    [0, 2, 0.132386],
    [2, 0, 0.261913],
  ])
    expect(pair(effects, from, to).meanEffect).toBeCloseTo(effect, 5.9);
});

test.for(["exact", "trust"])(
  "%s gives the effect in the direction that it names",
  async (method) => {
    const random = createRandom(1);
    const rows = Array.from({ length: 500 }, () => {
      const dose = random.normal();
      const level = 3 * dose + random.normal();
      return { dose, level, relief: level + random.normal() };
    });
    const posterior = await discover(rows, { method });
    const effects = await posterior.effects();
    for (const edge of [
      { from: "dose", to: "level" },
      { from: "level", to: "dose" },
    ]) {
      const isIt = ({ from, to }) => from === edge.from && to === edge.to;
      const given = (await posterior.effects({ require: [edge] })).find(isIt);
      expect(effects.find(isIt).effect).toBeCloseTo(given.meanEffect, 1);
      expect(effects.find(isIt).meanEffect).toBeLessThan(0.9 * given.meanEffect);
    }
  },
);

test.for([4, 5])("on %i variables every answer matches enumeration", async (size) => {
  const [data, random] = [linearRows(size, 25, size), createRandom(size)];
  const graphs = allGraphs(size, plainBge(data));
  for (const method of ["exact", "trust"]) {
    const posterior = await raw(data, { method });
    expect(posterior.summary.logNormalizer).toBeCloseTo(given(graphs).logTotal, 9);
    await expectAnswers(posterior, graphs, {}, size === 4 && linearRows(4, 9, 8));
    for (let trial = 0; trial < 24 / (size === 4 ? 1 : 8); trial++)
      await expectAnswers(posterior, graphs, randomKnowledge(size, random));
    const knowledge = { require: [edge(3, 0)], forbid: [edge(1, 2)] };
    const told = await raw(data, { method, ...knowledge });
    await expectAnswers(told, given(graphs, knowledge).kept, { require: [edge(2, 3)] });
    expect(pair(await told.edges(), 3, 0).probability).toBe(1);
    expect(pair(await told.edges(), 1, 2).probability).toBe(0);
  }
});

test.for(["mcmc", "dibs", "exact", "enumeration", "random"])(
  "with few splits from %s, answers match those of the covered orders",
  async (oracle) => {
    const [data, random] = [linearRows(5, 25, 1), createRandom(2)];
    const posterior = await raw(data, { oracle, splits: [3, 2] });
    const orders = ordersOf(posterior);
    expect(new Set(orders.map(String)).size).toBe(orders.length);
    const graphs = allGraphs(5, plainBge(data), orders);
    expect(posterior.summary.logNormalizer).toBeCloseTo(given(graphs).logTotal, 9);
    const trials = Array.from({ length: 12 }, () => randomKnowledge(5, random));
    for (const knowledge of trials) await expectAnswers(posterior, graphs, knowledge);
    expect(await coverage(posterior, trials)).toBe(
      trials.filter((trial) => given(graphs, trial).kept.length > 0).length / 12,
    );
  },
);

test("the gradients of DiBS are those of the enumerated score, and of the measure of cycles", async () => {
  const problem = wholeProblem(contentsOf(await raw(linearRows(3, 6, 1))).families);
  const logits = [0, 0.4, -1, 0.2, 0, 1.1, -0.5, 0.7, 0];
  const chances = (values) =>
    Float64Array.from(values, (logit, cell) => (cell % 4 ? sigmoid(logit) : 0));
  const slope = (of, values, cell) =>
    (of(values.with(cell, values[cell] + 1e-5)) - of(values.with(cell, values[cell] - 1e-5))) /
    2e-5;
  const score = (values) =>
    sumOf(
      problem.logSums.map((table, child) => {
        const cells = range(3).map((parent) => 3 * child + parent);
        const edges = chances(values);
        const logChance = (mask) =>
          sumOf(
            cells.map((cell) =>
              Math.log(mask & problem.bits[cell] ? edges[cell] : 1 - edges[cell]),
            ),
          );
        return logSumExp(table.map((log, mask) => log + logChance(mask)));
      }),
    );
  const cycles = (edges) => {
    const step = (from, to) => edges[3 * from + to] / 3 + Number(from === to);
    const walks = range(27).map((code) => [
      code % 3,
      Math.floor(code / 3) % 3,
      Math.floor(code / 9),
    ]);
    return sumOf(walks.map(([a, b, c]) => step(a, b) * step(b, c) * step(c, a))) - 3;
  };
  const edges = chances(logits);
  const drawn = scoreGradient(problem, edges, createRandom(1), 100_000);
  for (const cell of range(9)) {
    expect(drawn[cell]).toBeCloseTo(slope(score, logits, cell), 1.7);
    expect(walksOf(edges, 3)[3 * (cell % 3) + Math.floor(cell / 3)]).toBeCloseTo(
      slope(cycles, edges, cell),
      8,
    );
  }
});

test("the oracles agree on the best splits, below the root too", async () => {
  const data = linearRows(8, 60, 4);
  const bound = async (oracle) =>
    (await raw(data, { oracle, splits: [5, 2] })).summary.logNormalizer;
  const exact = await bound("exact");
  expect(await bound("enumeration")).toBeCloseTo(exact, 9);
  expect(await bound("mcmc")).toBeCloseTo(exact, 0.7);
  expect(await bound("dibs")).toBeGreaterThan(exact - 1);
  expect(await bound("random")).toBeLessThan(exact - 1);
  const problem = wholeProblem(contentsOf(await raw(data, { require: [edge(7, 0)] })).families);
  const splits = await mcmc.splits(problem, {
    count: 70,
    depth: 1,
    random: createRandom(1),
    task: createTask(),
  });
  expect(splits.filter((first) => first.includes(0) && !first.includes(7))).toEqual([]);
});

test("MCMC finds the exact edge probabilities, with knowledge too", async () => {
  const data = linearRows(9, 60, 5);
  for (const knowledge of [{}, { require: [edge(6, 1), edge(1, 4)] }]) {
    const exact = await (await raw(data, knowledge)).edges();
    const sampled = await (await raw(data, { method: "mcmc", ...knowledge })).edges();
    expect(
      Math.max(...exact.map((one, at) => Math.abs(one.probability - sampled[at].probability))),
    ).toBeLessThan(0.03);
  }
});

test("Adam approaches the closed form, and never passes it", async () => {
  const [data, bounds] = [linearRows(6, 30, 6), []];
  const best = (await raw(data, { method: "trust" })).summary.logNormalizer;
  const learned = await raw(data, {
    weights: "adam",
    onProgress: ({ metrics }) => metrics && bounds.push(metrics.elbo),
  });
  expect(bounds[0]).toBeLessThan(best - 0.5);
  expect(Math.max(...bounds)).toBeLessThanOrEqual(best + 1e-9);
  expect(learned.summary.logNormalizer).toBeCloseTo(best, 1.5);
});

test.for([
  [4, [3, 2], 45, 12],
  [16, [64, 16, 6, 2], 374_976, 5_435_817_984],
])(
  "unshared, a circuit over %i variables has its known size",
  async ([size, splits, edges, orders]) => {
    const { circuit } = contentsOf(
      await raw(linearRows(size, 20, 1), { oracle: "random", splits, candidates: 3 }),
    );
    expect(
      fold(
        circuit,
        () => 0,
        (pairs) => pairs.reduce((sum, [a, b]) => sum + 3 + a + b, 0),
      ),
    ).toBe(edges);
    expect(
      fold(
        circuit,
        () => 1,
        (pairs) => pairs.reduce((sum, [a, b]) => sum + a * b, 0),
      ),
    ).toBe(orders);
  },
);

test.for(["exact", "trust"])(
  "graphs drawn from %s follow the posterior and the knowledge",
  async (method) => {
    const data = linearRows(4, 12, 7);
    const posterior = await raw(data, { method });
    for (const knowledge of [{}, { require: [edge(2, 0)], forbid: [edge(0, 1)] }]) {
      const { kept, chances } = given(allGraphs(4, plainBge(data)), knowledge);
      const singly = [];
      for (let seed = 0; seed < 3000; seed++)
        singly.push(...(await posterior.sample(1, { ...knowledge, seed })));
      for (const graphs of [singly, await posterior.sample(20_000, knowledge)]) {
        const counts = new Map(kept.map(({ parents }) => [parents.join("|"), 0]));
        for (const graph of graphs) counts.set(keyOf(graph, 4), counts.get(keyOf(graph, 4)) + 1);
        expect(counts.size).toBe(kept.length);
        expect(goodnessOfFit([...counts.values()], chances).pValue).toBeGreaterThan(1e-3);
      }
    }
  },
);

test("rare knowledge keeps its precision where scores span thousands of nats", async () => {
  const data = linearRows(4, 2000, 3, 1);
  const graphs = allGraphs(4, plainBge(data));
  const knowledge = { forbid: [edge(0, 1), edge(1, 0), edge(2, 3), edge(3, 2)] };
  const { mean, logTotal } = given(graphs, knowledge);
  expect(logTotal - given(graphs).logTotal).toBeLessThan(-40);
  const edges = await (await raw(data)).edges(knowledge);
  expect(pair(edges, 0, 2).probability).toBeCloseTo(
    mean(({ parents }) => parents[2].includes(0)),
    8,
  );
});

test("beyond 32 variables a chain is found, and its effects multiply", async () => {
  const random = createRandom(1);
  const data = Array.from({ length: 400 }, () =>
    Array.from({ length: 39 }).reduce(
      (row) => [...row, 0.8 * row.at(-1) + random.normal()],
      [random.normal()],
    ),
  );
  const require = Array.from({ length: 6 }, (_, at) => edge(30 + at, 31 + at));
  const posterior = await discover(data, { candidates: 4, splits: [2, 2, 1, 1], require });
  expect(posterior.summary.method).toBe("trust");
  const edges = await posterior.edges();
  for (let at = 0; at < 39; at++)
    expect(
      pair(edges, at, at + 1).probability + pair(edges, at + 1, at).probability,
    ).toBeGreaterThan(0.95);
  expect(pair(await posterior.effects(), 31, 34).effect).toBeCloseTo(0.8 ** 3, 0.7);
  expect(await failure(posterior.edges({ require: [edge(39, 0)] }))).toMatch(
    /"x39" -> "x0" has no support.*candidate/,
  );
});
