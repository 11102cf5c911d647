import { createRandom, createRegistry } from "@tracta/core";
import { sigmoid } from "@tracta/numerics";
import { goodnessOfFit } from "@tracta/testing";
import { expect, test } from "vitest";
import { choicesOf } from "../src/choices.js";
import { EstimatorKind, estimateGradient, gradientEstimators } from "../src/index.js";
import { Orders } from "../src/methods/carms.js";
import { bothBelow, rootOf } from "../src/methods/copulas.js";
import { KINDS } from "../src/methods/index.js";
import { OPERATORS, steinWeights } from "../src/methods/stein.js";
import { addOutputs } from "../src/methods/surrogate.js";
import { Races } from "../src/methods/swaps.js";
import { B, C, make, measured, near, objectiveOf, tiled } from "./support/problems.js";

function propose(
  name,
  logits,
  settings = {},
  random = createRandom(3),
  state = KINDS[name].initialState?.(settings, createRandom(1)),
) {
  return KINDS[name].propose(choicesOf(logits), { random, settings, state });
}
const scripted = (...draws) => ({
  uniform: () => draws.shift() ?? 0.5,
  fork: () => createRandom(5),
});
const Q = { shape: [1, 1, 3], values: [0.6, 0.3, 0.1].map(Math.log) };

test("disarm is exact at even odds, and 0 where its pair agrees", async () => {
  const { gradient } = await estimateGradient(
    await make("disarm"),
    tiled({ shape: [1, 1], values: [0] }, 50),
    (points) => points.map(([bit]) => bit),
  );
  expect(new Set(gradient)).toEqual(new Set([0.25]));
  const { points, combine } = propose("disarm", tiled(B, 50));
  const estimate = combine(Float64Array.from({ length: 100 }, (_, at) => at));
  expect(Array.from(estimate, (entry) => entry === 0)).toEqual(
    Array.from(estimate, (_, at) => points[at] === points[200 + at]),
  );
});

test.for(["dirichlet", "gaussian"])(
  "arms with two %s samples is disarm on the same pair",
  (copula) => {
    const { points, combine } = propose("arms", tiled(B, 20), { samples: 2, copula });
    const values = Float64Array.from({ length: 40 }, (_, at) => Number(at < 20));
    near(
      expect,
      combine(values),
      Array.from(
        { length: 80 },
        (_, at) => 0.5 * (points[at] - points[80 + at]) * sigmoid(Math.abs(B.values[at % 4])),
      ),
      1e-12,
    );
  },
);

test("the Dirichlet copula has its chance of two rare values", () => {
  const both = bothBelow(rootOf(0.3, 4), rootOf(0.3, 4), 4);
  near(expect, [both, 0.21 / (0.3 - both)], [0.038912, 0.804327], 1e-6);
});

test.for(["double-cv", "rodeo"])("%s starts as rloo", async (name) => {
  const [own, plain] = await Promise.all(
    [name, "rloo"].map(async (each) =>
      estimateGradient(await make(each), tiled(B, 9), objectiveOf(B)),
    ),
  );
  near(expect, own.gradient, [...plain.gradient], 1e-12);
});

const bitsOf = (state) => Float32Array.from(B.values, (_, bit) => (state >> bit) & 1);

test.for(OPERATORS)("the %s operator has mean zero", (operator) => {
  const random = createRandom(1);
  const table = Array.from({ length: 16 }, () => random.normal());
  const terms = table.map((_, state) => {
    const chance = B.values.reduce(
      (product, logit, bit) => product * sigmoid((state >> bit) & 1 ? logit : -logit),
      1,
    );
    const weights = steinWeights(operator, bitsOf(state), Float64Array.from(B.values), 0);
    return (
      chance *
      weights.reduce(
        (sum, weight, bit) => sum + weight * table[bit < 4 ? state ^ (1 << bit) : state],
        0,
      )
    );
  });
  expect(Math.abs(terms.reduce((a, b) => a + b))).toBeLessThan(1e-12);
});

