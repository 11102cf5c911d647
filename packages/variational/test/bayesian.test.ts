import { createRandom } from "@tracta/core";
import {
  adam,
  createNoise,
  gradientsOf,
  linearDecay,
  setUpTensorFlow,
  train,
  Weights,
} from "@tracta/neural";
import { expect, test } from "vitest";
import {
  exactDivergence,
  polynomialDivergence,
  sigmoidDivergence,
} from "../src/bayesian/log-uniform.js";
import { bayesianConvolution, bayesianDense, fitPredictor, loadPredictor } from "../src/index.js";
import { animals, covariance, flat, list, mean, near, set } from "./support.js";

const { tf } = await setUpTensorFlow({ backend: "cpu" });

function worked(options) {
  const weights = new Weights();
  const layer = bayesianDense(weights, "w", 2, 2, { dropout: 0.2, ...options });
  set(weights, "w.kernel", [
    [3, 1],
    [-1, 1],
  ]);
  return [layer, weights];
}
const inputs = (count) => tf.tile(tf.tensor([[1, 2]]), [count, 1]);

test.for(
  ["independent", "correlated"].flatMap((noise) =>
    ["local", "row", "batch"].map((estimator) => [noise, estimator]),
  ),
)("%s noise, drawn %s, has the worked moments and mean gradient", ([kind, estimator]) => {
  const [[layer, weights], noise] = [worked({ noise: kind }), createNoise(1)];
  const [calls, rows, slack] = estimator === "batch" ? [1500, 1, 5] : [1, 100_000, 1];
  const outputs = () => tf.concat(list(calls, () => layer.apply(inputs(rows), noise, estimator)));
  const [a, b] = tf.unstack(outputs(), 1).map(flat);
  near(
    [mean(a), covariance(a, a), covariance(a, b)],
    [1, 3.25, kind === "correlated" ? -0.25 : 0],
    0.06 * slack,
  );
  // The mean of a squared output is its squared mean plus its variance.
  const { gradients } = gradientsOf(weights, () => tf.mean(tf.square(outputs())));
  near(gradients["w.kernel"], [1.75, 3.25, 1, 7], 0.07 * slack);
  near(gradients["w.logAlpha"], [1.25, 1], 0.05 * slack);
});

test("as alpha goes to 0 it is a dense layer, and a row of zeros has a finite gradient", () => {
  const [layer, weights] = worked({ dropout: 1e-12 });
  near(layer.apply(inputs(1), createNoise()), [1, 3], 1e-3);
  const { gradients } = gradientsOf(weights, () =>
    tf.sum(layer.apply(tf.zeros([1, 2]), createNoise())),
  );
  expect(Object.values(gradients).flatMap(flat).every(Number.isFinite)).toBe(true);
});

test("the exact divergence has its worked values and slopes, and the polynomial is near it up to 1", () => {
  const logs = tf.log([0.01, 0.1, 0.25, 1, 4]);
  near(exactDivergence(logs), [2.93269, 1.72414, 1.15553, 0.42669, 0.11996], 2e-5);
  const wide = tf.tensor([-20, -12.01, -3, 0, 2, 15]);
  const slopes = tf.div(
    tf.sub(exactDivergence(tf.add(wide, 0.05)), exactDivergence(tf.sub(wide, 0.05))),
    0.1,
  );
  near(tf.grad(exactDivergence)(wide), slopes, 1e-3);
  near(flat(slopes)[0], -0.5, 1e-3);
  near(polynomialDivergence(tf.slice(logs, 1, 3)), [1.72414, 1.15553, 0.42669], 0.04);
});

