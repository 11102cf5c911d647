/** The autoencoder's parts against closed forms, quadrature and finite differences. */
import { createRandom, createRegistry, createTask } from "@tracta/core";
import {
  adam,
  createNoise,
  gradientsOf,
  linearDecay,
  setUpTensorFlow,
  train,
  Weights,
} from "@tracta/neural";
import { logSumExp } from "@tracta/numerics";
import { expect, test } from "vitest";
import { LIKELIHOODS } from "../src/autoencoder/likelihoods.js";
import { Network } from "../src/autoencoder/network.js";
import { Discriminator, permuteColumns } from "../src/autoencoder/objectives/discriminator.js";
import { OBJECTIVES } from "../src/autoencoder/objectives/index.js";
import { flowStep, maskedNetwork } from "../src/autoencoder/posteriors/flow.js";
import { ClassModel } from "../src/autoencoder/semi-supervised.js";
import { totalCorrelation } from "../src/autoencoder/total-correlation.js";
import { Layout } from "../src/data/layout.js";
import { variationalModels } from "../src/index.js";
import { covariance, flat, gradientGap, list, mean, near, set, shake } from "./support.js";

const { tf } = await setUpTensorFlow({ backend: "cpu" });
const registry = createRegistry([variationalModels()]);
const specOf = (width, more) => ({
  ...{ layout: Layout.plain(width).spec, given: 0, latents: 2, hidden: [], activation: "tanh" },
  ...{ architecture: "dense", likelihood: "gaussian", posterior: { name: "diagonal" }, ...more },
});
async function build(width, more) {
  const weights = new Weights({ seed: 1 });
  return [await Network.build(weights, specOf(width, more), { registry }), weights];
}
const rowsOf = (row, count) => ({ x: tf.tile(tf.tensor([row]), [count, 1]) });
const LOG_EVIDENCE = -4.511577;

/** A linear decoder with a noise variance of 0.25. */
async function linear(posterior) {
  const [network, weights] = await build(3, { posterior });
  set(weights, "decoder.0.kernel", [
    [1, 1, 1, 0, 0, 0],
    [1, 0, 1, 0, 0, 0],
  ]);
  set(weights, "decoder.0.bias", [0, 0, 0, ...list(3, () => Math.log(Math.expm1(0.48)))]);
  for (const name of ["kernel", "bias"])
    weights.variables.get(`decoder.0.${name}`).trainable = false;
  return [network, weights];
}

test("under the exact posterior every weight is the evidence, for any number of draws", async () => {
  const [network, weights] = await linear({ name: "full" });
  const first = Math.sqrt(9 / 53);
  const below = -8 / 53 / first;
  set(
    weights,
    "posterior.moments.kernel",
    list(12, () => 0),
  );
  set(weights, "posterior.moments.bias", [
    0.226415,
    1.132075,
    Math.log(first),
    Math.log(13 / 53 - below ** 2) / 2,
  ]);
  set(
    weights,
    "posterior.factor.kernel",
    list(12, () => 0),
  );
  set(weights, "posterior.factor.bias", [7, 7, 2 * below, 7]);
  for (const samples of [1, 7])
    near(
      network.bound(rowsOf([1, 0, 2], 20), samples, { noise: createNoise(samples) }),
      list(20, () => LOG_EVIDENCE),
      1e-4,
    );
  const { fit, divergence } = network.terms(rowsOf([1, 0, 2], 40_000), { noise: createNoise() });
  near(mean(flat(tf.sub(fit, tf.sum(divergence, 1)))), LOG_EVIDENCE, 0.02);
});

test.for([
  [{ name: "diagonal" }, 0.395941],
  [{ name: "full" }, 0],
  [{ name: "iaf", steps: 2, width: 0, context: 1, gated: false }, 0],
])("a trained posterior %o falls short by %f", async ([posterior, gap]) => {
  const [network, weights] = await linear(posterior);
  const bound = (count, noise) => tf.mean(network.bound(rowsOf([1, 0, 2], count), 1, { noise }));
  const optimizer = adam({ rate: linearDecay({ from: 0.03, to: 0, steps: 250 }) });
  await train(weights, { loss: ({ noise }) => tf.neg(bound(256, noise)), optimizer, steps: 250 });
  near(LOG_EVIDENCE - flat(bound(100_000, createNoise(9)))[0], gap, 0.02);
});

