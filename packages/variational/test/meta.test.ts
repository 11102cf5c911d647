import { createRandom } from "@tracta/core";
import { createNoise, gradientsOf, setUpTensorFlow, Weights } from "@tracta/neural";
import { expect, test } from "vitest";
import { sinusoidTasks } from "../src/evaluation.js";
import { fitFewShot, loadFewShot, pacBayesBound } from "../src/index.js";
import { Learner } from "../src/meta/learner.js";
import { batchEpisodes, drawEpisodes } from "../src/tasks/episodes.js";
import { fitTasks } from "../src/tasks/format.js";
import { clusterTasks } from "./cluster-tasks.js";
import { gradientGap, list, mean, near, set, shops } from "./support.js";

const { tf } = await setUpTensorFlow({ backend: "cpu" });
const SHAPE = {
  ...{
    learner: "maml",
    regularizer: "weights",
    encoder: [4, 3],
    hidden: [5, 4],
    activation: "tanh",
    summary: 3,
  },
  ...{ deviation: 0.1, innerRate: 0.1, innerSteps: 1, testSteps: 1, firstOrder: false },
};
const BY_SHOP = { group: "shop", target: "sales" };

test.for([
  [false, -4.48],
  [true, -5.6],
])("the worked meta-gradient (first order: %s) is %f", ([firstOrder, expected]) => {
  // At an input of 0, the prediction is the bias alone.
  const [weights, widths] = [new Weights(), { inputs: 1, outputs: 1, classes: false }];
  const learner = new Learner(weights, widths, {
    ...SHAPE,
    regularizer: "none",
    encoder: [],
    hidden: [],
    firstOrder,
  });
  const batch = batchEpisodes([{ support: { x: [0], y: [1] }, query: { x: [0], y: [3] } }], widths);
  near(learner.head.adapt(batch.support, 1)[1], 0.2, 1e-6);
  near(
    gradientsOf(weights, () => learner.loss(batch, 0, createNoise())).gradients["head.0.bias"],
    expected,
    1e-5,
  );
});

const CASES = ["relu", "tanh", "softplus"].flatMap((activation) =>
  [false, true].flatMap((classes) =>
    [1, 3].map((innerSteps) => ({ activation, classes, innerSteps })),
  ),
);

test.for([
  ...CASES,
  { learner: "cnp", regularizer: "activations" },
  { regularizer: "weight-decay" },
])("the meta-gradient of %j equals finite differences", ({ classes, ...shape }) => {
  const source = classes ? clusterTasks({ inputs: 2 }) : sinusoidTasks();
  const [weights, batch] = [
    new Weights({ seed: 5 }),
    batchEpisodes(drawEpisodes(source, 2, createRandom(1), { support: 3, query: 3 }), source),
  ];
  const learner = new Learner(
    weights,
    { ...source, classes: Boolean(classes) },
    { ...SHAPE, innerRate: classes ? 0.5 : 0.03, ...shape },
  );
  for (const [name, variable] of weights.variables)
    if (name.endsWith("bias")) variable.assign(tf.mul(weights.noise.normal(variable.shape), 0.3));
  expect(gradientGap(weights, () => learner.loss(batch, 0.01, createNoise(1)))).toBeLessThan(0.01);
});

test("the divergence is 0 at the prior, and does not reach the head", () => {
  const weights = new Weights();
  const learner = new Learner(
    weights,
    { inputs: 2, outputs: 1 },
    { ...SHAPE, encoder: [2], deviation: 1 },
  );
  expect(Object.keys(gradientsOf(weights, () => learner.divergence()).gradients)).toEqual([
    "encoder.0.kernel",
    "encoder.0.rho",
  ]);
  set(weights, "encoder.0.kernel", [0, 0, 0, 0]);
  near(learner.divergence(), 0, 1e-6);
  set(weights, "encoder.0.rho", [-50, -50, -50, -50]);
  near(learner.divergence(), 4 * 49.5, 1e-3);
  near(
    gradientsOf(weights, () => learner.divergence()).gradients["encoder.0.rho"],
    [-1, -1, -1, -1],
    1e-4,
  );
});

test("the PAC-Bayes bound has its worked values", () => {
  const { gap, beta } = pacBayesBound({ tasks: 100, queries: 10, divergence: 10 });
  near([gap, beta], [1.371872, 0.048507], 1e-6);
});

test("a perfect memoriser of the sinusoids has a test error of 1.42, and 0.01 in training", () => {
  const errorOn = (source) =>
    mean(
      drawEpisodes(source, 6000, createRandom(1), { support: 0, query: 4 }).flatMap(
        ({ query: { x, y } }) =>
          Array.from(
            y,
            (value, at) =>
              (value - (0.1 + (3.9 * x.subarray(1, 21).indexOf(1)) / 19) * Math.sin(x[21 * at])) **
              2,
          ),
      ),
    );
  near(errorOn(sinusoidTasks()), 0.01, 5e-4);
  near(errorOn(sinusoidTasks().heldOut), 1.42, 0.06);
});

