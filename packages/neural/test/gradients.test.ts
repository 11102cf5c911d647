import { setUpTensorFlow, stopGradient, straightThrough } from "@tracta/neural";
import { describe, expect, test } from "vitest";
import { gradientChecks, TOLERANCE } from "./support/gradient-checks.js";

describe.for(["auto", "wasm"])("on %s", (backend) => {
  test.for(Object.entries(gradientChecks))("%s", async ([, check]) => {
    expect(await check((await setUpTensorFlow({ backend })).tf)).toBeLessThan(TOLERANCE);
  });
});

test("a nested gradient that would be wrong is refused", async () => {
  const { tf } = await setUpTensorFlow();
  const slope = tf.grad((x) => tf.losses.softmaxCrossEntropy(tf.tensor([[0, 1]]), x));
  expect(slope(tf.tensor([[0, 0]])).arraySync()).toEqual([[0.5, -0.5]]);
  expect(() => tf.grad((x) => tf.sum(tf.square(slope(x))))(tf.tensor([[1, 0]]))).toThrow(
    "tf.logSoftmax",
  );
});

test("gradients stop, and pass straight through", async () => {
  const { tf } = await setUpTensorFlow();
  const x = tf.tensor([0.3, 1.6]);
  const before = tf.memory();
  tf.tidy(() => {
    expect(
      tf
        .grad((x) => tf.mul(x, stopGradient(x)))(x)
        .arraySync(),
    ).toEqual(x.arraySync());
    const { value, grad } = tf.valueAndGrad((x) => tf.square(straightThrough(tf.round(x), x)))(x);
    expect([value.arraySync(), grad.arraySync()]).toEqual([
      [0, 4],
      [0, 4],
    ]);
  });
  expect(tf.memory()).toEqual(before);
  expect(x.arraySync()[1]).toBeCloseTo(1.6, 6);
});
