import { logGamma, setUpTensorFlow } from "@tracta/neural";
import { logGamma as exactLogGamma } from "@tracta/numerics";
import fc from "fast-check";
import { beforeAll, describe, expect, test } from "vitest";
import { values } from "./support/finite-differences.js";

const { tf, backend: best } = await setUpTensorFlow({ backend: "native" }).catch(() =>
  setUpTensorFlow({ backend: "wasm" }),
);
tf.findBackend("cpu").firstUse = false;

/** Runs an operation on our backend and on the plain JavaScript one. */
async function compare(operation, ...shapes) {
  const results = [];
  const held = () => [tf.memory().numTensors, tf.findBackend("wasm").numDataIds()];
  const before = held();
  for (const backend of ["cpu", "tracta"]) {
    await tf.setBackend(backend);
    tf.tidy(() => {
      const result = operation(...shapes.map((shape, at) => values(tf, shape, at + 1)));
      results.push({ shape: result.shape, data: result.dataSync() });
    });
  }
  const [plain, own] = results;
  expect(own.shape).toEqual(plain.shape);
  const scale = plain.data.reduce((most, value) => Math.max(most, Math.abs(value)), 1);
  expect(
    own.data.reduce((most, value, at) => Math.max(most, Math.abs(value - plain.data[at])), 0),
  ).toBeLessThan(2e-5 * scale);
  expect(held()).toEqual(before);
}

const holds = (numRuns, ...parts) => fc.assert(fc.asyncProperty(...parts), { seed: 1, numRuns });
const size = (max, min = 1) => fc.integer({ min, max });
const shapes = fc.array(size(7), { maxLength: 6 });
const thinned = (shape, bits) =>
  shape.map((size, at) => (bits & (1 << at) ? 1 : size)).slice((bits >> 6) % (shape.length + 1));

