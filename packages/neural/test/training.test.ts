import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import {
  adam,
  adamax,
  batchNorm,
  cosineDecay,
  createNoise,
  dense,
  dropout,
  exponentialDecay,
  gradientsOf,
  linearDecay,
  loadWeights,
  perceptron,
  setUpTensorFlow,
  sgd,
  train,
  Weights,
} from "@tracta/neural";
import { normalCdf } from "@tracta/numerics";
import { goodnessOfFit, temporaryFolder } from "@tracta/testing";
import { expect, test } from "vitest";
import { values } from "./support/finite-differences.js";

const { tf } = await setUpTensorFlow({ backend: "wasm" });
const x = values(tf, [50, 3]);
const y = tf.sin(tf.sum(x, 1, true));
const failure = (promise) =>
  promise.then(
    () => undefined,
    ({ code, message }) => `${code}: ${message}`,
  );

function model() {
  const weights = new Weights({ seed: 1 });
  const [hidden, norm, head] = [
    dense(weights, "hidden", 3, 8, { activation: "tanh" }),
    batchNorm(weights, "norm", 8),
    perceptron(weights, "head", [8, 8, 1]),
  ];
  const loss = ({ rows, noise }) => {
    const [inputs, targets] = [x, y].map((all) => tf.gather(all, rows));
    return tf.mean(
      tf.square(
        tf.sub(head(dropout(norm(hidden(inputs), { training: true }), 0.1, noise)), targets),
      ),
    );
  };
  return {
    weights,
    options: { loss, rows: 50, batchSize: 16 },
    validate: () => tf.mean(tf.square(tf.sub(head(norm(hidden(x))), y))),
  };
}

function single(start) {
  const weights = new Weights();
  return { weights, w: weights.add("w", () => tf.tensor(start)) };
}

test("importing the package changes no global state", () => {
  const script = `const before = new Set(Reflect.ownKeys(globalThis));
    await import("@tracta/neural");
    console.log(Reflect.ownKeys(globalThis).filter((key) => !before.has(key)).length);`;
  expect(
    execFileSync(process.execPath, ["--input-type=module", "-e", script], {
      cwd: new URL("..", import.meta.url),
      encoding: "utf8",
    }),
  ).toBe("0\n");
});

test.for([
  [sgd, { momentum: 0.5 }, (s, g) => Object.assign(s, { m: 0.5 * s.m + g }).m],
  [
    adam,
    {},
    (s, g, t) => {
      Object.assign(s, { m: 0.9 * s.m + 0.1 * g, v: 0.999 * s.v + 0.001 * g * g });
      return s.m / (1 - 0.9 ** t) / Math.sqrt(s.v / (1 - 0.999 ** t));
    },
  ],
  [
    adamax,
    {},
    (s, g, t) => {
      Object.assign(s, { m: 0.9 * s.m + 0.1 * g, v: Math.max(0.999 * s.v, Math.abs(g)) });
      return s.m / (1 - 0.9 ** t) / s.v;
    },
  ],
])("optimiser %# follows its formula, by variable", ([create, options, direction]) => {
  const { weights, w } = single([2]);
  const other = weights.add("other", () => tf.zeros([3]));
  const rate = linearDecay({ from: 0.1, to: 0.01, steps: 20 });
  const [optimizer, state] = [
    create({ ...options, rate, weightDecay: 0.1, clipNorm: 3 }),
    { m: 0, v: 0, w: 2 },
  ];
  for (let step = 0; step < 10; step++) {
    optimizer.step(weights, { other: tf.onesLike(other) });
    optimizer.step(weights, gradientsOf(weights, () => tf.sum(tf.square(w))).gradients);
    const own = rate(2 * step + 1);
    state.w =
      (1 - 0.1 * own) * state.w - own * direction(state, Math.min(3, 2 * state.w), step + 1);
  }
  expect(w.arraySync()[0]).toBeCloseTo(state.w, 5);
});

test("schedules warm up, decay and hold", () => {
  const decay = { from: 4, to: 1, steps: 12, warmUp: 2 };
  expect([0, 2, 7, 12, 99].map(cosineDecay(decay))).toEqual([2, 4, 2.5, 1, 1]);
  expect(exponentialDecay(decay)(7)).toBe(2);
});

test("noise has its distributions, is new at each call and repeats under a seed", () => {
  const cdfs = {
    uniform: (u) => u,
    normal: normalCdf,
    gumbel: (g) => Math.exp(-Math.exp(-g)),
    logistic: (l) => 1 / (1 + Math.exp(-l)),
  };
  for (const [name, cdf] of Object.entries(cdfs)) {
    const noise = createNoise(1);
    const drawn = noise[name]([20_001]).dataSync();
    const counts = new Array(64).fill(0);
    for (let at = 1; at < drawn.length; at += 2)
      counts[8 * Math.floor(8 * cdf(drawn[at - 1])) + Math.floor(8 * cdf(drawn[at]))]++;
    expect(
      goodnessOfFit(
        counts,
        counts.map(() => 1 / 64),
      ).pValue,
      name,
    ).toBeGreaterThan(1e-3);
    expect(noise[name]([3]).dataSync()).not.toEqual(drawn.slice(0, 3));
    expect(createNoise(1)[name]([3]).dataSync()).toEqual(drawn.slice(0, 3));
  }
});

