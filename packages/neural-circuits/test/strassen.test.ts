import { readFileSync } from "node:fs";
import { decodeModelFile, encodeModelFile } from "@tracta/core";
import { gradientsOf, setUpTensorFlow } from "@tracta/neural";
import { needsPeer, runPython } from "@tracta/testing";
import { expect, test } from "vitest";
import { loadPackedNetwork } from "../src/packed.js";
import { convertModel, quantize } from "../src/strassen.js";
import { allStates, expectNear, fixture, normals, peer, range, sum } from "./support.js";

const { tf } = await setUpTensorFlow({ backend: "cpu" });
const L = tf.layers;
const sequence = (...layers) => tf.sequential({ layers });
const get = (net, name) => net.weights.variables.get(name).dataSync();
function set(net, name, values) {
  const variable = net.weights.variables.get(name);
  variable.assign(tf.tensor(Float32Array.from(values), variable.shape));
}

/** The same model on every run, with no weight at its neutral start. */
function seeded(model) {
  model.setWeights(
    model.weights.map(({ name, shape }, at) =>
      tf.tensor(
        normals(
          shape.reduce((a, b) => a * b),
          at,
        ).map((x) => (/variance/.test(name) ? 1 + x * x : 0.3 * x)),
        shape,
      ),
    ),
  );
  return model;
}

function resNet(side, widths, blocks) {
  const input = tf.input({ shape: [side, side, 3] });
  const convolve = (x, filters, kernelSize, strides) =>
    L.batchNormalization().apply(
      L.conv2d({ filters, kernelSize, strides, padding: "same", useBias: false }).apply(x),
    );
  let x = L.reLU().apply(convolve(input, widths[0], 3, 1));
  for (const [stage, block] of allStates([widths.length, blocks])) {
    const [width, stride] = [widths[stage], stage > 0 && block === 0 ? 2 : 1];
    const inner = convolve(L.reLU().apply(convolve(x, width, 3, stride)), width, 3, 1);
    x = L.reLU().apply(L.add().apply([inner, stride === 2 ? convolve(x, width, 1, 2) : x]));
  }
  const pooled = L.globalAveragePooling2d({}).apply(x);
  return tf.model({
    inputs: input,
    outputs: L.dense({ name: "classes", units: 10, activation: "softmax" }).apply(pooled),
  });
}

const MODELS = {
  residual: () => resNet(7, [4, 6], 1),
  nested() {
    const input = tf.input({ shape: [3] });
    const base = sequence(
      L.dense({ inputShape: [4], units: 4, activation: "tanh" }),
      L.dense({ units: 4 }),
    );
    const first = L.dense({ units: 4 }).apply(input);
    const joined = L.add().apply([base.apply(first), first]);
    return tf.model({ inputs: input, outputs: L.dense({ units: 2 }).apply(joined) });
  },
  pooled: () =>
    sequence(
      L.zeroPadding2d({
        inputShape: [9, 8, 2],
        padding: [
          [1, 0],
          [2, 1],
        ],
      }),
      L.conv2d({ filters: 4, kernelSize: [3, 2], activation: "elu" }),
      L.maxPooling2d({ poolSize: 3, strides: 2, padding: "same" }),
      L.averagePooling2d({ poolSize: 2 }),
      L.dropout({ rate: 0.2 }),
      L.flatten(),
      L.dense({ units: 3 }),
    ),
  recurrent: () =>
    sequence(
      L.embedding({ inputDim: 5, outputDim: 3, inputLength: 4 }),
      L.lstm({ units: 4, returnSequences: true }),
      L.timeDistributed({ layer: L.dense({ units: 3, activation: "tanh" }) }),
      L.lstm({ units: 3, recurrentActivation: "sigmoid" }),
    ),
};

test.each(Object.keys(MODELS))("%s: each form packs to what its graph computes", async (name) => {
  const model = seeded(MODELS[name]());
  const shape = [19, ...model.inputs[0].shape.slice(1)];
  const raw = normals(shape.reduce((a, b) => a * b));
  const inputs = name === "recurrent" ? raw.map((x) => Math.floor(Math.abs(9 * x)) % 5) : raw;
  const original = model.predict(tf.tensor(inputs, shape)).dataSync();
  expectNear(await (await convertModel(model, { form: "full" })).predict(inputs), original, 1e-4);
  for (const options of [
    { form: "full" },
    { form: "ternary" },
    { ratio: 2, patch: 2 },
    { threshold: "fixed" },
    { normalize: false },
  ]) {
    const net = await convertModel(model, options);
    await net.train({ inputs, targets: original }, { epochs: [2, 2, 1], teacher: model });
    const packed = await loadPackedNetwork((await net.pack()).toBytes());
    const wanted = await net.predict(inputs);
    for (const backend of ["auto", "wasm"])
      expectNear(await packed.predict(inputs, { backend }), wanted, 1e-4);
  }
  expect(model.predict(tf.tensor(inputs, shape)).dataSync()).toEqual(original);
});