describe.for([...new Set([best, "wasm"])])("on %s", (backend) => {
  beforeAll(() => setUpTensorFlow({ backend }).then(() => undefined));

  test("matrix products", async () => {
    const turned = (outer, rows, columns, turn) => [
      ...outer,
      ...(turn ? [columns, rows] : [rows, columns]),
    ];
    await holds(
      80,
      size(19),
      size(110),
      size(40),
      fc.boolean(),
      fc.boolean(),
      fc.array(size(3), { maxLength: 1 }),
      fc.boolean(),
      (rows, columns, depth, left, right, outer, shared) =>
        compare(
          (a, b) => tf.matMul(a, b, left, right),
          turned(outer, rows, depth, left),
          turned(shared ? [] : outer, depth, columns, right),
        ),
    );
    await compare((a, b) => tf.matMul(a, b, true, true), [801, 9], [50, 801]);
    const tiled = (x) =>
      tf.getBackend() === "cpu" ? tf.broadcastTo(x, [2, 3, ...x.shape.slice(2)]) : x;
    await compare((a, b) => tf.matMul(tiled(a), tiled(b)), [2, 1, 4, 5], [1, 3, 5, 6]);
    for (const activation of ["linear", "relu", "sigmoid", "relu6"])
      await compare(
        (a, b, bias) => tf.fused.matMul({ a, b, bias, activation }),
        [5, 400],
        [400, 21],
        [21],
      );
  });

  test("broadcasts, sums, transposes and tiles", () =>
    holds(120, shapes, fc.nat(511), fc.nat(511), async (shape, one, other) => {
      for (const name of ["add", "sub", "mul"])
        await compare(tf[name], thinned(shape, one), thinned(shape, other));
      await compare((a, b) => tf.div(a, tf.add(b, 2)), thinned(shape, one), thinned(shape, other));
      const axes = [...shape.keys()].filter((at) => one & (1 << at));
      await compare((x) => tf.mean(x, axes, other % 2 === 0), shape);
      await compare(
        (x) =>
          tf.sum(
            x,
            axes.map((at) => at - shape.length),
          ),
        shape,
      );
      await compare(
        (x) => tf.transpose(x, [...new Set([...axes.toReversed(), ...shape.keys()])]),
        shape,
      );
      await compare(
        (x) =>
          tf.tile(
            x,
            x.shape.map((_, at) => 1 + ((other >> at) & 1)),
          ),
        shape.slice(0, 4),
      );
    }));

  test("convolutions and their gradients", async () => {
    const check = async (images, filter, stride, pad, dilation) => {
      const convolve = (x, w) => tf.conv2d(x, w, stride, pad, "NHWC", dilation);
      await compare(convolve, images, filter);
      for (const which of dilation > 1 ? [] : [0, 1])
        await compare(
          (x, w) => tf.grads((x, w) => tf.square(convolve(x, w)))([x, w])[which],
          images,
          filter,
        );
    };
    await holds(
      30,
      size(9, 5),
      size(9, 5),
      size(19),
      size(19),
      size(3),
      size(3),
      size(3),
      fc.constantFrom("same", "valid"),
      (height, width, inputs, outputs, down, across, mode, pad) =>
        check(
          [2, height, width, inputs],
          [down, across, inputs, outputs],
          mode === 2 ? 2 : 1,
          pad,
          mode === 3 ? 2 : 1,
        ),
    );
    await check([3, 15, 15, 20], [3, 3, 20, 2], 1, "same", 1);
    await compare(
      (x, filter, bias) =>
        tf.fused.conv2d({ x, filter, bias, strides: 1, pad: "same", activation: "relu" }),
      [2, 5, 5, 3],
      [3, 3, 3, 4],
      [4],
    );
  });

  test("slices, splits and joins", () =>
    holds(40, fc.array(size(30), { minLength: 1, maxLength: 3 }), fc.nat(), async (shape, pick) => {
      const axis = pick % shape.length;
      const longer = shape.with(axis, shape[axis] + 3);
      const begin = shape.map((_, at) => (at === axis ? pick % 4 : 0));
      await compare((x) => tf.slice(x, begin, shape), longer);
      await compare((a, b) => tf.concat([a, b, a], axis - shape.length), shape, longer);
      for (const piece of [0, 1, 2])
        await compare((x) => tf.split(x, [1, shape[axis], 2], axis)[piece], longer);
    }));

  test("the gradient of elu", () =>
    holds(20, shapes, (shape) => compare((x, dy) => tf.grad(tf.elu)(x, dy), shape, shape)));

  test("einsum, segment sums and empty tensors", async () => {
    await compare((a, b) => tf.einsum("bijx,bkj->kbi", a, b), [2, 3, 4, 2], [2, 5, 4]);
    await compare((a, b) => tf.einsum("i,j->ji", a, b), [3], [4]);
    await compare((a) => tf.einsum("ijk->ki", a), [2, 3, 4]);
    await compare((x) => tf.unsortedSegmentSum(x, tf.tensor1d([2, -1, 0, 2], "int32"), 4), [4, 3]);
    await compare((a, b) => tf.sum(tf.add(a, b), 1), [0, 3], [3]);
    expect(tf.sum(tf.fill([4_000_000], 0.1)).arraySync() / 400_000).toBeCloseTo(1, 5);
  });

  test("elementary functions are accurate over all floats", () => {
    const sizes = Array.from({ length: 3000 }, (_, at) => [10 ** (at / 40 - 37), at / 33.3]).flat();
    const inputs = Float32Array.from([...sizes, Infinity, NaN].flatMap((x) => [x, -x]));
    const functions = {
      ...{ exp: Math.exp, log: Math.log, tanh: Math.tanh, sqrt: Math.sqrt, abs: Math.abs },
      sigmoid: (x) => 1 / (1 + Math.exp(-x)),
      softplus: (x) => Math.max(x, 0) + Math.log1p(Math.exp(-Math.abs(x))),
      elu: (x) => (x < 0 ? Math.expm1(x) : x),
      relu: (x) => Math.max(x, 0),
      leakyRelu: (x) => Math.max(x, 0.2 * x),
      step: (x) => Math.max(0, Math.sign(x)),
    };
    for (const [name, exact] of Object.entries(functions)) {
      const found = tf[name](inputs).dataSync();
      const wrong = [...inputs].filter((x, at) => {
        const expected = Math.fround(exact(x));
        return (
          !Object.is(found[at], expected) &&
          !(Math.abs(found[at] - expected) <= 6e-7 * Math.min(1e38, Math.abs(expected)) + 5e-38)
        );
      });
      expect(wrong.slice(0, 3), name).toEqual([]);
    }
    const points = [1e-20, 0.01, 0.5, 1, 2, 7.3, 1e3, 1e20];
    for (const [at, found] of logGamma(tf.tensor(points)).dataSync().entries()) {
      expect(Math.abs(found - exactLogGamma(points[at]))).toBeLessThan(
        2e-6 * Math.max(1, Math.abs(found)),
      );
    }
  });
});

test("setting up leaves no listener that rethrows the program's errors", () => {
  const listeners = ["uncaughtException", "unhandledRejection"].flatMap((event) =>
    process.listeners(event),
  );
  expect(listeners.filter((listener) => /\bthrow \w/.test(String(listener)))).toEqual([]);
});
