import { createRandom, createTask } from "@tracta/core";
import { toTable } from "@tracta/data";
import { logSumExp, minimize, sigmoid, softmax } from "@tracta/numerics";
import { expectClose } from "@tracta/testing";
import { describe, expect, test } from "vitest";
import { agreementOf } from "../src/communities/agreement.js";
import { activitiesOf, bestRates, boundOf, tally, weightsOf } from "../src/communities/beliefs.js";
import { PairwiseUpdater } from "../src/communities/pairwise.js";
import { findCommunities, loadCommunities, sampleBlockModel, toGraph } from "../src/communities.js";
import { listen, QUIET, sum, upTo } from "./support/close.js";

const RATES = { within: 0.6, between: 0.25 };
const linked = (graph, a, b) => graph.neighbours(graph.nodes[a]).includes(graph.nodes[b]);

function start(graph, priors, seed, staged = 10, activities = undefined) {
  const [random, size, classes] = [createRandom(seed), graph.nodes.length, priors.length];
  const setting = {
    graph,
    size,
    classes,
    activities,
    logPriors: Float64Array.from(priors, Math.log),
  };
  const marginals = new Float64Array(size * classes).map(() => random.normal());
  for (const node of upTo(size)) softmax(marginals.subarray(node * classes, (node + 1) * classes));
  const order = random.permutation(size);
  return {
    setting,
    marginals,
    order,
    updater: new PairwiseUpdater(setting, marginals, order, staged, createTask()),
  };
}

function logJoint(graph, priors, labels, { within, between } = RATES) {
  const pairs = labels.flatMap((own, a) =>
    upTo(a).map((b) => {
      const rate = own === labels[b] ? within : between;
      return Math.log(linked(graph, a, b) ? rate : 1 - rate);
    }),
  );
  return sum(pairs) + sum(labels.map((label) => Math.log(priors[label])));
}

describe.each([[[0.7, 0.3]], [[0.2, 0.5, 0.3]]])(
  "six nodes with priors %j, against enumeration",
  async (priors) => {
    const { graph } = sampleBlockModel({ sizes: [3, 3], ...RATES, seed: 4 });
    const classes = priors.length;
    const labelings = upTo(classes ** 6).map((code) =>
      upTo(6).map((at) => Math.floor(code / classes ** at) % classes),
    );
    const { setting, marginals, order, updater } = start(graph, priors, 2);
    await updater.update({ within: 0.8, between: 0.1 });
    const tables = upTo(3).map((pair) =>
      updater.logits.slice(pair * classes ** 2, (pair + 1) * classes ** 2),
    );
    for (const table of tables) softmax(table);
    const cellOf = (labels, pair) =>
      labels[order[2 * pair + 1]] * classes + labels[order[2 * pair]];
    const weightOf = (labels, skip = -1) =>
      tables.reduce(
        (product, table, pair) => (pair === skip ? product : product * table[cellOf(labels, pair)]),
        1,
      );
    const bound = (rates) =>
      sum(
        labelings.map(
          (labels) =>
            weightOf(labels) *
            (logJoint(graph, priors, labels, rates) - Math.log(weightOf(labels))),
        ),
      );
    const counts = tally(setting, marginals, updater.coupling());

    test("the bound is the enumerated one, and below the evidence", () => {
      expect(boundOf(counts, RATES)).toBeCloseTo(bound(RATES), 11);
      expect(boundOf(counts, RATES)).toBeLessThan(
        logSumExp(labelings.map((labels) => logJoint(graph, priors, labels))),
      );
    });

    test("the rates maximise it", async () => {
      const at = ([a, b]) => -boundOf(counts, { within: sigmoid(a), between: sigmoid(b) });
      const { point } = await minimize(
        ([a, b], gradient) => {
          gradient.set([
            (at([a + 1e-5, b]) - at([a - 1e-5, b])) / 2e-5,
            (at([a, b + 1e-5]) - at([a, b - 1e-5])) / 2e-5,
          ]);
          return at([a, b]);
        },
        [0, 0],
        { tolerance: 0 },
      );
      const best = bestRates(counts);
      expectClose(point.map(sigmoid), [best.within, best.between], 1e-7);
      expect(boundOf(counts, best)).toBeCloseTo(bound(best), 11);
    });

    test("each logit is a difference of expected log joints", () => {
      const clamped = (pair, cell) =>
        sum(
          labelings
            .filter((labels) => cellOf(labels, pair) === cell)
            .map((labels) => weightOf(labels, pair) * logJoint(graph, priors, labels)),
        );
      for (let cell = 1; cell < classes ** 2; cell++) updater.setLogit(cell, RATES);
      expectClose(
        updater.logits,
        upTo(3).flatMap((pair) =>
          upTo(classes ** 2).map((cell) => clamped(pair, cell) - clamped(pair, 0)),
        ),
        1e-12,
      );
    });
  },
);