test.for(["diagonal", "iaf", "semi-implicit"])(
  "importance sampling from %s approaches quadrature",
  async (name) => {
    const [network] = await build(6, {
      likelihood: "bernoulli",
      hidden: [5],
      posterior: { name, ...(name === "semi-implicit" && { width: 3, hidden: 4, mixing: 3 }) },
    });
    const grid = list(41 * 41, (at) => [(at % 41) / 4 - 5, Math.floor(at / 41) / 4 - 5]);
    const outputs = network.outputs(tf.tensor(grid));
    const inputs = list(64, (state) => list(6, (bit) => (state >> bit) & 1));
    const exact = inputs.map((row) => {
      const logs = flat(network.observations.logDensity(outputs, rowsOf(row, grid.length)));
      return (
        logSumExp(logs.map((log, at) => log - (grid[at][0] ** 2 + grid[at][1] ** 2) / 2)) -
        Math.log(32 * Math.PI)
      );
    });
    near(logSumExp(exact), 0, 1e-4);
    const some = { x: tf.tensor(inputs.slice(20, 26)) };
    near(network.bound(some, 6000, { noise: createNoise() }), exact.slice(20, 26), 0.12);
    expect(
      mean(flat(network.bound(rowsOf(inputs[20], 2000), 1, { noise: createNoise() }))),
    ).toBeLessThan(exact[20]);
  },
);

test.for(["diagonal", "full", "ladder", "discrete"])(
  "the formula for the divergence of %s is the mean of its draws",
  async (name) => {
    const [network, weights] = await build(3, { posterior: { name }, hidden: [4], latents: 3 });
    shake(weights, name === "ladder" ? 0.1 : 0.3);
    const total = (sampled) =>
      mean(
        flat(
          tf.sum(
            network.terms(rowsOf([1, 0, 2], 30_000), { noise: createNoise(), sampled }).divergence,
            1,
          ),
        ),
      );
    near(total(true) / total(false), 1, 0.05);
  },
);

function jacobian(map, z) {
  const moved = (at, by) => flat(map(tf.tensor([z.with(at, z[at] + by)])));
  return z.map((_, at) =>
    moved(at, 2e-3).map((value, out) => (value - moved(at, -2e-3)[out]) / 4e-3),
  );
}

test("the masked network is strictly triangular, and the flow knows its determinant", () => {
  const [weights, shape, z, h] = [
    new Weights(),
    { latents: 3, context: 2, width: 8, gated: true },
    [0.3, -0.8, 0.5],
    tf.tensor([[0.4, -1]]),
  ];
  const network = maskedNetwork(weights, "made", shape, 1);
  const steps = [0, 1, 2].map((at) => flowStep(weights, `step${at}`, shape));
  shake(weights, 0.5);
  const slopes = jacobian((x) => network(x, h), z);
  expect(slopes.map((row) => row.map((slope) => Number(slope !== 0)))).toEqual([
    [0, 1, 1],
    [0, 0, 1],
    [0, 0, 0],
  ]);
  const push = (x) => steps.reduce((state, step) => step(state, h), [x, tf.zeros([1, 3])]);
  const [[a, b, c], [d, e, f], [g, i, j]] = jacobian((x) => push(x)[0], z);
  const determinant = a * (e * j - f * i) - b * (d * j - f * g) + c * (d * i - e * g);
  near(tf.sum(push(tf.tensor([z]))[1]), -Math.log(Math.abs(determinant)), 5e-3);
});

