import { createRandom, createTask } from "@tracta/core";
import { expect, test } from "vitest";
import { fitTucker } from "../src/index.js";
import { Joint } from "../src/tucker/joint.js";
import { sampleChains } from "../src/tucker/samplers/chains.js";
import { drawNatural, regress } from "../src/tucker/samplers/gaussian.js";
import { Hamiltonian } from "../src/tucker/samplers/hamiltonian.js";
import { mixingOf } from "../src/tucker/samplers/mixing.js";
import { drawRowPrior } from "../src/tucker/samplers/wishart.js";
import { Evaluator } from "../src/tucker/tensor.js";
import { mean, near, quiet } from "./support.js";
import {
  dense,
  grid,
  holed,
  MODES,
  normals,
  random,
  randomStudy,
  range,
} from "./tucker-support.js";

test.for([true, false])(
  "Hamiltonian chains reproduce the core's Gaussian posterior (U-turns: %s)",
  (uTurns) => {
    const study = randomStudy([3, 4], [2, 2], "learned");
    const [parameters, joint, { coreAt, size }] = [
      normals(study.layout.size),
      new Joint(study),
      study.layout,
    ];
    const evaluator = new Evaluator(study.layout, study.designs).embed(parameters);
    const posterior = regress(dense, study, study.noise, 1, 4, (example, out) => {
      evaluator.at(parameters, example);
      out.set(evaluator.products);
    });
    const covariance = new Float64Array(16);
    dense.choleskyInverse(posterior.factor, 4, covariance);
    const centre = drawNatural(posterior);
    const all = new Float64Array(size);
    const chain = new Hamiltonian(
      (core, gradient) => {
        parameters.set(core, coreAt);
        const value = joint.gradient(parameters, study.examples, all);
        gradient.set(all.subarray(coreAt));
        return value;
      },
      new Float64Array(4),
      createRandom(2),
      200,
      uTurns,
    );
    const draws = Array.from({ length: 3200 }, () => chain.next()).slice(200);
    for (let at = 0; at < 4; at++) {
      const scores = draws.map((draw) => (draw[at] - centre[at]) / Math.sqrt(covariance[5 * at]));
      near([mean(scores), mean(scores.map((score) => score ** 2))], [0, 1], 0.15);
    }
  },
);

test.for(["nuts", "gibbs"])("without data, %s reproduces the prior", async (method) => {
  const study = { ...randomStudy([3, 4], [4, 4], "learned"), examples: range(0) };
  const { draws } = await sampleChains(
    study,
    dense,
    { method, chains: 1, warmUp: 100, draws: 400 },
    createRandom(1),
    createTask(),
  );
  expect(
    mean(
      draws
        .filter((_, at) => at % study.layout.size < study.layout.coreAt)
        .map((value) => value ** 2),
    ),
  ).toBeCloseTo(1 / 4, 1.7);
});

test.for([
  [MODES.map((mode) => ({ ...mode, settings: { size: 3 } }))],
  [
    [
      { columns: ["a"], features: "identity", settings: { constant: 1 } },
      { columns: ["b"], features: "identity" },
    ],
  ],
])("NUTS and Gibbs agree on predictions %#", async ([modes]) => {
  const models = await Promise.all(
    ["nuts", "gibbs"].map((method) =>
      fitTucker(holed, { target: "y", modes, rank: 2, noise: 0.3, method, draws: 400, ...quiet }),
    ),
  );
  const [first, second] = await Promise.all(models.map((model) => model.predict(grid)));
  const error = Math.hypot(
    ...models.map(({ summary }) => Math.min(400, summary.mixing.effectiveDraws) ** -0.5),
  );
  near(
    first.map(({ predicted, sd }, at) => (predicted - second[at].predicted) / sd),
    new Float64Array(42),
    4 * error,
  );
  expect(mean(first.map(({ sd }, at) => sd / second[at].sd))).toBeCloseTo(1, 1);
  expect((await models[0].components(grid))[0].length).toBe(4);
});

test("R-hat sees chains that stand apart, and they are reported", async () => {
  const chains = [0, 1].map(() => [...normals(500)]);
  expect(mixingOf(chains)).toMatchObject({
    rHat: expect.closeTo(1, 1),
    effectiveDraws: expect.closeTo(1000, -2.8),
  });
  expect(mixingOf([chains[0], chains[1].map((draw) => draw + 2)]).rHat).toBeGreaterThan(1.4);
  const warnings = [];
  await fitTucker(holed, {
    target: "y",
    modes: MODES,
    method: "hmc",
    noise: 0.01,
    warmUp: 0,
    draws: 6,
    onWarning: ({ code }) => warnings.push(code),
  });
  expect(warnings).toEqual(["not-mixed"]);
});

test("the Normal-Wishart update has its means", () => {
  const rows = Float64Array.of(1, 2, 3, 1, 2, 0);
  const draws = Array.from({ length: 8000 }, () => drawRowPrior(rows, 2, random));
  // The inverse scale is [[7.8, 1.4], [1.4, 4.2]], with 5 degrees; the centre is 0.6 times the mean (2, 1).
  const precision = [4.2, -1.4, -1.4, 7.8].map((entry) => (5 * entry) / 30.8);
  near(
    [0, 1, 2, 3].map((at) => mean(draws.map((draw) => draw.precision[at]))),
    precision,
    0.03,
  );
  near(
    [0, 1].map((at) => mean(draws.map((draw) => draw.pull[at]))),
    [0, 2].map((at) => 1.2 * precision[at] + 0.6 * precision[at + 1]),
    0.04,
  );
});