test("pair by pair, the bound rises to a point that the stages keep", async () => {
  const { graph } = sampleBlockModel({ sizes: [9, 8, 8], ...RATES });
  const { setting, marginals, updater } = start(graph, [0.2, 0.5, 0.3], 1, 0);
  for (let [iteration, before] = [0, -Infinity]; iteration < 300; iteration++) {
    await updater.update(RATES);
    const bound = boundOf(tally(setting, marginals, updater.coupling()), RATES);
    expect(bound).toBeGreaterThan(before - 1e-10);
    before = bound;
  }
  const reached = updater.logits.slice();
  for (let cell = 1; cell < 9; cell++) updater.setLogit(cell, RATES);
  expectClose(updater.logits, reached, 1e-8);
});

test.each([0, 10])(
  "with degrees, the bound is the enumerated one of Poisson edges (%i staged)",
  async (staged) => {
    const { graph } = sampleBlockModel({ sizes: [3, 3], ...RATES, seed: 4 });
    const [priors, activities] = [[0.2, 0.5, 0.3], activitiesOf(graph)];
    const rates = {
      within: 0.9,
      between: 0.2,
      own: staged ? undefined : Float64Array.of(0.7, 1.4, 0.9),
    };
    const { setting, marginals, order, updater } = start(graph, priors, 2, staged, activities);
    for (let iteration = 0; iteration < 200; iteration++) await updater.update(rates);
    const tables = upTo(3).map((pair) => updater.logits.slice(9 * pair, 9 * pair + 9));
    for (const table of tables) softmax(table);
    const joint = (labels) =>
      sum(
        labels.flatMap((own, a) => [
          Math.log(priors[own]),
          ...upTo(a).map((b) => {
            const rate = own === labels[b] ? (rates.own?.[own] ?? rates.within) : rates.between;
            const mean = rate * activities[a] * activities[b];
            return (linked(graph, a, b) ? Math.log(mean) : 0) - mean;
          }),
        ]),
      );
    let bound = 0;
    const clamped = new Float64Array(9);
    for (const code of upTo(3 ** 6)) {
      const labels = upTo(6).map((at) => Math.floor(code / 3 ** at) % 3);
      const cells = upTo(3).map(
        (pair) => 3 * labels[order[2 * pair + 1]] + labels[order[2 * pair]],
      );
      const others = tables[1][cells[1]] * tables[2][cells[2]];
      const weight = tables[0][cells[0]] * others;
      bound += weight * (joint(labels) - Math.log(weight));
      clamped[cells[0]] += others * joint(labels);
    }
    expect(boundOf(tally(setting, marginals, updater.coupling()), rates)).toBeCloseTo(bound, 10);
    softmax(clamped);
    expectClose(tables[0], clamped, 1e-8);
  },
);

/** A quarter of the nodes have seven times the degree of the others, in every community. */
function withHubs(sizes, seed) {
  const random = createRandom(seed);
  const labels = sizes.flatMap((size, label) => upTo(size).map(() => label));
  const activities = labels.map(() => (random.uniform() < 0.25 ? 3 : 0.4));
  const pairs = labels.flatMap((own, a) =>
    upTo(a)
      .filter(
        (b) =>
          random.uniform() < activities[a] * activities[b] * (own === labels[b] ? 0.11 : 0.025),
      )
      .map((b) => [a, b]),
  );
  const graph = toGraph(pairs);
  return { graph, labels: graph.nodes.map((name) => labels[name]) };
}

test.each(["pairwise", "mean-field", "belief-propagation"])(
  "hubs form no community under %s",
  async (method) => {
    const { graph, labels } = withHubs([200, 200], 1);
    const find = (options) => findCommunities(graph, { ...QUIET, method, ...options });
    expect((await find({})).compare(labels).nmi).toBeGreaterThan(0.9);
    expect((await find({ degreeCorrection: false })).count).toBeGreaterThan(2);
  },
);