test.for([adam, adamax, sgd])(
  "training %# learns, leaks nothing, and resumes as the same run",
  async (create) => {
    const held = () => [tf.memory().numTensors, tf.memory().numBytes, tf.backend().numDataIds()];
    const before = held();
    const checkpoints = [];
    async function run(further) {
      const { weights, options, validate } = model();
      const optimizer = create({
        rate: cosineDecay({ from: 0.03, to: 0.003, steps: 120 }),
        momentum: 0.8,
      });
      const result = await train(weights, {
        ...options,
        ...further,
        validate,
        optimizer,
        epochs: 30,
      });
      const bytes = (await weights.snapshot()).toBytes();
      for (const owner of [weights, optimizer]) owner.dispose();
      return { result, bytes };
    }
    const whole = await run({
      onCheckpoint: (checkpoint) => void checkpoints.push(checkpoint.toBytes()),
    });
    expect(whole.result.steps).toBe(120);
    expect(whole.result.history.at(-1).validation).toBeLessThan(0.15);
    expect(await run({ resume: checkpoints[2] })).toEqual(whole);
    expect(held()).toEqual(before);
  },
);

test("each epoch takes every row once", async () => {
  const [{ weights, w }, seen] = [single(1), []];
  await train(weights, {
    rows: 10,
    batchSize: 4,
    epochs: 2,
    loss: ({ rows }) => seen.push(...rows) && tf.square(w),
  });
  expect([seen.slice(0, 10).sort(), seen.slice(10).sort()]).toEqual(
    [0, 1].map(() => [...Array(10).keys()]),
  );
  expect(seen.slice(0, 10)).not.toEqual(seen.slice(10));
});

test("early stopping keeps the best weights", async () => {
  const { weights, w } = single(0);
  const options = {
    loss: () => tf.neg(w),
    optimizer: sgd({ rate: 1 }),
    checkEvery: 2,
    patience: 3,
  };
  const result = await train(weights, {
    ...options,
    validate: async () => Math.abs((await w.data())[0] - 6),
  });
  expect([result.steps, result.bestStep, w.arraySync()]).toEqual([12, 6, 6]);
});

test("divergence is an error that keeps the last good checkpoint", async () => {
  const { weights, w } = single(7.5);
  const before = tf.memory().numTensors;
  const loss = () => tf.add(w, tf.mul(tf.log(w), 0));
  expect(
    await failure(train(weights, { loss, optimizer: sgd({ rate: 1 }), checkEvery: 4 })),
  ).toMatch(/^diverged: The loss became NaN at step 8, so the weights are back at those of step 4/);
  expect([w.arraySync(), tf.memory().numTensors]).toEqual([3.5, before]);
  expect(await failure(train(weights, { steps: 1, loss: () => tf.sqrt(tf.mul(w, 0)) }))).toContain(
    '"w" stopped being finite',
  );
  expect(w.arraySync()).toBe(3.5);
});

test("training reports progress, ends on time and can be cancelled", async () => {
  const [{ weights, options }, stop, fractions] = [model(), new AbortController(), []];
  const onProgress = ({ fraction }) => fractions.push(fraction) === 5 && stop.abort();
  expect(
    await failure(train(weights, { ...options, steps: 10, onProgress, signal: stop.signal })),
  ).toMatch(/^cancelled/);
  expect(fractions).toEqual([0.1, 0.2, 0.3, 0.4, 0.5]);
  expect((await train(weights, { ...options, minutes: 1e-9 })).steps).toBe(1);
});

test("mistakes are named", async () => {
  const { weights } = model();
  const layer = dense(weights, "more", 2, 2);
  expect(() => layer(x)).toThrow('"more" takes a shape of [..., 2], not [50,3]');
  expect(() => dense(weights, "more", 2, 2)).toThrow("is taken");
  expect(await failure(train(weights, { loss: () => layer(tf.ones([4, 2])) }))).toContain(
    "has the shape [4,2]. Take its mean",
  );
  expect(await failure(train(weights, { loss: () => tf.scalar(1) }))).toContain(
    "depends on none of these weights",
  );
  expect(await failure(train(weights, { loss: () => tf.scalar(1), epochs: 2 }))).toContain(
    '"epochs" needs "rows"',
  );
  expect(await failure(weights.restore(await model().weights.snapshot()))).toContain(
    '"more.kernel" is of shape [2,2] in this network, but absent',
  );
});

test("weights save and load, with what is attached to them", async () => {
  using folder = temporaryFolder();
  const [one, other] = [single([1, 2]), single([0, 0])];
  const state = { gain: { shape: [1], values: Float64Array.of(0.1) } };
  let received = {};
  one.weights.attach("baseline", { getState: () => state });
  other.weights.attach("baseline", { setState: (saved) => (received = saved) });
  await one.weights.save(folder.file("w.tracta"), { width: 2 });
  for (const source of [
    folder.file("w.tracta"),
    readFileSync(new URL("fixtures/weights-1.tracta", import.meta.url)),
  ]) {
    other.w.assign(tf.zeros([2]));
    await other.weights.restore(source);
    expect([other.w.arraySync(), received, (await loadWeights(source)).meta]).toEqual([
      [1, 2],
      state,
      { width: 2 },
    ]);
  }
});