const relativeError = (found, wanted) =>
  Math.sqrt(
    sum(Array.from(wanted, (x, at) => (x - found[at]) ** 2)) /
      sum(Array.from(wanted, (x) => x * x)),
  );

test.for([
  ["pooled", { ratio: 32 }],
  ["pooled", { ratio: 96, patch: 2, threshold: "fixed" }],
  ["nested", { ratio: 8, normalize: false }],
  ["recurrent", { ratio: 8 }],
  ["grouped", { layers: { c: { budget: 240, patch: 2, groups: 2 } } }],
])("%s %j: with a large budget, conversion keeps the model's answers", async ([name, options]) => {
  const grouped = { name: "c", inputShape: [8, 7, 4], filters: 3, kernelSize: [3, 2], strides: 2 };
  const model = seeded(MODELS[name]?.() ?? sequence(L.conv2d(grouped)));
  const shape = [64, ...model.inputs[0].shape.slice(1)];
  const raw = normals(shape.reduce((a, b) => a * b));
  const inputs = raw.map((x) =>
    name === "recurrent" ? Math.floor(Math.abs(9 * x)) % 5 : 3 * x + 1,
  );
  const targets = model.predict(tf.tensor(inputs, shape)).dataSync();
  const net = await convertModel(model, options);
  expect(relativeError(await (await net.pack()).predict(inputs), targets)).toBeLessThan(0.02);
  // Normalising by the batch must not undo the start.
  await net.train({ inputs, targets }, { epochs: [1, 1, 1], rates: [0, 0, 0] });
  expect(relativeError(await net.predict(inputs), targets)).toBeLessThan(0.02);
  const random = await convertModel(model, { ...options, start: "random" });
  expect(relativeError(await random.predict(inputs), targets)).toBeGreaterThan(0.2);
});

test("a layer of zeros can still learn, and a cancelled conversion leaks nothing", async () => {
  const model = sequence(L.dense({ inputShape: [1], units: 1, kernelInitializer: "zeros" }));
  const before = tf.memory().numTensors;
  await expect(convertModel(model, { signal: AbortSignal.abort() })).rejects.toThrow(/cancelled/);
  expect(tf.memory().numTensors).toBe(before);
  const data = { inputs: normals(64), targets: normals(64) };
  const net = await convertModel(model, { ratio: 2 });
  await net.train(data, { epochs: [60, 30, 30], rates: [0.03, 0.01, 0.01] });
  expect((await net.evaluate(data)).loss).toBeLessThan(0.01);
});

test("the kernel makes exactly r multiplications for each patch", async () => {
  const model = sequence(
    L.conv2d({ name: "c", inputShape: [7, 7, 2], filters: 3, kernelSize: 3, padding: "same" }),
  );
  const packed = await (
    await convertModel(model, { layers: { c: { budget: 10, patch: 2 } } })
  ).pack();
  expect((await packed.measure(normals(3 * 98))).multiplications).toBe(3 * 16 * 10);
  expect(packed.cost.multiplications).toBe(160);
  expect(packed.cost.nonZeroAdditions).toBeLessThan(packed.cost.additions);
});

