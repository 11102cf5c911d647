import { createRandom } from "@tracta/core";
import { createNoise, setUpTensorFlow, Weights } from "@tracta/neural";
import { logSumExp } from "@tracta/numerics";
import { expect, test } from "vitest";
import { compareSearches, curveOracle, curveTasks } from "../src/evaluation.js";
import { logNormalAt, normalDivergence } from "../src/gaussian.js";
import { fitNeuralProcess, imageTasks } from "../src/index.js";
import { createAttention } from "../src/processes/attention.js";
import { evaluateProcess } from "../src/processes/evaluate.js";
import { joined, ProcessNetwork } from "../src/processes/network.js";
import { batchEpisodes } from "../src/tasks/episodes.js";
import { fitTasks } from "../src/tasks/format.js";
import { flat, list, mean, near, set, shake, shops } from "./support.js";

const { tf } = await setUpTensorFlow({ backend: "cpu" });
const curves = curveTasks();
const SHAPE = {
  width: 8,
  latents: 1,
  paths: "both",
  attention: "multihead",
  heads: 2,
  selfAttention: 0,
  transformer: false,
  floor: 0.1,
};
const VARIANTS = [
  ...["uniform", "laplace", "dot-product", "multihead"].map((attention) => ({ attention })),
  { selfAttention: 2, transformer: true },
  { paths: "latent", selfAttention: 1 },
  { paths: "deterministic" },
];
const episode = (seed, support, query) => curves.episode(createRandom(seed), { support, query });

test.for(VARIANTS)("%j ignores order, repetition, other targets and padding", async (variant) => {
  const model = await fitNeuralProcess(curves, {
    width: 8,
    heads: 2,
    steps: 4,
    rate: 0.05,
    context: [0, 6],
    ...variant,
  });
  const [x, y, asked] = [
    [-1, 0.2, 1.4],
    [0.5, -0.3, 1],
    [0.1, -1.5, 0.9],
  ];
  const predict = async (order, rows = asked) =>
    (
      await (
        await model.condition({ x: order.map((at) => x[at]), y: order.map((at) => y[at]) })
      ).predict(rows)
    ).map((each) => [each.mean, each.deviation]);
  const usual = await predict([0, 1, 2]);
  near(await predict([2, 0, 1]), usual, 1e-5);
  near(await predict([0, 1, 2, 0, 1, 2]), usual, 1e-5);
  near(await predict([0, 1, 2], [asked[2], asked[0]]), [usual[2], usual[0]], 1e-5);
  expect(await predict([0, 1])).not.toEqual(usual);
  expect((await predict([])).flat(2).every(Number.isFinite)).toBe(true);

  const network = new ProcessNetwork(new Weights(), curves, { ...SHAPE, ...variant });
  const [episodes, frozen] = [
    [episode(1, 5, 1), episode(2, 2, 4), episode(3, 0, 3)],
    { normal: (shape) => tf.fill(shape, 0.5) },
  ];
  near(
    network.bound(batchEpisodes(episodes, curves), frozen),
    episodes.map((each) => flat(network.bound(batchEpisodes([each], curves), frozen))),
    1e-4,
  );
});

test("attention has its worked values, and its special cases", () => {
  const weights = new Weights();
  const attend = (attention, query, keys, values) =>
    attention.attend(
      tf.tensor([[query]]),
      attention.remember(tf.tensor([keys]), tf.tensor([values]), tf.ones([1, keys.length, 1])),
    );
  const [laplace, dot, multihead] = ["laplace", "dot-product", "multihead"].map((kind) =>
    createAttention(weights, "a", kind, 2, 1),
  );
  const [keys, values] = [
    [
      [1, 0],
      [0, 1],
    ],
    [
      [1, 0],
      [3, 0],
    ],
  ];
  near(attend(laplace, [0.25], [[0], [1]], [[1], [3]]), 1.755081, 1e-6);
  near(attend(dot, [1, 0], keys, values), [1.660477, 0], 1e-6);
  for (const part of ["query", "key", "value", "out"]) set(weights, `a.${part}.kernel`, keys);
  near(attend(multihead, [1, 0], keys, values), [1.660477, 0], 1e-6);
  set(weights, "a.query.kernel", [0, 0, 0, 0]);
  near(attend(multihead, [1, 0], keys, values), [2, 0], 1e-6);
});

test("the divergence and the deviation have their worked values", () => {
  const normal = (centre, deviation) => ({
    mean: tf.scalar(centre),
    deviation: tf.scalar(deviation),
  });
  near(normalDivergence(normal(1, 0.5), normal(0, 1)), 0.818147, 1e-6);
  const weights = new Weights();
  const [network, batch] = [
    new ProcessNetwork(weights, curves, SHAPE),
    batchEpisodes([episode(1, 4, 0)], curves),
  ];
  near(network.posteriors(batch, joined(batch)).divergence, 0, 1e-6);
  set(
    weights,
    "decoder.1.kernel",
    list(16, () => 0),
  );
  near(
    flat(network.decode(batch.support.x, network.encode(batch.support)).deviation)[0],
    0.723832,
    1e-6,
  );
});

