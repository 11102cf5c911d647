import { adam, train, Weights } from "@tracta/neural";
import { expect, test } from "vitest";
import { estimateBound, estimateGradient } from "../src/index.js";
import {
  expectation,
  fromTensors,
  multiSampleBound,
  programExpectation,
  sample,
  toWeights,
} from "../src/tensors.js";
import { B, C, make, near, objectiveOf, statistics, tiled } from "./support/problems.js";
import { gradientOf, onTensors, tensorOf, tf } from "./tensor-cases.js";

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