test("selector forms equal PyTorch's convolution, and the LSTM equals its own", async (context) => {
  const requirements = ["numpy", "torch"];
  await needsPeer(context, requirements);
  const [images, filters, sequences] = [normals(252), normals(36, 2), normals(30, 3)];
  const cases = allStates([2, 3, 2]).map(([s, p, padding]) => ({
    stride: s + 1,
    patch: 2 ** p,
    padding,
  }));
  const lstm = await convertModel(
    seeded(
      sequence(
        L.lstm({
          name: "l",
          inputShape: [5, 3],
          units: 4,
          returnSequences: true,
          recurrentActivation: "sigmoid",
        }),
      ),
    ),
    { ratio: 2 },
  );
  const matrices = ["input", "recurrent"].map((side, which) =>
    Float32Array.from(allStates([4, 4, 3 + which]), ([gate, out, from]) => {
      const name = `l.${side}.${"ifgo"[gate]}`;
      set(lstm, `${name}.a`, normals(8, gate));
      const [b, c, a] = [
        quantize(get(lstm, `${name}.wb`)),
        quantize(get(lstm, `${name}.wc`)),
        get(lstm, `${name}.a`),
      ];
      return (
        b.scale *
        c.scale *
        sum(range(8).map((j) => b.signs[from * 8 + j] * a[j] * c.signs[j * 4 + out]))
      );
    }),
  );
  const input = { images, filters, sequences, cases, matrices, bias: get(lstm, "l.bias") };
  const { convolutions, states } = await runPython(peer("layers"), { requirements, input });
  for (const runner of [lstm, await lstm.pack()])
    expectNear(await runner.predict(sequences), states, 1e-5);

  for (const [at, { stride, patch, padding }] of cases.entries()) {
    const products = allStates([patch, patch, 3, 3, 2, 2]);
    const [budget, side, outputs] = [products.length, (patch - 1) * stride + 3, patch * patch * 2];
    const layer = { name: "c", inputShape: [7, 9, 2], filters: 2, kernelSize: 3, strides: stride };
    const model = sequence(L.conv2d({ ...layer, padding: padding ? "same" : "valid" }));
    const net = await convertModel(model, {
      start: "random",
      normalize: false,
      layers: { c: { budget, patch } },
    });
    const [wb, wc] = [
      new Float32Array(side * side * 2 * budget),
      new Float32Array(budget * outputs),
    ];
    for (const [j, [y, x, down, across, from, to]] of products.entries()) {
      wb[(((y * stride + down) * side + x * stride + across) * 2 + from) * budget + j] = 1;
      wc[j * outputs + (y * patch + x) * 2 + to] = 1;
    }
    set(net, "c.wb", wb);
    set(net, "c.wc", wc);
    set(
      net,
      "c.a",
      products.map((_, j) => filters[j % 36]),
    );
    for (const runner of [net, await net.pack()])
      expectNear(await runner.predict(images), convolutions[at], 1e-5);
  }
});

test("a grouped layer equals its block-diagonal twin", async () => {
  const model = sequence(L.conv2d({ name: "c", inputShape: [5, 5, 4], filters: 3, kernelSize: 2 }));
  const [grouped, twin] = await Promise.all(
    [2, 1].map((groups) =>
      convertModel(model, { start: "random", layers: { c: { budget: 6, groups, patch: 2 } } }),
    ),
  );
  const signs = quantize(get(grouped, "c.wb")).signs;
  set(grouped, "c.wb", signs);
  set(twin, "c.wc", get(grouped, "c.wc"));
  set(
    twin,
    "c.wb",
    allStates([9, 4, 6]).map(([tap, channel, j]) =>
      channel >> 1 === Math.floor(j / 3) ? signs[(tap * 2 + (channel % 2)) * 6 + j] : 0,
    ),
  );
  const inputs = normals(200);
  for (const runner of [grouped, await grouped.pack()])
    expectNear(await runner.predict(inputs), await twin.predict(inputs), 1e-5);
  await grouped.train({ inputs, targets: normals(96) });
  expect(get(grouped, "c.wb")).not.toEqual(Float32Array.from(signs));
});

test("the straight-through gradient is the plain one at the quantised weights", async () => {
  const net = await convertModel(sequence(L.dense({ name: "d", inputShape: [5], units: 3 })), {
    ratio: 2,
    normalize: false,
  });
  const x = tf.tensor(normals(20), [4, 5]);
  const gradients = (phase) =>
    gradientsOf(net.weights, () => tf.sum(tf.square(net.forward(x, { phase })))).gradients;
  const through = gradients("quantized");
  expect(Object.keys(gradients("frozen")).sort()).toEqual(["d.a", "d.bias"]);
  for (const name of ["d.wb", "d.wc"]) {
    const { signs, scale } = quantize(get(net, name));
    set(
      net,
      name,
      Array.from(signs, (sign) => sign * scale),
    );
  }
  for (const [name, plain] of Object.entries(gradients("real")))
    expectNear(through[name].dataSync(), plain.dataSync(), 1e-5);
});