function rodeoAt(parameters, rate = 0) {
  const state = KINDS.rodeo.initialState({}, createRandom(1));
  state.parameters.set(parameters);
  const proposal = propose("rodeo", B, { samples: 3, rate }, createRandom(3), state);
  const { values, gradients } = objectiveOf(B).differentiate({
    values: proposal.points,
    examples: new Int32Array(3),
  });
  return { ...proposal, state, values, gradients, estimate: proposal.combine(values, gradients) };
}
const someParameters = () => {
  const random = createRandom(2);
  return Float64Array.from(
    { length: 504 },
    (_, at) => (at % 5 === 0 ? 0.1 : 0.4) * random.normal(),
  );
};

test("rodeo equals the plain sums over neighbours", () => {
  const parameters = someParameters();
  const { points, values, gradients, estimate } = rodeoAt(parameters);
  const samples = [0, 1, 2];
  const x = samples.map((n) => points.subarray(4 * n, 4 * n + 4));
  function surrogate(n, y) {
    const outputs = [new Float64Array(1), new Float64Array(1)];
    for (const k of samples.filter((other) => other !== n))
      addOutputs(
        parameters,
        values[k],
        Float64Array.of(
          y.reduce((sum, bit, at) => sum + gradients[4 * k + at] * (bit - x[k][at]), 0),
        ),
        0.5,
        ...outputs,
      );
    return outputs.map(([output]) => output);
  }
  const stein = (n, h) =>
    steinWeights("gibbs", x[n], Float64Array.from(B.values), 0).reduce(
      (sum, weight, flipped) =>
        sum + weight * h(Array.from(x[n], (bit, at) => (at === flipped ? 1 - bit : bit))),
      0,
    );
  const baselines = samples.map(
    (n) => values[n] + parameters[502] * stein(n, (y) => surrogate(n, y)[0]),
  );
  const plain = B.values.map((logit, at) =>
    samples.reduce((sum, n) => {
      const others = (baselines[0] + baselines[1] + baselines[2] - baselines[n]) / 2;
      return (
        sum +
        ((values[n] - others) * (x[n][at] - sigmoid(logit)) +
          parameters[503] * stein(n, (y) => surrogate(n, y)[1] * (y[at] - sigmoid(logit)))) /
          3
      );
    }, 0),
  );
  near(expect, estimate, plain, 1e-9);
});

test("rodeo descends the mean square of its estimate", () => {
  const parameters = someParameters();
  const { adapt, state } = rodeoAt(parameters);
  adapt();
  const square = (at, shift) =>
    rodeoAt(parameters.map((value, other) => value + (other === at ? shift : 0))).estimate.reduce(
      (sum, entry) => sum + entry ** 2 / 4,
      0,
    );
  near(
    expect,
    state.means.map((mean) => 10 * mean),
    Array.from(parameters, (_, at) => (square(at, 1e-6) - square(at, -1e-6)) / 2e-6),
    1e-5,
  );
});

test.for([
  "ar",
  "ars",
  "arsm",
  "carms",
  "disarm-iw",
  "disarm-sb",
  "disarm-tree",
  "rloo",
  "st-gumbel",
])("%s draws from the distribution, and its rows sum to 0", async (name) => {
  const { points, count, weights } = propose(name, tiled(Q, 20_000));
  // The later points of ars and arsm are only the swaps that differ.
  for (let sample = 0; sample < (weights ? 1 : count); sample++) {
    const counts = [0, 0, 0];
    for (let at = 0; at < 60_000; at++) counts[at % 3] += points[sample * 60_000 + at];
    expect(goodnessOfFit(counts, [0.6, 0.3, 0.1]).pValue).toBeGreaterThan(1e-4);
  }
  const { gradient } = await estimateGradient(await make(name), tiled(C, 50), objectiveOf(C));
  for (let at = 0; at < gradient.length; at += 4)
    expect(gradient.subarray(at, at + 4).reduce((a, b) => a + b)).toBeCloseTo(0, 9);
});