test("the divergence counts each random quantity, whatever the weights and however alpha is shared", () => {
  for (const [noise, rates, count] of [
    ["independent", "layer", 4],
    ["independent", "weight", 4],
    ["correlated", "unit", 2],
    ["independent", "fixed", 0],
  ]) {
    const [layer, weights] = worked({ noise, rates });
    set(weights, "w.kernel", [30, 1e-3, 5, 0]);
    near(layer.divergence(), count * 1.15553, 1e-4);
  }
  expect(() => worked({ divergence: "polynomial", cap: 4 })).toThrow(/wrong above/);
  expect(() => worked({ noise: "correlated", rates: "weight" })).toThrow(
    /one scale for each input/,
  );
});

test("alpha is projected onto its cap, and keeps its gradient there", () => {
  const [layer, weights] = worked({});
  set(weights, "w.logAlpha", [3, -1]);
  layer.project();
  near(layer.rates(), [0.5, 1 / (1 + Math.E)], 1e-6);
  expect(flat(gradientsOf(weights, layer.divergence).gradients["w.logAlpha"])[0]).toBeLessThan(
    -0.1,
  );
});

test("linear regression reaches the exact mean, and variances of 1 over the precision's diagonal", async () => {
  const [x, y, weights] = [
    [
      [1, 0.5],
      [1, -1],
      [0.3, 2],
      [-1, 0.2],
    ],
    [1, 0, 2.5, -0.4],
    new Weights(),
  ];
  const layer = bayesianDense(weights, "w", 2, 1, { noise: "gaussian", priorDeviation: 2 });
  weights.variables.get("w.bias").trainable = false;
  const [many, targets] = [x, y.map((value) => [value])].map((each) =>
    tf.tile(tf.tensor(each), [200, 1]),
  );
  const loss = ({ noise }) =>
    tf.add(
      tf.div(tf.sum(tf.square(tf.sub(layer.apply(many, noise), targets))), 2 * 0.25 * 200),
      layer.divergence(),
    );
  await train(weights, {
    loss,
    steps: 300,
    optimizer: adam({ rate: linearDecay({ from: 0.1, to: 0, steps: 300 }) }),
  });
  const sum = (term) => x.reduce((total, row, at) => total + term(row, y[at]), 0) / 0.25;
  const [a, b, d, u, v] = [
    sum((row) => row[0] ** 2) + 0.25,
    sum((row) => row[0] * row[1]),
    sum((row) => row[1] ** 2) + 0.25,
    sum((row, t) => row[0] * t),
    sum((row, t) => row[1] * t),
  ];
  near(
    weights.variables.get("w.kernel"),
    [(d * u - b * v) / (a * d - b * b), (a * v - b * u) / (a * d - b * b)],
    0.01,
  );
  near(tf.square(tf.softplus(weights.variables.get("w.rho"))), [1 / a, 1 / d], 0.004);
});

test("a classifier answers in the user's labels, and local noise varies less than a draw for the batch", async () => {
  const rows = animals().map((row, at) => (at === 3 ? { ...row, kind: null } : row));
  const model = await fitPredictor(rows, { target: "kind", steps: 150, rate: 0.02 });
  expect(model.notices).toEqual(["1 rows without a target were left out."]);
  const test = animals(100, 2);
  expect(
    mean(
      (await model.predict(test)).map(({ predicted }, at) => Number(predicted === test[at].kind)),
    ),
  ).toBeGreaterThan(0.95);
  expect((await model.rates()).map((rates) => rates.length)).toEqual([3, 50]);
  const [local, batch] = [
    await model.gradientVariance(rows, { batchSize: 1000 }),
    await model.gradientVariance(rows, { batchSize: 1000, estimator: "batch" }),
  ];
  expect(batch[1]).toBeGreaterThan(3 * local[1]);
});