test("ResNet-20 has the paper's costs", async () => {
  const { cost } = await (
    await convertModel(resNet(32, [16, 32, 64], 3), { start: "random", skip: ["classes"] })
  ).pack();
  const products = (pattern) =>
    sum(
      cost.layers
        .filter(({ name }) => pattern.test(name))
        .map(({ original }) => original.multiplications),
    );
  expect([/^conv/, /^batch/, /^classes/].map(products)).toEqual([40_812_544, 200_704, 640]);
  expect(100 * cost.reduction).toBeCloseTo(99.02, 2);
});

test("training learns, leaks nothing, and survives divergence", async () => {
  const model = seeded(
    sequence(
      L.dense({ inputShape: [2], units: 16, activation: "relu" }),
      L.dense({ units: 2, activation: "softmax" }),
    ),
  );
  const inputs = normals(800);
  const data = {
    inputs,
    labels: range(400).map((at) => Number(inputs[2 * at] * inputs[2 * at + 1] > 0)),
  };
  const before = tf.memory().numTensors;
  const net = await convertModel(model, { ratio: 4 });
  const scores = await net.train(data, {
    epochs: [15, 10, 5],
    rates: [0.02, 0.005, 0.005],
    batchSize: 64,
    validation: data,
  });
  expect(Object.keys(scores)).toEqual(["real", "justQuantized", "quantized", "frozen"]);
  expect((await net.evaluate(data)).accuracy).toBeGreaterThan(0.9);
  await expect(net.train(data, { optimizer: "sgd", rates: [1e30, 0, 0] })).rejects.toMatchObject({
    code: "diverged",
  });
  expect((await net.evaluate(data)).accuracy).toBeGreaterThan(0.9);
  await expect(net.train(data, { signal: AbortSignal.abort() })).rejects.toThrow(/cancelled/);
  await expect(net.train({ inputs, labels: data.labels.with(0, 2) })).rejects.toThrow(
    /from 0 to 1, not 2/,
  );
  await expect(net.train({ inputs, labels: [0] })).rejects.toThrow(/400 inputs/);
  await expect(net.predict([1, NaN])).rejects.toThrow(/Number 1 of the inputs is NaN/);
  net.dispose();
  expect(tf.memory().numTensors).toBe(before);
});

test("what cannot be converted is refused by name", async () => {
  const refuses = (layer, options, message) =>
    expect(convertModel(sequence(layer), options)).rejects.toThrow(message);
  const [image, dense] = [
    { inputShape: [6, 6, 3], filters: 4, kernelSize: 2 },
    () => L.dense({ name: "d", inputShape: [3], units: 4 }),
  ];
  await refuses(L.gru({ name: "g", inputShape: [3, 2], units: 2 }), {}, /"g".*"GRU"/);
  await refuses(L.conv2d({ ...image, name: "wide", dilationRate: 2 }), {}, /"wide".*dilated/);
  await refuses(
    L.conv2d({ ...image, name: "c" }),
    { layers: { c: { groups: 2 } } },
    /groups must divide/,
  );
  await refuses(L.lstm({ inputShape: [null, 2], units: 2 }), {}, /inputShape/);
  await refuses(dense(), { skip: ["e"] }, /no dense.*"e"/);
  await refuses(dense(), { layers: { d: { budget: 2 } } }, /at least 4/);
});

test("a saved network keeps opening, and one with false sizes is refused", async () => {
  const bytes = readFileSync(fixture("packed-network"));
  const packed = await loadPackedNetwork(bytes);
  expect(Array.from(await packed.predict(normals(16)), (x) => x.toFixed(3))).toMatchInlineSnapshot(`
    [
      "-0.019",
      "-0.044",
    ]
  `);
  const file = decodeModelFile(bytes);
  file.meta.nodes[1].budget *= 2;
  await expect(loadPackedNetwork(encodeModelFile(file))).rejects.toMatchObject({
    code: "invalid-model",
  });
});

test("tensors, nested arrays and a disposed network get their way out", async () => {
  const net = await convertModel(sequence(L.dense({ inputShape: [2], units: 2 })));
  for (const inputs of [[[1, 2]], tf.ones([1, 2])])
    await expect(net.predict(inputs)).rejects.toThrow(/one flat array/);
  net.dispose();
  await expect(net.predict([1, 2])).rejects.toThrow(/was disposed/);
});
