import { createRandom } from "@tracta/core";
import { adam, createNoise, setUpTensorFlow, train, Weights } from "@tracta/neural";
import { goodnessOfFit } from "@tracta/testing";
import { expect, test } from "vitest";
import { estimateBound, estimateGradient } from "../src/index.js";
import { quantizerLogits } from "../src/tensors/quantizer.js";
import {
  binaryConcrete,
  concrete,
  draw,
  elbo,
  embed,
  expConcrete,
  expectation,
  fromTensors,
  klDivergence,
  logitConcrete,
  multiSampleBound,
  programExpectation,
  quantize,
  relaxedBound,
  sample,
  toWeights,
} from "../src/tensors.js";
import { B, C, make, near, objectiveOf, statistics, tiled } from "./support/problems.js";

const { tf } = await setUpTensorFlow({ backend: "wasm" });
const tensorOf = ({ shape, values }) => tf.tensor(Float32Array.from(values), shape);
const onTensors = (w) => (x) =>
  tf.add(tf.exp(tf.sum(tf.mul(tf.reshape(x, [x.shape[0], -1]), w), 1)), 2);
const gradientOf = (logits, f) => tf.tidy(() => tf.grad(f)(tensorOf(logits))).dataSync();

const PAIRS = [
  [B, "disarm"],
  [B, "double-cv", { coefficient: -1 }],
  [B, "gumbel-rao"],
  [B, "exact"],
  [C, "arsm"],
  [C, "relax"],
  [C, "zgr"],
  [C, "gumbel-softmax"],
];
test.for(PAIRS)("tensors give what plain arrays give %#", async ([problem, name, settings]) => {
  const logits = tiled(problem, 20);
  const plain = await estimateGradient(await make(name, settings), logits, objectiveOf(problem));
  const [estimator, scales] = [
    await make(name, settings),
    Array.from({ length: 20 }, (_, at) => at / 10 - 1),
  ];
  const gradient = gradientOf(logits, (a) => {
    const means = expectation(estimator, a, onTensors(problem.w));
    near(expect, means.dataSync(), [...plain.values], 1e-4);
    return tf.mul(means, scales);
  });
  near(
    expect,
    gradient,
    Array.from(plain.gradient, (entry, at) => entry * scales[Math.floor(at / problem.w.length)]),
    1e-4,
  );
  near(
    expect,
    (await estimateGradient(await make(name, settings), logits, fromTensors(onTensors(problem.w))))
      .gradient,
    [...plain.gradient],
    1e-4,
  );
});

test.for([
  [B, "vimco"],
  [B, "disarm"],
  [B, "zgr"],
  [B, "double-cv", { coefficient: -1 }],
  [B, "rebar"],
  [C, "vimco"],
  [C, "ars"],
])("and so they do on the bound %#", async ([problem, name, settings]) => {
  const logits = tiled(problem, 7);
  const plain = await estimateBound(await make(name, settings), logits, objectiveOf(problem), {
    samples: 3,
  });
  const estimator = await make(name, settings);
  near(
    expect,
    gradientOf(logits, (a) => multiSampleBound(estimator, a, onTensors(problem.w), { samples: 3 })),
    [...plain.gradient],
    1e-4,
  );
});

test("merged points weigh the objective's own parameters rightly", async () => {
  const rows = 20_000;
  const by = (estimator, copies) =>
    gradientOf(tiled({ shape: [1, 12], values: C.w }, copies), (w) =>
      expectation(estimator, tensorOf(tiled(C, copies)), (x, expand) => onTensors(expand(w))(x)),
    );
  expect(statistics(by(await make("arsm"), rows), [...by(await make("exact"), 1)]).z).toBeLessThan(
    4.5,
  );
});

const twoLayers =
  (a) =>
  ({ sample, expand }) => {
    const [own, later] = tf.split(expand(a), 2, 1);
    const first = tf.tidy(() => sample("first", own));
    const second = sample(
      "second",
      tf.add(
        later,
        tf.matMul(
          first,
          tf.tensor([
            [1, -1],
            [-2, 2],
          ]),
        ),
      ),
    );
    return onTensors(B.w)(tf.concat([first, second], 1));
  };
const LAYERED = [0.154877, -0.395624, 0.098218, 0.12008];

test.for([
  "reinforce",
  "rloo",
  "ar",
  "arm",
  "disarm",
  "disarm-interp",
  "arms",
  "double-cv",
  "rodeo",
  "zgr",
])("%s works through two layers of bits", async (name) => {
  const [estimator, examples] = [
    await make(name, { "double-cv": { coefficient: -1 }, rodeo: { rate: 0.1 } }[name]),
    40_000,
  ];
  const estimate = (count) =>
    gradientOf(tiled(B, count), (a) =>
      programExpectation(estimator, twoLayers(a), { examples: count }),
    );
  for (let step = 0; step < 3; step++) estimate(10);
  const found = statistics(estimate(examples), LAYERED);
  if (name === "zgr") near(expect, found.means, LAYERED, 0.05);
  else expect(found.z).toBeLessThan(4.5);
  expect(Object.keys(estimator.getState())).toEqual(
    expect.arrayContaining(["first/steps", "second/steps"]),
  );
});