test("a regressor's intervals cover, and widen away from the data", async () => {
  const random = createRandom(1);
  const x = list(600, () => 100 + 10 * random.normal());
  const y = x.map((value) => 3 * value + 8 * random.normal());
  const model = await fitPredictor(x.slice(0, 300), {
    target: y.slice(0, 300),
    steps: 400,
    rate: 0.02,
  });
  const found = await model.predict(x.slice(300));
  near(
    mean(
      found.map(({ predicted, deviation }, at) =>
        Number(Math.abs(predicted - y[300 + at]) < 1.645 * deviation),
      ),
    ),
    0.91,
    0.06,
  );
  const [inside, outside] = await model.predict([100, 200]);
  expect(outside.modelDeviation).toBeGreaterThan(2 * inside.modelDeviation);
  await expect(fitPredictor(x, { target: [1, 2] })).rejects.toThrow(/each of the 600 rows/);
  await expect(fitPredictor(x, {})).rejects.toThrow(/"target" is missing/);
  await expect(fitPredictor(x, { target: x.map(() => "a") })).rejects.toThrow(/only one label/);
});

test("the sigmoid fit is within 0.01 of the exact divergence", () => {
  const logs = tf.linspace(-10, 10, 81);
  near(sigmoidDivergence(logs), exactDivergence(logs), 0.01);
});

test.for(["independent", "correlated", "sparse"])(
  "a convolution with %s noise has the worked moments",
  (kind) => {
    const weights = new Weights();
    const layer = bayesianConvolution(weights, "w", 1, 1, {
      noise: kind,
      dropout: 0.2,
      size: 2,
      stride: 2,
    });
    set(weights, "w.kernel", [3, -1, 1, 1]);
    if (kind === "sparse") set(weights, "w.logVariance", [2.25, 0.25, 0.25, 0.25].map(Math.log));
    const images = tf.tile(tf.tensor([1, 2, 0, 1], [1, 2, 2, 1]), [50_000, 1, 1, 1]);
    const outputs = flat(layer.apply(images, createNoise(1)));
    // One factor for the whole channel scales the mean of 2.
    near([mean(outputs), covariance(outputs, outputs)], [2, kind === "correlated" ? 1 : 3.5], 0.07);
    expect(() => layer.apply(images, createNoise(), "row")).toThrow(/"local" or "batch"/);
    expect(() => layer.apply(tf.ones([3, 1]))).toThrow(/batch, height, width, 1/);
  },
);

test("sparse noise prunes the weights of useless inputs, and keeps the others", async () => {
  const random = createRandom(1);
  const rows = list(300, () => list(20, () => random.normal()));
  const target = rows.map(([a, b]) => a - 2 * b + 0.3 * random.normal());
  const rate = (step) => 0.03 * (1 - step / 1000) ** 2;
  const options = { target, noise: "sparse", hidden: [], klScale: 1, steps: 1000, rate };
  const model = await loadPredictor((await fitPredictor(rows, options)).toBytes());
  const [rates] = await model.rates();
  expect(Math.max(rates[0], rates[1])).toBeLessThan(0.01);
  // The prior drops a weight that lies within a standard error of 0, as two in three useless ones do.
  expect(model.sparsity).toBeGreaterThanOrEqual(0.4);
  expect(rates.filter((rate) => rate === 1).length / 20).toBe(model.sparsity);
  const [{ predicted }] = await model.predict([list(20, (at) => Number(at < 2))]);
  near(predicted, -1, 0.1);
  await expect(fitPredictor(rows, { ...options, cap: 2 })).rejects.toThrow(/without a cap/);
});

test("convolutions tell bars apart, and refuse rows that are no images", async () => {
  const target = list(40, (at) => (at % 2 ? "across" : "down"));
  const pixel = (image, at) => Number((image % 2 ? Math.floor(at / 5) : at % 5) === image % 5);
  const images = {
    shape: [40, 5, 5],
    values: list(1000, (at) => pixel(Math.floor(at / 25), at % 25)),
  };
  const options = { target, channels: [4], hidden: [8], steps: 150, rate: 0.02 };
  const model = await loadPredictor((await fitPredictor(images, options)).toBytes());
  expect((await model.predict(images)).map(({ predicted }) => predicted)).toEqual(target);
  await expect(fitPredictor(animals(40), options)).rejects.toThrow(/need images/);
});