test.for([
  ["ars", { mask: false }, 0.036453],
  ["arsm", { mask: false }, 0.036453],
  ["disarm-iw", {}, 0.033211],
  ["disarm-sb", {}, 0.033211],
  ["disarm-tree", {}, 0.033211],
])("on two categories %s is its binary twin", async ([name, settings, variance]) => {
  const found = await measured(
    { shape: [1, 1, 2], values: [0, 1], w: [0, Math.LN2] },
    await make(name, settings),
  );
  expect(Math.abs(found.variance / 2 / variance - 1)).toBeLessThan(0.015);
  expect(found.largestZ).toBeLessThan(4.5);
});

test("the weight of a pair of sticks is its ratio of chances", () => {
  const q = [0.1, 0.2, 0.3, 0.4];
  const chances = q.slice(0, 3).map((mass, at) => mass / q.slice(at).reduce((a, b) => a + b));
  const pairs = new Map();
  for (let code = 0; code < 27; code++) {
    const parts = chances.map(
      (s, at) =>
        [
          [s / 2, s],
          [0.5, 1 - 2 * s],
          [1 - s / 2, s],
        ][Math.floor(code / 3 ** at) % 3],
    );
    const { points, combine } = propose(
      "disarm-iw",
      { shape: [1, 1, 4], values: q.map(Math.log) },
      {},
      scripted(...parts.map(([u]) => u)),
    );
    const [z, other] = [points.indexOf(1), points.lastIndexOf(1) - 4];
    const chance =
      (pairs.get(`${z}${other}`)?.chance ?? 0) +
      parts.reduce((product, [, share]) => product * share, 1);
    if (z !== other)
      pairs.set(`${z}${other}`, {
        chance,
        product: q[z] * q[other],
        weight: 2 * combine(Float64Array.of(1, 0))[z],
      });
  }
  expect(pairs.size).toBe(12);
  for (const { chance, product, weight } of pairs.values())
    expect(weight).toBeCloseTo(product / chance, 10);
});

test("carms knows the chances of its pairs", () => {
  const orders = new Orders(3, 3);
  orders.lay(Float64Array.of(0.6, 0.3, 0.1));
  near(
    expect,
    [orders.pairChance(0, 1), orders.pairChance(0, 2), orders.pairChance(1, 2)],
    [0.228398, 0.063346, 0.030574],
    1e-6,
  );
  near(
    expect,
    [0, 1, 2].map((a) => [0, 1, 2].reduce((sum, b) => sum + orders.pairChance(a, b), 0)),
    [0.6, 0.3, 0.1],
    1e-7,
  );
});

test("a fast swap finds the plain winner", () => {
  const random = createRandom(4);
  const choices = choicesOf({
    shape: [1, 5, 30],
    values: Array.from({ length: 150 }, () => random.normal()),
  });
  const races = new Races(choices, random);
  for (let code = 0; code < 4500; code++) {
    const [variable, a, b] = [Math.floor(code / 900), code % 30, Math.floor(code / 30) % 30];
    const times = Array.from(
      { length: 30 },
      (_, at) =>
        Math.log(races.noise[30 * variable + (at === a ? b : at === b ? a : at)]) -
        choices.logits[30 * variable + at],
    );
    expect(races.winner(variable, a, b)).toBe(times.indexOf(Math.min(...times)));
  }
});

test("arsm evaluates each distinct state once", async () => {
  const seen = [];
  const { evaluations } = await estimateGradient(await make("arsm"), tiled(C, 40), (points) =>
    points.map((state, example) => seen.push(`${example} ${state}`)),
  );
  expect([new Set(seen).size, evaluations]).toEqual([seen.length, seen.length]);
  expect(evaluations).toBeLessThan(40 * 7);
});