test.for(["disarm-iw", "disarm-sb", "disarm-tree", "carms", "ars", "arsm"])(
  "%s works through two layers of categories",
  async (name) => {
    const logits = { shape: [1, 2, 4], values: C.values.slice(0, 8) };
    const exact = gradientOf(logits, (a) => {
      const [first, second] = tf.unstack(tf.reshape(a, [2, 4]));
      const later = tf.sum(
        tf.mul(tf.softmax(tf.add(tf.mul(tf.eye(4), 2), second)), C.w.slice(0, 4)),
        1,
      );
      return tf.sum(tf.mul(tf.softmax(first), later));
    });
    const [estimator, examples] = [await make(name), 30_000];
    const gradient = gradientOf(tiled(logits, examples), (a) =>
      programExpectation(
        estimator,
        ({ sample, expand }) => {
          const [first, second] = tf.split(expand(a), 2, 1);
          return tf.sum(
            tf.mul(
              sample("second", tf.add(second, tf.mul(sample("first", first), 2))),
              C.w.slice(0, 4),
            ),
            [1, 2],
          );
        },
        { examples },
      ),
    );
    expect(statistics(gradient, [...exact]).z).toBeLessThan(4.5);
  },
);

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

test("training leaks nothing, and resumes with the estimator's state", async () => {
  async function run(steps, resume) {
    const [weights, estimator, optimizer] = [
      new Weights(),
      await make("rodeo"),
      adam({ rate: 0.05 }),
    ];
    const a = weights.add("logits", () => tensorOf(tiled(B, 8)));
    weights.attach("estimator", estimator);
    let checkpoint = new Uint8Array();
    const loss = ({ noise: { random } }) =>
      tf.neg(tf.mean(programExpectation(estimator, twoLayers(a), { examples: 8, random })));
    const { history } = await train(weights, {
      steps,
      resume,
      optimizer,
      loss,
      checkEvery: 20,
      onCheckpoint: (saved) => {
        checkpoint = saved.toBytes();
      },
    });
    weights.dispose();
    optimizer.dispose();
    return { history, checkpoint };
  }
  const before = tf.memory().numTensors;
  const whole = await run(60);
  expect(whole.history.at(-1).loss).toBeLessThan(-B.mean - 0.5);
  expect(await run(60, (await run(20)).checkpoint)).toEqual(whole);
  expect(tf.memory().numTensors).toBe(before);
});

test("bad objectives are refused with a way out", async () => {
  const [zgr, disarm] = [await make("zgr"), await make("disarm")];
  const use = (estimator, f) => () => gradientOf(B, (a) => expectation(estimator, a, f));
  expect(use(disarm, (x) => tf.mean(x))).toThrow(/shape \[2\].*not their mean/);
  expect(use(disarm, (x) => tf.log(tf.sub(tf.sum(x, 1), 9)))).toThrow(/is NaN/);
  expect(use(zgr, (x) => tf.cast(tf.argMax(x, 1), "float32"))).toThrow(/has none/);
  expect(use(disarm, (_, expand) => expand(tf.ones([3])))).toThrow(/each of the 1 examples/);
  expect(() => sample(disarm, tensorOf(B))).toThrow(/programExpectation/);
  expect(() => expectation(zgr, B, onTensors(B.w))).toThrow(/must be a tensor/);
  expect(() =>
    programExpectation(zgr, ({ sample }) => sample("a", sample("a", tensorOf(B))), { examples: 1 }),
  ).toThrow(/name of its own/);
  expect(() =>
    gradientOf(B, (a) =>
      programExpectation(
        zgr,
        ({ sample }) => tf.sum(tf.cast(tf.greater(sample("a", a), 0), "float32"), 1),
        { examples: 1 },
      ),
    ),
  ).toThrow(/has none/);
});

test("rebar leaves the objective's own gradient to the discrete point, and refuses layers", async () => {
  const estimator = await make("rebar");
  const logits = tensorOf(tiled(B, 5));
  // This is 0 at every bit, and nowhere between.
  const between = (w) => (x) => tf.sum(tf.mul(tf.mul(x, tf.sub(1, x)), w), 1);
  const gradient = gradientOf(B, (w) => expectation(estimator, logits, between(w)));
  near(expect, gradient, [0, 0, 0, 0], 1e-10);
  expect(() => programExpectation(estimator, twoLayers(logits), { examples: 5 })).toThrow(
    /biased by the later layers/,
  );
});

test("toWeights multiplies by the Jacobian, leaves out other weights, and leaks nothing", () => {
  const weights = new Weights();
  const kernel = weights.add("kernel", () => tf.zeros([1, 2]));
  weights.add("decoder", () => tf.zeros([3]));
  const pullBack = toWeights(weights, () => tf.matMul(tf.tensor([[2], [-1]]), kernel));
  const before = tf.memory().numTensors;
  expect([...pullBack(Float64Array.of(1, 2, 3, 5))]).toEqual([-1, -1]);
  expect(tf.memory().numTensors).toBe(before);
});