test.each([[[80, 80]], [[120, 60, 30]], [[40, 50, 60, 40, 30]], [upTo(11).map(() => 30)]])(
  "the number of communities of sizes %j is chosen, with rising progress",
  async (sizes) => {
    const { graph, labels } = sampleBlockModel({ sizes, within: 0.4, between: 0.015, seed: 2 });
    const fractions = [];
    const found = await findCommunities(graph, {
      onProgress: ({ fraction }) => fractions.push(fraction),
    });
    expect(found.count).toBe(sizes.length);
    expect(found.compare(labels).nmi).toBeGreaterThan(0.98);
    expect(fractions).toEqual(fractions.toSorted((a, b) => a - b));
  },
);

test("on small graphs, no more communities are chosen than have members", async () => {
  for (const seed of upTo(40)) {
    const sizes = upTo(2 + (seed % 2)).map(() => 5 + (seed % 5));
    const { graph } = sampleBlockModel({ sizes, within: 0.95, between: 0.02, seed });
    const found = await findCommunities(graph, QUIET);
    expect([seed, found.count, new Set(found.labels).size]).toEqual([
      seed,
      sizes.length,
      sizes.length,
    ]);
  }
});

test("a complete graph is one community, which saves and loads", async () => {
  const found = await findCommunities(
    sampleBlockModel({ sizes: [12], within: 1, between: 0 }).graph,
    QUIET,
  );
  expect([found.count, found.members(0).length]).toEqual([1, 12]);
  expect((await loadCommunities(found.toBytes())).count).toBe(1);
});

test("weights alone tell the number of communities of a complete graph", async () => {
  const random = createRandom(3);
  const edges = upTo(45).flatMap((a) =>
    upTo(a).map((b) => ({
      from: a,
      to: b,
      weight: Math.exp(random.normal() + 2 * Number(a % 3 === b % 3)),
    })),
  );
  const graph = toGraph(toTable(edges), QUIET);
  const found = await findCommunities(graph);
  expect(found.compare(graph.nodes.map((name) => name % 3)).nmi).toBeCloseTo(1, 9);
});

test("two nodes have their exact posterior after one iteration", async () => {
  const [graph, priors] = [toGraph([["a", "b"]]), [0.7, 0.3]];
  const { updater } = start(graph, priors, 1);
  await updater.update(RATES);
  const exact = [
    [0, 0],
    [1, 0],
    [0, 1],
    [1, 1],
  ].map((labels) => logJoint(graph, priors, labels));
  expectClose(
    updater.logits,
    exact.map((value) => value - exact[0]),
    1e-13,
  );
});

test("the sparse updates for any number of classes equal the dense ones for two", async () => {
  const rates = { within: 0.2, between: 0.1 };
  const { gain, cost } = weightsOf(rates);
  const [t, lambda] = [gain / 2, cost / gain];
  expectClose([t, lambda], [0.405465, 0.145244], 1e-6);
  const { graph } = sampleBlockModel({ sizes: [20, 21], within: 0.5, between: 0.1 });
  const { marginals, order, updater } = start(graph, [0.6, 0.4], 3);
  const u = upTo(41).map((node) => marginals[2 * node + 1]);
  const centred = (a, b) => Number(linked(graph, a, b)) - lambda;
  const field = (node, partner) =>
    4 *
      t *
      sum(
        u.map((share, other) =>
          other === node || other === partner ? 0 : centred(node, other) * (share - 0.5),
        ),
      ) +
    Math.log(0.4 / 0.6);
  const logits = upTo(20).map(() => new Float64Array(4));
  for (let iteration = 0; iteration < 3; iteration++) {
    for (const stage of [1, 2, 3]) {
      for (const [pair, own] of logits.entries()) {
        const [i, j] = order.subarray(2 * pair);
        own[stage] = [
          field(i, j) - 2 * t * centred(i, j),
          field(j, i) - 2 * t * centred(i, j),
          field(i, j) + field(j, i),
        ][stage - 1];
      }
      for (const [pair, own] of logits.entries()) {
        const table = own.slice();
        softmax(table);
        [u[order[2 * pair]], u[order[2 * pair + 1]]] = [table[1] + table[3], table[2] + table[3]];
      }
    }
    u[order[40]] = sigmoid(field(order[40], -1));
    await updater.update(rates);
    expectClose(
      marginals.filter((_, cell) => cell % 2),
      u,
      1e-12,
    );
  }
});

