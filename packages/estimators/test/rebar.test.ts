import { createRandom } from "@tracta/core";
import { dot } from "@tracta/numerics";
import { expect, test } from "vitest";
import { choicesOf } from "../src/choices.js";
import { estimateBound, estimateGradient } from "../src/index.js";
import { ConditionedDraw } from "../src/methods/conditioned.js";
import { Residual } from "../src/methods/residual.js";
import { B, C, make, measured, near, objectiveOf, statistics, tiled } from "./support/problems.js";

const normals = (length, seed) => {
  const random = createRandom(seed);
  return Float64Array.from({ length }, () => random.normal());
};

async function taught(name, problem, settings, steps = 400) {
  const estimator = await make(name, settings);
  for (let step = 0; step < steps; step++)
    await estimateGradient(estimator, tiled(problem, 32), objectiveOf(problem));
  return estimator;
}

test.for([
  ["rebar", B, 0.88],
  ["rebar", C, 0.673],
  ["relax", B, 0.88],
  ["relax", C, 0.673],
])("%s learns to beat rloo, and stays unbiased %#", async ([name, problem, rloo]) => {
  const cold = { temperature: 0.1, rate: 0.03 };
  const frozen = await measured(
    problem,
    await taught(name, problem, { ...cold, rate: 0 }, 20),
    20_000,
  );
  const twin = await make(name);
  twin.setState((await taught(name, problem, cold)).getState());
  const found = await measured(problem, twin, 40_000);
  expect(Math.max(found.largestZ, frozen.largestZ)).toBeLessThan(4.5);
  expect(found.variance).toBeLessThan(0.5 * frozen.variance);
  expect(found.variance).toBeLessThan(rloo);
  expect(found.evaluations).toBe(2);
});

test("a temperature that starts too low rises", async () => {
  const state = (await taught("rebar", B, { temperature: 0.05, rate: 0.05 })).getState();
  expect(Math.exp(state["/parameters"].values[1])).toBeGreaterThan(0.15);
});

test("the relaxed point stays out of the mean, and the bound is unbiased", async () => {
  const halves = {
    evaluate: ({ values }) => values.map((bit) => 100 * bit * (1 - bit)),
    differentiate: (points) => ({
      values: halves.evaluate(points),
      gradients: points.values.map((bit) => 100 - 200 * bit),
    }),
  };
  const bit = { shape: [1, 1], values: [0] };
  near(expect, (await estimateGradient(await make("rebar"), bit, halves)).values, [0], 1e-9);
  const bound = async (name, rows) =>
    (await estimateBound(await make(name), tiled(B, rows), objectiveOf(B), { samples: 2 }))
      .gradient;
  const exact = [...(await bound("exact", 1))];
  expect(statistics(await bound("rebar", 40_000), exact).z).toBeLessThan(4.5);
});

test.for([B, C])("the two maps of a draw are transposes %#", (problem) => {
  const draw = new ConditionedDraw(choicesOf(problem), Float64Array.of(0.7), createRandom(2));
  const [a, b] = [1, 2].map((seed) => normals(problem.values.length, seed));
  expect(dot(draw.toLogits(a), b)).toBeCloseTo(dot(a, draw.fromLogits(b)), 12);
});

test("the network's slopes match finite differences", () => {
  const parameters = normals(4 * 5, 1);
  const [points, byGradients] = [2, 3].map((seed) => normals(6, seed));
  const byValues = normals(2, 4);
  const loss = (at, shift) => {
    const { values, gradients } = new Residual(
      parameters.with(at, parameters[at] + shift),
      points,
      3,
    );
    return dot(values, byValues) + dot(gradients, byGradients);
  };
  near(
    expect,
    new Residual(parameters, points, 3).back(byValues, byGradients),
    [...parameters].map((_, at) => (loss(at, 1e-6) - loss(at, -1e-6)) / 2e-6),
    1e-6,
  );
});

test("relax refuses a layer of another size, and a state with a false one", async () => {
  const estimator = await taught("relax", B, {}, 1);
  await expect(estimateGradient(estimator, C, objectiveOf(C))).rejects.toThrow(/4 logits.*"layer"/);
  await estimateGradient(estimator, C, objectiveOf(C), { layer: "other" });
  const state = estimator.getState();
  state["/size"].values[0] = 1e12;
  expect(() => estimator.setState(state)).toThrow(/not one of the estimator/);
});