test.for([
  ["st", {}, [0.57, -0.615, 0.045], 1e-9],
  ["darn", {}, [1.23, -1.435, 0.205], 1e-9],
  ["zgr", {}, [0.9, -1.025, 0.125], 1e-9],
  ["gumbel-rao", { draws: 400_000 }, [0.638, -0.765, 0.127], 0.01],
  ["gumbel-rao", { draws: 400_000, temperature: 0.02 }, [0.892, -1.019, 0.127], 0.05],
])("%s %j at a given category", ([name, settings, expected, tolerance]) => {
  near(
    expect,
    propose(name, Q, settings, scripted(0.7)).combine(undefined, Float32Array.of(1, -2, 0.5)),
    expected,
    tolerance,
  );
});

test.for([
  [0.1, 0.142533],
  [0.01, 0.135328],
])("gumbel-rao on a bit, at temperature %d", ([temperature, expected]) => {
  let [drawn, draws] = [0, 100_000];
  const grid = { uniform: () => 0, fork: () => ({ uniform: () => (drawn++ + 0.5) / draws }) };
  near(
    expect,
    propose("gumbel-rao", { shape: [1, 1], values: [1] }, { temperature, draws }, grid).combine(
      undefined,
      Float32Array.of(1),
    ),
    [expected],
    2e-6,
  );
});

test.for([
  [B, 0.06956],
  [C, 0.06966],
])("on a quadratic, the biases of st and darn cancel %#", async ([problem, norm]) => {
  const objective = objectiveOf(
    problem,
    (s) => (s - 0.3) ** 2,
    (s) => 2 * (s - 0.3),
  );
  const { gradient } = await estimateGradient(await make("exact"), problem, objective);
  const { points, weights } = propose("exact", problem);
  const size = problem.values.length;
  const biases = ["st", "darn", "zgr"].map((name) => {
    const proposal = propose(name, tiled(problem, weights.length));
    proposal.points.set(points);
    const all = proposal.combine(
      undefined,
      objective.differentiate({ values: points, examples: weights }).gradients,
    );
    return Math.hypot(
      ...gradient.map((exact, at) =>
        weights.reduce((sum, weight, state) => sum + weight * all[state * size + at], -exact),
      ),
    );
  });
  near(expect, biases, [norm, norm, 0], 1e-5);
});

test.for([B, C])("gumbel-softmax matches finite differences at fixed noise %#", async (problem) => {
  const at = async (values) =>
    estimateGradient(await make("gumbel-softmax"), { ...problem, values }, objectiveOf(problem));
  const shifted = async (index, shift) =>
    (await at(problem.values.map((value, other) => value + (other === index ? shift : 0))))
      .values[0];
  near(
    expect,
    (await at(problem.values)).gradient,
    await Promise.all(
      problem.values.map(
        async (_, index) => ((await shifted(index, 0.01)) - (await shifted(index, -0.01))) / 0.02,
      ),
    ),
    2e-4,
  );
});

test("extreme logits give finite gradients", async () => {
  const registry = createRegistry([gradientEstimators()]);
  const variants = [
    ...registry.names(EstimatorKind).map((name) => [name]),
    ["arms", { copula: "gaussian" }],
    ["rodeo", { operator: "flow" }],
    ["rodeo", { operator: "difference" }],
  ];
  const problems = {
    binary: { ...B, values: [50, -50, 0, -1e9] },
    categorical: { ...C, values: [50, -50, 0, 50, -50, -50, -50, 50, 0, 0, -1e9, -1e9] },
  };
  for (const [name, settings] of variants.filter(([name]) => name !== "vimco")) {
    for (const family of KINDS[name].families) {
      const estimator = await make(name, settings);
      for (let step = 0; step < 3; step++) {
        const { gradient } = await estimateGradient(
          estimator,
          tiled(problems[family], 30),
          objectiveOf(problems[family]),
        );
        expect(
          gradient.every((entry) => Math.abs(entry) < 100),
          `${name} ${family}`,
        ).toBe(true);
      }
    }
  }
});