test("quadrature over one latent lies above the bound, and the joint estimate reaches it", async () => {
  const [weights, own] = [new Weights(), episode(1, 3, 4)];
  const network = new ProcessNetwork(weights, curves, SHAPE);
  shake(weights, 0.2);
  const batch = batchEpisodes([own], curves);
  const encoded = network.encode(batch.support);
  function exact({ x, y }) {
    const z = tf.tensor(list(400, (at) => [[at / 25 - 8]]));
    const { mean: centre, deviation } = network.decode(x, encoded, z);
    const logs = tf.add(
      tf.sum(logNormalAt(y, centre, deviation), [1, 2, 3]),
      tf.sum(logNormalAt(z, encoded.mean, encoded.deviation), [1, 2]),
    );
    return logSumExp(flat(logs)) - Math.log(25);
  }
  expect(
    mean(
      flat(
        network.bound(
          batchEpisodes(
            list(3000, () => own),
            curves,
          ),
          createNoise(),
        ),
      ),
    ),
  ).toBeLessThan(exact(joined(batch)));
  const { format, source } = await fitTasks({ ...curves, episode: () => own }, {}, []);
  near(
    (await evaluateProcess(network, format, source, { episodes: 2, draws: 4096 })).jointLoss,
    -exact(batch.query) / 4,
    0.01,
  );
});

test("a new shop is predicted from two of its rows, in its own units, and no target leaks", async () => {
  const model = await fitNeuralProcess([...shops(60), { shop: "tiny", price: 12, sales: 400 }], {
    group: "shop",
    target: "sales",
    width: 16,
    steps: 250,
    rate: 0.005,
  });
  expect([model.targets, model.notices]).toEqual([
    ["sales"],
    ['Tasks with fewer than 2 rows were left out: "tiny".'],
  ]);
  const rows = shops(1, 12, 7);
  const [task, blind] = [await model.condition(rows.slice(0, 2)), await model.condition([])];
  const found = await task.predict(rows);
  expect(mean(found.map((each, at) => Math.abs(each.mean[0] - rows[at].sales)))).toBeLessThan(30);
  expect((await blind.predict(rows))[0].deviation[0]).toBeGreaterThan(2 * found[0].deviation[0]);
  expect(await task.predict(rows.map((row) => ({ ...row, sales: Number.NaN })))).toEqual(found);
  const [functions, weights] = [await task.sample(rows, 32), await task.attention(rows)];
  near(mean(functions.map((each) => each[3][0])), found[3].mean, 0.01);
  near(
    weights[0].map(([a, b]) => a + b),
    [1, 1, 1, 1],
    1e-5,
  );
  expect(
    (await model.evaluate(shops(20, 16, 8), { context: [3, 8], episodes: 32 })).unseenSquaredError,
  ).toBeLessThan(900);
  const { best, trials } = await model.minimize(rows, (at) => rows[at].sales, { evaluations: 5 });
  expect([new Set(trials.map(({ candidate }) => candidate)).size, best.value]).toEqual([
    5,
    Math.min(...rows.map(({ sales }) => sales)),
  ]);
});

test("images are completed from their top half, at another size", async () => {
  const images = {
    shape: [20, 4, 4],
    values: Uint8Array.from(list(320, (at) => (Math.floor(at / 16) % 2 ? 230 : 25))),
  };
  const model = await fitNeuralProcess(await imageTasks(images), {
    width: 8,
    heads: 2,
    steps: 100,
    rate: 0.01,
    context: [1, 12],
  });
  const { mean: found } = await model.complete(
    { shape: [2, 4, 4], values: images.values.subarray(0, 32) },
    { keep: "top-half", height: 8, width: 6 },
  );
  expect(found.shape).toEqual([2, 8, 6, 1]);
  near([mean(found.values.subarray(0, 48)), mean(found.values.subarray(48))], [0.1, 0.9], 0.12);
  await expect(model.complete([[1, 2]])).rejects.toThrow(/shape/);
});

test("the true process is calibrated, and searches better than chance", async () => {
  const { unseenLoss, unseenSquaredError } = await curveOracle(curves, { episodes: 768 });
  near([unseenLoss, 10 * unseenSquaredError], [-1.55, 0.41], 0.12);
  const model = await fitNeuralProcess(curves, { width: 4, heads: 1, steps: 1 });
  const { oracle, random } = await compareSearches(model, curveTasks({ kernel: "fixed" }), {
    functions: 10,
    candidates: 60,
    evaluations: 10,
  });
  expect([oracle.simple < random.simple, oracle.cumulative < random.cumulative]).toEqual([
    true,
    true,
  ]);
});

test.for([
  [shops(), { group: "shop" }, /both "group" and "target"/],
  [shops(), {}, /list of \{ x, y \}/],
  [shops(), { group: "store", target: "sales" }, /"store"/],
  [shops(30, 1), { group: "shop", target: "sales" }, /No task has 2 rows/],
  [shops(1), { group: "shop", target: "sales" }, /Only one task/],
  [[{ x: [1, 2], y: [1] }], {}, /Task 1 has 2 inputs and 1 outputs/],
  [curves, { width: 10 }, /does not divide/],
  [curves, { context: [5, 3] }, /"context"/],
  [
    {
      ...curves,
      episode: () => ({ support: { x: [1], y: [Number.NaN] }, query: { x: [], y: [] } }),
    },
    {},
    /not finite/,
  ],
])("bad tasks %# are refused by name", async ([tasks, options, message]) => {
  await expect(fitNeuralProcess(tasks, { steps: 1, ...options })).rejects.toThrow(message);
});