test("the unlabelled bound is the loop over labels, and their log-sum under the best classifier", async () => {
  const model = await ClassModel.build(
    new Weights(),
    specOf(3, { given: 3, hidden: [4] }),
    registry,
  );
  const [cells, frozen] = [
    { x: createNoise(1).normal([2, 3]) },
    { normal: (shape) => tf.fill(shape, 0.7) },
  ];
  const bounds = tf.stack(
    list(3, (label) =>
      model.labelled(
        cells,
        rowsOf(
          list(3, (at) => Number(at === label)),
          2,
        ).x,
        frozen,
      ),
    ),
    1,
  );
  const chances = tf.softmax(model.classifier(cells.x)).arraySync();
  const looped = bounds
    .arraySync()
    .map((row, at) =>
      row.reduce(
        (sum, bound, label) => sum + chances[at][label] * (bound - Math.log(chances[at][label])),
        0,
      ),
    );
  near(model.unlabelled(cells, frozen), looped, 1e-4);
  near(model.unlabelled(cells, frozen, bounds), tf.logSumExp(bounds, 1), 1e-4);
});

test("the 256 logistic masses sum to 1, however narrow or wide", () => {
  for (const [centre, raw] of [
    [0.4, -2],
    [-0.3, -1],
    [1.2, -9],
    [0.5, 4],
    [0.5, -30],
  ]) {
    const logs = LIKELIHOODS.logistic.logDensity(
      [centre, raw].map((value) => tf.fill([1, 256], value, "float32")),
      tf.tensor([list(256, (at) => at / 256)]),
    );
    near(logSumExp(flat(logs)), 0, 1e-3);
  }
});

async function objectives() {
  const [network, weights] = await build(4, { hidden: [5], latents: 3 });
  const inputs = { x: createNoise(1).normal([16, 4]) };
  const pass = {
    ...{
      step: 0,
      noise: createNoise(),
      terms: () => network.terms(inputs, { noise: createNoise(2) }),
    },
    ...{
      otherCodes: () => createNoise(3).normal([16, 3]),
      bound: (samples) => network.bound(inputs, samples, { noise: createNoise(2) }),
    },
  };
  const owner = { attach: (_, state) => Object.assign(owner, { state }), noise: createNoise() };
  const create = (name, settings = {}) =>
    OBJECTIVES[name].create({ weights: owner, width: 3, settings });
  const gradients = (name, settings) => {
    const objective = create(name, settings);
    const found = gradientsOf(weights, () => objective.loss(pass));
    return [flat(found.loss), ...Object.values(found.gradients).map(flat)];
  };
  return { weights, pass, create, gradients, owner };
}

test("without their penalties, all objectives are the ELBO, in value and gradient", async () => {
  const { gradients, pass } = await objectives();
  const { fit, divergence } = pass.terms();
  near(gradients("elbo", { freeBits: 0 })[0], mean(flat(tf.sub(tf.sum(divergence, 1), fit))), 1e-5);
  for (const [name, settings] of [
    ["beta", { beta: 1 }],
    ["factor", { gamma: 0 }],
    ["prior-matching", { gamma: 0 }],
    ["dip-2", { diagonal: 0, offDiagonal: 0 }],
    ["elbo", { group: 2 }],
  ])
    near(gradients(name, settings), gradients("elbo"), 1e-5);
  near(gradients("elbo", { warmUp: 4 }), gradients("beta", { beta: 0.25 }), 1e-5);
  near(gradients("adversarial", { gamma: 0 }), gradients("beta", { beta: 0 }), 1e-5);
});

test("below the free bits, a latent's divergence has no gradient", async () => {
  const { gradients } = await objectives();
  const [free, none] = [gradients("elbo", { freeBits: 50 }), gradients("beta", { beta: 0 })];
  near(free.slice(1), none.slice(1), 1e-6);
  near(free[0], none[0][0] + 150, 1e-3);
});

test.for(["elbo", "importance-weighted", "dip-1", "dip-2"])(
  "%s has the gradient of its values",
  async (name) => {
    const { weights, pass, create } = await objectives();
    const objective = create(name);
    expect(gradientGap(weights, () => objective.loss(pass), 1e-2)).toBeLessThan(0.01);
  },
);