test("episodes are disjoint, and held-out tasks are never trained on", async () => {
  const rows = list(200, (at) => ({ shop: at % 20, price: at + 0.5, sales: (at % 20) + 0.5 }));
  const { source, held } = await fitTasks(rows, BY_SHOP, []);
  const [trained, judged] = [source, held].map((each) =>
    drawEpisodes(each, 200, createRandom(1), { support: 6, query: 6 }),
  );
  for (const { support, query } of trained)
    expect([
      new Set([...support.x, ...query.x]).size,
      support.x.length,
      new Set([...support.y, ...query.y]).size,
    ]).toEqual([10, 6, 1]);
  const tasksOf = (episodes) => [...new Set(episodes.map(({ query }) => query.y[0]))];
  expect([
    tasksOf(trained).length,
    tasksOf(judged).length,
    tasksOf([...trained, ...judged]).length,
  ]).toEqual([17, 3, 20]);
});

test.for(["cnp", "maml", "fine-tune"])(
  "%s adapts to a new shop, whatever the order of its examples",
  async (learner) => {
    const model = await fitFewShot(shops(60), {
      ...BY_SHOP,
      learner,
      steps: 150,
      encoder: [8, 3],
      hidden: [16],
      innerSteps: 1,
      innerRate: 0.15,
      rate: 0.01,
    });
    const [rows, bytes] = [shops(1, 12, 7), model.toBytes()];
    const predict = async (examples) =>
      (await (await model.adapt(examples)).predict(rows)).map(({ predicted }) => predicted);
    const found = await predict(rows.slice(0, 3));
    expect(mean(found.map((value, at) => Math.abs(value - rows[at].sales)))).toBeLessThan(30);
    near(await predict([2, 1, 0, 0, 1, 2].map((at) => rows[at])), found, 0.01);
    expect([await predict(rows.slice(0, 3)), model.toBytes()]).toEqual([found, bytes]);
    expect((await model.diagnose(shops(60), { draws: 1 })).memorized).toBe(false);
    await expect(model.adapt([])).rejects.toThrow(/no example/);
  },
);

test("fixed labels are memorised and shuffled ones are not", async () => {
  const found = {};
  for (const labels of ["fixed", "shuffled"]) {
    const tasks = clusterTasks({
      labels,
      clusters: labels === "fixed" ? 6 : 300,
      ways: 2,
      inputs: 8,
    });
    const model = await fitFewShot(tasks, {
      learner: "maml",
      regularizer: "none",
      hidden: [16],
      steps: 150,
      rate: 0.02,
      innerRate: 0.04,
      innerSteps: 1,
      support: 2,
    });
    found[labels] = { ...(await model.diagnose(tasks)), ...(await model.evaluate(tasks.heldOut)) };
  }
  expect([found.fixed.memorized, found.shuffled.memorized]).toEqual([true, false]);
  expect(found.shuffled.errorRate).toBeLessThan(Math.min(0.15, found.fixed.errorRate / 2));
});

test("lists of arrays with labels make a classifier, and beta is chosen on held-out tasks", async () => {
  const random = createRandom(1);
  const task = (side) => {
    const x = list(12, (at) => (at % 2 ? 5 : -5) + random.normal());
    return { x, y: x.map((value) => (side * value > 0 ? "yes" : "no")) };
  };
  const model = await fitFewShot(
    list(20, (at) => task(at % 2 ? 1 : -1)),
    { beta: [100, 1e-4], steps: 150, encoder: [4], hidden: [16], rate: 0.03 },
  );
  expect(model.beta).toBe(1e-4);
  for (const side of [1, -1])
    expect(
      (await (await model.adapt(task(side))).predict([5 * side, -5 * side])).map(
        ({ predicted }) => predicted,
      ),
    ).toEqual(["yes", "no"]);
  await expect(fitFewShot(shops(3), { ...BY_SHOP, beta: [1, 2] })).rejects.toThrow(/held-out/);
  await expect(fitFewShot(shops(3), { ...BY_SHOP, encoder: [] })).rejects.toThrow(
    /acts on the encoder/,
  );
});

test("an adaptation that blows up is an error, and counts as infinite", async () => {
  const model = await fitFewShot(shops(4), {
    ...BY_SHOP,
    learner: "fine-tune",
    regularizer: "none",
    hidden: [],
    steps: 1,
    innerRate: 50,
  });
  await expect((await model.adapt(shops(1))).predict(shops(1))).rejects.toMatchObject({
    code: "diverged",
  });
  expect((await model.evaluate(shops(4), { episodes: 4 })).mean).toBe(Infinity);
});

test("by default a new task's level comes from its examples, however far it lies", async () => {
  const sales = shops(12, 16);
  const fitted = await fitFewShot(sales, { group: "shop", target: "sales", steps: 200 });
  const model = await loadFewShot(fitted.toBytes());
  const rows = shops(1, 40, 2);
  const predict = async (shift) => {
    const examples = rows.slice(0, 8).map((row) => ({ ...row, sales: row.sales + shift }));
    return (await (await model.adapt(examples)).predict(rows.slice(8))).map((row) => row.predicted);
  };
  const found = await predict(0);
  near(
    await predict(5000),
    found.map((value) => value + 5000),
    0.1,
  );
  const level = mean(rows.slice(0, 8).map((row) => row.sales));
  const errorOf = (guess) => mean(rows.slice(8).map((row, at) => (guess(at) - row.sales) ** 2));
  expect(errorOf((at) => found[at])).toBeLessThan(errorOf(() => level) / 4);
  const classes = sales.map((row) => ({ ...row, sales: row.sales > 400 ? "high" : "low" }));
  await expect(
    fitFewShot(classes, { group: "shop", target: "sales", centred: true }),
  ).rejects.toThrow(/no mean/);
});
