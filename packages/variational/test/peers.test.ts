import { fileURLToPath } from "node:url";
import { createRandom } from "@tracta/core";
import {
  adam,
  adamax,
  createNoise,
  gradientsOf,
  setUpTensorFlow,
  train,
  Weights,
} from "@tracta/neural";
import { needsPeer, runPython } from "@tracta/testing";
import { test } from "vitest";
import { imputeBaseline } from "../../../tooling/bench/src/variational/imputers.js";
import { curveTasks } from "../src/evaluation.js";
import { Learner } from "../src/meta/learner.js";
import { createAttention } from "../src/processes/attention.js";
import { exactPosterior } from "../src/studies/curves.js";
import { batchEpisodes } from "../src/tasks/episodes.js";
import { clusterTasks } from "./cluster-tasks.js";
import { animals, flat, near, shake } from "./support.js";

const { tf } = await setUpTensorFlow({ backend: "cpu" });
const requirements = ["torch", "numpy", "scikit-learn"];

function attentionCase() {
  const weights = new Weights();
  const attention = createAttention(weights, "a", "multihead", 4, 2);
  shake(weights, 0.3);
  const inputs = [3, 5, 5].map((points) => weights.noise.normal([2, points, 4]));
  const attend = (queries, keys, values) =>
    attention.attend(queries, attention.remember(keys, values, tf.ones([2, 5, 1])));
  const parts = (part) =>
    ["query", "key", "value", "out"].map((name) =>
      weights.variables.get(`a.${name}.${part}`).arraySync(),
    );
  return [
    {
      kernels: parts("kernel"),
      biases: parts("bias"),
      inputs: inputs.map((each) => each.arraySync()),
    },
    [attend(...inputs), ...tf.grads((...given) => tf.sum(tf.square(attend(...given))))(inputs)].map(
      flat,
    ),
  ];
}

function mamlCase() {
  const [weights, source] = [new Weights(), clusterTasks({ inputs: 2 })];
  const shape = {
    learner: "maml",
    regularizer: "none",
    encoder: [],
    hidden: [4],
    activation: "tanh",
    innerRate: 0.5,
    innerSteps: 3,
  };
  const [learner, batch] = [
    new Learner(weights, source, shape),
    batchEpisodes([source.episode(createRandom(), { support: 6, query: 6 })], source),
  ];
  const [support, query] = [batch.support, batch.query].map(({ x, y }) => [
    x.arraySync()[0],
    y.arraySync()[0],
  ]);
  return [
    { support, query, weights: [...weights.variables.values()].map((each) => each.arraySync()) },
    Object.values(gradientsOf(weights, () => learner.loss(batch, 0, createNoise())).gradients).map(
      flat,
    ),
  ];
}

async function optimizersCase() {
  const found = [];
  for (const kind of [adam, adamax]) {
    const weights = new Weights();
    const w = weights.add("w", () => tf.tensor([1, -2]));
    await train(weights, {
      loss: () => tf.sum(tf.square(tf.square(w))),
      optimizer: kind({ rate: 0.1 }),
      steps: 10,
    });
    found.push(flat(w));
  }
  return [null, found];
}

function curveCase() {
  const curve = curveTasks().episode(createRandom(1), { support: 8, query: 5 });
  const [x, y, asked] = [curve.support.x, curve.support.y, curve.query.x].map((each) =>
    Array.from(each),
  );
  return [
    { x, y, asked, length: curve.length, scale: curve.scale },
    asked.map(exactPosterior(curve, curve.support)),
  ];
}

async function imputersCase() {
  const rows = animals(70).map(({ length, mass, wing }) => [length, mass / 100, wing / 5]);
  const [known, asked] = [
    rows.slice(0, 60),
    rows.slice(60).map((row, at) => row.with(at % 3, Number.NaN)),
  ];
  return [
    [known, asked],
    await Promise.all(
      ["mean", "iterative", "neighbours"].map((method) => imputeBaseline(known, asked, { method })),
    ),
  ];
}

test("attention, MAML, the optimisers, the exact process and the imputers agree with their peers", async (context) => {
  await needsPeer(context, requirements);
  const cases = {
    attention: attentionCase(),
    maml: mamlCase(),
    optimizers: await optimizersCase(),
    curve: curveCase(),
    imputers: await imputersCase(),
  };
  const input = Object.fromEntries(Object.entries(cases).map(([name, [given]]) => [name, given]));
  const peer = await runPython(fileURLToPath(new URL("peer.py", import.meta.url)), {
    requirements,
    input,
  });
  for (const [name, [, found]] of Object.entries(cases))
    near(found, peer[name], name === "imputers" ? 2e-3 : 1e-4);
});