test.each(["pairwise", "mean-field", "belief-propagation", "spectral"])(
  "%s finds four unequal communities and their rates",
  async (method) => {
    const { graph, labels } = sampleBlockModel({
      sizes: [90, 150, 120, 61],
      within: 0.3,
      between: 0.02,
      seed: 5,
    });
    const found = await findCommunities(graph, { communities: 4, method, truth: labels });
    expect(upTo(4).map((label) => found.members(label).length)).toEqual([150, 120, 90, 61]);
    expectClose([found.summary.within, found.summary.between], [0.3, 0.02], 0.01);
    expect(found.summary).toMatchObject({ converged: true, collapsed: false });
    expect(found.summary.trace.at(-1).nmi).toBeCloseTo(1, 9);
    expect(sum(found.probabilitiesOf("7"))).toBeCloseTo(1, 12);
    expect((await loadCommunities(found.toBytes())).probabilities).toEqual(found.probabilities);
  },
);

test("pairs recover from a start on which mean field collapses, with logits in the hundreds", async () => {
  const rates = { within: 0.5, between: 0.01 };
  const { graph, labels } = sampleBlockModel({ sizes: [400, 400], ...rates, seed: 9 });
  const { options, told } = listen();
  const run = (method) =>
    findCommunities(graph, { ...options, rates, method, start: { constant: 0 }, seed: 1 });
  expect((await run("pairwise")).compare(labels).error).toBeLessThan(1e-6);
  expect((await run("mean-field")).summary.collapsed).toBe(true);
  expect(told()).toMatch(/^collapsed/);
});

test("a graph without communities gets a warning and finite numbers, and restarts keep the best bound", async () => {
  const { graph } = sampleBlockModel({ sizes: [300], within: 0.1, between: 0 });
  const run = (options) =>
    findCommunities(graph, { ...QUIET, start: "dirichlet", iterations: 60, ...options });
  const [one, four] = [await run({}), await run({ restarts: 4 })];
  const { options, told } = listen();
  await findCommunities(graph, options);
  expect(told()).toMatch(/collapsed|weak/);
  expect(four.summary.elbo).toBeGreaterThanOrEqual(one.summary.elbo);
  const complete = await findCommunities(
    sampleBlockModel({ sizes: [6], within: 1, between: 0 }).graph,
    QUIET,
  );
  expect(
    [...one.probabilities, ...complete.probabilities, complete.summary.elbo].every(Number.isFinite),
  ).toBe(true);
});

test("unconnected parts become communities, with a notice", async () => {
  const { graph, labels } = sampleBlockModel({ sizes: [8, 8, 8], within: 1, between: 0 });
  const { options, told } = listen();
  expect(
    (await findCommunities(graph, { ...options, communities: 3 })).compare(labels).error,
  ).toBeLessThan(1e-6);
  expect(told()).toMatch(/3 unconnected parts/);
});

test("the error is the least over all relabellings", () => {
  const random = createRandom(1);
  const orders = upTo(256)
    .map((code) => upTo(4).map((at) => (code >> (2 * at)) & 3))
    .filter((order) => new Set(order).size === 4);
  for (let trial = 0; trial < 30; trial++) {
    const truth = upTo(12).map(() => random.integer(4));
    const marginals = new Float64Array(48).map(() => 3 * random.normal());
    for (const node of upTo(12)) softmax(marginals.subarray(4 * node, 4 * node + 4));
    const errors = orders.map((order) =>
      sum(truth.map((label, node) => 1 - marginals[4 * node + order[label]])),
    );
    expect(agreementOf(marginals, 4, truth).error).toBeCloseTo(Math.min(...errors), 10);
  }
});

test("refuses what it cannot do, and stops when asked", async () => {
  const graph = toGraph([
    ["a", "b"],
    ["b", "c"],
  ]);
  await expect(findCommunities(graph, { communities: 4 })).rejects.toThrow(/too few/);
  await expect(findCommunities(graph, { rates: { within: 1, between: 0.1 } })).rejects.toThrow(
    /below 1/,
  );
  await expect(findCommunities(graph, { rates: RATES, degreeCorrection: true })).rejects.toThrow(
    /Leave one out/,
  );
  await expect(findCommunities(graph, { priors: [1, 0] })).rejects.toThrow(/priors/);
  await expect(findCommunities(graph, { start: "random" })).rejects.toThrow(/start/);
  await expect(findCommunities(graph, { signal: AbortSignal.abort() })).rejects.toMatchObject({
    code: "cancelled",
  });
});