test("each half of a FactorVAE step leaves the other network as it was", async () => {
  const { weights, pass, create, owner } = await objectives();
  const objective = create("factor");
  const states = async () => [
    (await weights.snapshot()).state,
    (await owner.state.weights.snapshot()).state,
  ];
  const start = await states();
  adam().step(weights, gradientsOf(weights, () => objective.loss(pass)).gradients);
  const middle = await states();
  objective.update(pass);
  const end = await states();
  expect([middle[1], end[0]]).toEqual([start[1], middle[0]]);
  expect(middle[0]).not.toEqual(start[0]);
  expect(end[1]).not.toEqual(middle[1]);
});

test("permuting keeps each column's values, and parts two equal columns", () => {
  const column = createNoise().normal([4000, 1]);
  const [a, b] = tf
    .unstack(permuteColumns(tf.concat([column, column], 1), createRandom(1)), 1)
    .map(flat);
  for (const each of [a, b]) expect(each.toSorted()).toEqual(flat(column).toSorted());
  near(covariance(a, b), 0, 0.05);
});

test.for([
  [0.8, 0.5108],
  [0, 0],
])("the discriminator finds the total correlation at correlation %f", async ([rho, expected]) => {
  const [critic, noise] = [new Discriminator([2, 32, 32], 0.002, 1), createNoise(1)];
  const draw = (count) =>
    tf.matMul(noise.normal([count, 2]), [
      [1, rho],
      [0, Math.sqrt(1 - rho ** 2)],
    ]);
  for (let step = 0; step < 250; step++)
    tf.tidy(() => critic.learn(draw(256), permuteColumns(draw(256), noise.random)));
  near((await critic.figures()).logRatio, expected, 0.08);
});

test("on a grid, the mean divergence splits into information, total correlation and marginals", async () => {
  const [means, deviations] = [
    [-1, -1, 0, 0.2, 1, 1.2, 0.5, 0.3, -0.6, -1],
    [0.5, 0.4, 0.3, 0.6, 0.5, 0.5, 0.7, 0.3, 0.4, 0.4],
  ];
  const normal = (z, centre = 0, deviation = 1) =>
    Math.exp(-0.5 * ((z - centre) / deviation) ** 2) / deviation / Math.sqrt(2 * Math.PI);
  const sums = { information: 0, correlation: 0, marginals: 0 };
  for (const z of list(160 * 160, (at) => [(at % 160) / 20 - 4, Math.floor(at / 160) / 20 - 4])) {
    const each = list(5, (row) =>
      z.map((value, at) => normal(value, means[2 * row + at], deviations[2 * row + at])),
    );
    const [joints, apart] = [
      each.map(([a, b]) => a * b),
      mean(each.map(([a]) => a)) * mean(each.map(([, b]) => b)),
    ];
    const joint = mean(joints);
    sums.information += mean(joints.map((own) => own * Math.log(own / joint))) / 400;
    sums.correlation += (joint * Math.log(joint / apart)) / 400;
    sums.marginals += (joint * Math.log(apart / normal(z[0]) / normal(z[1]))) / 400;
  }
  const divergence =
    2 *
    mean(
      means.map(
        (centre, at) => (centre ** 2 + deviations[at] ** 2 - 1) / 2 - Math.log(deviations[at]),
      ),
    );
  near(sums.information + sums.correlation + sums.marginals, divergence, 1e-4);
  near(
    await totalCorrelation({ means, deviations, width: 2 }, 40_000, createRandom(1), createTask()),
    sums.correlation,
    0.015,
  );
});

test("the convolutional networks have the gradients of the plain CPU backend", async () => {
  const found = [];
  for (const backend of ["cpu", tf.getBackend()]) {
    await tf.setBackend(backend);
    const layout = { ...Layout.plain(35).spec, shape: [5, 7, 1] };
    const [network, weights] = await build(35, {
      architecture: "convolutional",
      layout,
      given: 1,
      hidden: [3],
    });
    const inputs = { x: createNoise(1).normal([2, 35]), given: tf.ones([2, 1]) };
    const { gradients } = gradientsOf(weights, () =>
      tf.mean(network.bound(inputs, 1, { noise: createNoise() })),
    );
    found.push(
      ["encoder.filter0.kernel", "decoder.filter0.kernel", "decoder.filter3.bias"].map((name) =>
        flat(gradients[name]),
      ),
    );
  }
  near(found[1], found[0], 1e-4);
});
