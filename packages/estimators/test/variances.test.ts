/** A right mean with the wrong variance would be a different estimator, so both are checked. */
import { createRegistry } from "@tracta/core";
import { expect, test } from "vitest";
import { EstimatorKind, estimateGradient, gradientEstimators } from "../src/index.js";
import { B, C, make, measured, near, objectiveOf, tiled } from "./support/problems.js";

const half = { temperature: 0.5 };
/** Name, settings, and on each problem the variance or the variance and the bias. */
const TABLE = [
  ["reinforce", {}, 11.58, 21.02],
  ["ar", {}, 21.53, 83.9],
  ["rloo", {}, 0.88, 0.673],
  ["rloo", { samples: 4 }, 0.274, 0.228],
  ["arm", {}, 0.966],
  ["disarm", {}, 0.714],
  ["disarm-interp", {}, 0.777],
  ["arms", {}, 0.217],
  ["arms", { copula: "gaussian" }, 0.227],
  ["double-cv", { coefficient: -1 }, 0.215],
  ["disarm-iw", {}, undefined, 0.596],
  ["disarm-tree", {}, undefined, 0.602],
  ["disarm-sb", {}, undefined, 0.554],
  ["disarm-sb", { order: "ascending" }, undefined, 0.618],
  ["carms", { samples: 2 }, undefined, 0.636],
  ["carms", {}, undefined, 0.21],
  ["ars", { mask: false }, undefined, 1.565],
  ["ars", {}, undefined, 1.479],
  ["arsm", { mask: false }, undefined, 0.416],
  ["arsm", {}, undefined, 0.392],
  ["st", {}, [0.079, 0.084], [0.0106, 0.045]],
  ["darn", {}, [0.225, 0.041], [0.375, 0.048]],
  ["zgr", {}, [0.0994, 0.033], [0.107, 0.007]],
  ["gumbel-softmax", half, [0.174, 0.063], [0.122, 0.037]],
  ["st-gumbel", half, [0.302, 0.04], [0.161, 0.031]],
  ["gumbel-rao", half, [0.0868, 0.04], [0.0569, 0.031]],
];

test.for([B, C])("enumeration gives the mean and the gradient %#", async (problem) => {
  const { values, gradient } = await estimateGradient(
    await make("exact"),
    problem,
    objectiveOf(problem),
  );
  near(expect, [...values, ...gradient], [problem.mean, ...problem.gradient], 1e-6);
});

test.for(TABLE)(
  "%s %j has its variance, and its bias or none",
  async ([name, settings, ...figures]) => {
    for (const [at, figure] of figures.entries()) {
      if (!figure) continue;
      const [variance, bias] = [figure].flat();
      const found = await measured([B, C][at], await make(name, settings));
      expect(Math.abs(found.variance / variance - 1)).toBeLessThan(0.03);
      expect(found.unbiased).toBe(bias === undefined);
      expect(found.largestZ < 4.5).toBe(found.unbiased);
      if (bias) expect(Math.abs(found.bias - bias)).toBeLessThan(0.005);
    }
  },
);

test("the table leaves out only what has a test of its own", () => {
  const names = createRegistry([gradientEstimators()]).names(EstimatorKind);
  expect(names.filter((name) => !TABLE.some(([listed]) => listed === name)).sort()).toEqual([
    "carms-gumbel",
    "exact",
    "rebar",
    "relax",
    "rodeo",
    "vimco",
  ]);
});

test.for(["gibbs", "flow", "difference"])(
  "rodeo with open gates is unbiased under %s",
  async (operator) => {
    const estimator = await make("rodeo", { operator, samples: operator === "flow" ? 3 : 2 });
    await estimateGradient(estimator, B, objectiveOf(B));
    const state = estimator.getState();
    // Two opposite units make the sum of the inputs.
    const { values } = state["/parameters"];
    values.fill(0).set([1, 1, 0, 1 / 1.3, 1 / 1.3, -1, -1, 0, -1 / 1.3, -1 / 1.3]);
    values.fill(1, -2);
    estimator.setState(state);
    const found = await measured(B, estimator, 100_000);
    expect(found.largestZ).toBeLessThan(4.5);
    if (operator === "gibbs") expect(Math.abs(found.variance / 0.643 - 1)).toBeLessThan(0.03);
  },
);

test.for([
  ["double-cv", 100, 2000, 0.2],
  ["rodeo", 32, 3000, 0.1],
])("%s learns a low variance, and stays unbiased", async ([name, batch, steps, mark]) => {
  const [estimator, logits] = [await make(name), tiled(B, batch)];
  for (let step = 0; step < steps; step++)
    await estimateGradient(estimator, logits, objectiveOf(B));
  const twin = await make(name);
  twin.setState(estimator.getState());
  const found = await measured(B, twin, 100_000);
  expect(found.variance).toBeLessThan(mark);
  expect(found.largestZ).toBeLessThan(4.5);
  expect(twin.getState()).toEqual(estimator.getState());
});

test("a moving baseline cuts the variance of reinforce", async () => {
  const estimator = await make("reinforce", { baseline: 0.9 });
  for (let step = 0; step < 30; step++)
    await estimateGradient(estimator, tiled(B, 50), objectiveOf(B));
  const found = await measured(B, estimator, 50_000);
  expect(found.variance).toBeLessThan(1.2);
  expect(found.largestZ).toBeLessThan(4.5);
});

test("carms-gumbel has a small bias", async () => {
  const found = await measured(C, await make("carms-gumbel"), 6000);
  expect([found.unbiased, found.bias < 0.03]).toEqual([false, true]);
});

const FIVE = {
  shape: [1, 2, 5],
  values: [1, 0, -1, 0.5, 0.2, -2, 0, 0, 1, 0],
  w: [0, 1, -1, 0.5, 0.2, 1, 0, -0.5, 0.3, 0],
};
test.for([
  ["disarm-tree"],
  ["disarm-sb", { order: "descending" }],
  ["disarm-iw"],
  ["carms", { samples: 3 }],
])("%s is unbiased on five categories", async ([name, settings]) => {
  expect((await measured(FIVE, await make(name, settings), 100_000)).largestZ).toBeLessThan(4.5);
});

test.for([
  ["arm", 0.036453],
  ["disarm", 0.033211],
  ["rloo", 0.05965],
])("%s has its closed form on one bit", async ([name, variance]) => {
  const bit = { shape: [1, 1], values: [1], w: [Math.LN2] };
  expect(Math.abs((await measured(bit, await make(name))).variance / variance - 1)).toBeLessThan(
    0.015,
  );
});
