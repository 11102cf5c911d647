import { createRandom } from "@tracta/core";
import { createNoise } from "@tracta/neural";
import { goodnessOfFit } from "@tracta/testing";
import { expect, test } from "vitest";
import { quantizerLogits } from "../src/tensors/quantizer.js";
import {
  binaryConcrete,
  concrete,
  draw,
  elbo,
  embed,
  expConcrete,
  expectation,
  klDivergence,
  logitConcrete,
  quantize,
  relaxedBound,
  sample,
} from "../src/tensors.js";
import { B, C, make, near, statistics, tiled } from "./support/problems.js";
import { gradientOf, onTensors, tensorOf, tf } from "./tensor-cases.js";

test("Concrete densities have their values", () => {
  const [a, y] = [tf.log([2, 0.5, 1]), tf.tensor([0.5, 0.2, 0.3])];
  const densities = [
    concrete(a, 0.5).logDensity(y),
    expConcrete(a, 0.5).logDensity(tf.log(y)),
    logitConcrete(tf.scalar(0.5), 2 / 3).logDensity(tf.scalar(1)),
  ];
  near(
    expect,
    densities.map((density) => density.arraySync()),
    [-0.692472, -4.19903, -1.798696],
    1e-5,
  );
  const grid = tf.linspace(0.00025, 0.99975, 2000);
  expect(
    tf.mean(tf.exp(binaryConcrete(tf.scalar(0.5), 2).logDensity(grid))).arraySync(),
  ).toBeCloseTo(1, 4);
});

test.for([0.05, 1, 5])(
  "the largest entry of a Concrete sample is a plain draw, at temperature %d",
  (temperature) => {
    const logits = tensorOf(
      tiled({ shape: [1, 3], values: [0.6, 0.3, 0.1].map(Math.log) }, 20_000),
    );
    const counts = tf
      .sum(tf.oneHot(tf.argMax(concrete(logits, temperature).sample(createNoise(1)), 1), 3), 0)
      .arraySync();
    expect(goodnessOfFit(counts, [0.6, 0.3, 0.1]).pValue).toBeGreaterThan(1e-3);
    const ones = tf
      .sum(
        tf.round(
          binaryConcrete(tf.fill([20_000], Math.log(3)), temperature).sample(createNoise(1)),
        ),
      )
      .arraySync();
    expect(goodnessOfFit([ones, 20_000 - ones], [0.75, 0.25]).pValue).toBeGreaterThan(1e-3);
  },
);

test.for([B, C])("the bounds rise towards the likelihood %#", async (problem) => {
  const logits = tensorOf(tiled(problem, 4000));
  const nothing = (x) => tf.zeros([x.shape[0]]);
  const [one, many] = [1, 50].map((samples) =>
    tf.mean(relaxedBound(logits, nothing, { samples, noise: createNoise(1) })).arraySync(),
  );
  expect([one < many - 0.2, many < 0.01, many > one / 2]).toEqual([true, true, true]);
  expect(
    tf
      .max(
        tf.abs(
          relaxedBound(logits, nothing, {
            noise: createNoise(1),
            prior: tensorOf(problem),
            priorTemperature: 2 / 3,
          }),
        ),
      )
      .arraySync(),
  ).toBeLessThan(1e-4);
  const q =
    problem === B
      ? B.values.flatMap((a) => [1 / (1 + Math.exp(a)), 1 / (1 + Math.exp(-a))])
      : [...tf.softmax(tensorOf(C)).dataSync()];
  const divergence = q.reduce(
    (sum, mass) => sum + mass * Math.log(mass * (problem === B ? 2 : 4)),
    0,
  );
  near(
    expect,
    elbo(await make("exact"), tensorOf(problem), onTensors(problem.w)).dataSync(),
    [problem.mean - divergence],
    1e-4,
  );
  expect(
    gradientOf({ ...problem, values: problem.values.map((a) => 50 * Math.sign(a)) }, (a) =>
      klDivergence(a),
    ).every(Number.isFinite),
  ).toBe(true);
});

test("the quantiser has its chances, and zgr its exact gradient", async () => {
  const options = { levels: 4, noise: "logistic" };
  near(
    expect,
    tf.exp(quantizerLogits(tf.scalar(1.3), options)).dataSync(),
    [0.012703, 0.735354, 0.250485, 0.001457],
    2e-6,
  );
  near(
    expect,
    tf.exp(quantizerLogits(tf.scalar(1.3), { levels: 4 })).dataSync(),
    [0.02, 0.66, 0.32, 0],
    1e-6,
  );
  const loss = (x) => tf.mul(tf.square(tf.sub(x, 1.5)), 0.5);
  const exact = await make("exact");
  near(
    expect,
    gradientOf({ shape: [], values: [1.3] }, (x) =>
      expectation(exact, quantizerLogits(x, options), (chosen) =>
        tf.sum(loss(embed(chosen, "integers")), 1),
      ),
    ),
    [-0.060327],
    1e-5,
  );
  for (const [name, mean] of [
    ["zgr", -0.060327],
    ["st", -0.285672],
  ]) {
    const estimator = await make(name);
    const gradient = gradientOf(tiled({ shape: [1], values: [1.3] }, 100_000), (x) =>
      loss(quantize(x, options, (logits) => sample(estimator, logits))),
    );
    expect(statistics(gradient, [mean]).z).toBeLessThan(4.5);
  }
  const byDeviation = (deviation) =>
    expectation(exact, quantizerLogits(tf.scalar(1.3), { ...options, deviation }), (chosen) =>
      tf.sum(loss(embed(chosen, "integers")), 1),
    );
  near(
    expect,
    gradientOf({ shape: [], values: [0.4] }, byDeviation),
    [(byDeviation(0.41).dataSync()[0] - byDeviation(0.39).dataSync()[0]) / 0.02],
    1e-3,
  );
  expect(quantize(tf.tensor([-3, 0.6, 2.4, 9]), options).arraySync()).toEqual([0, 1, 2, 3]);
  const estimator = await make("zgr");
  for (const noise of ["logistic", "triangular"])
    expect(
      gradientOf({ shape: [4], values: [-50, 50, 0.5, 1] }, (x) =>
        loss(quantize(x, { levels: 4, noise }, (logits) => sample(estimator, logits))),
      ).every(Number.isFinite),
    ).toBe(true);
});

test("embeddings give codes, and samples are exactly one-hot", async () => {
  expect(embed(tf.reshape(tf.eye(4), [1, 4, 4]), "signs").arraySync()).toEqual([
    [
      [-1, -1],
      [1, -1],
      [-1, 1],
      [1, 1],
    ],
  ]);
  expect(embed(tf.tensor([[0, 1]]), "signs").arraySync()).toEqual([[-1, 1]]);
  for (const x of [
    sample(await make("st-gumbel"), tensorOf(C)),
    draw(tensorOf(C), { random: createRandom(1) }),
  ])
    expect(new Set(x.dataSync())).toEqual(new Set([0, 1]));
});
