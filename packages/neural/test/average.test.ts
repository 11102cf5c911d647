import { averageWeights, setUpTensorFlow, signDescent, Weights } from "@tracta/neural";
import { expect, test } from "vitest";

const { tf } = await setUpTensorFlow({ backend: "cpu" });

test("the mean is the corrected one from the first step, and the live values return", async () => {
  const before = tf.memory().numTensors;
  const weights = new Weights();
  const [constant, moving] = ["constant", "moving"].map((name) =>
    weights.add(name, () => tf.scalar(3)),
  );
  const average = averageWeights(weights, { decay: 0.9 });
  let plain = 0;
  for (const [step, value] of [1, 5, -2, 7].entries()) {
    tf.tidy(() => moving.assign(tf.scalar(value)));
    average.update();
    plain = 0.9 * plain + 0.1 * value;
    const means = await average.use(() => [constant.arraySync(), moving.arraySync()]);
    expect(means[0]).toBe(3);
    expect(means[1]).toBeCloseTo(plain / (1 - 0.9 ** (step + 1)), 5);
    expect(moving.arraySync()).toBe(value);
  }
  const saved = await weights.snapshot();
  average.update();
  await weights.restore(saved);
  average.commit();
  expect(moving.arraySync()).toBeCloseTo(plain / (1 - 0.9 ** 4), 5);
  average.dispose();
  weights.dispose();
  expect(tf.memory().numTensors).toBe(before);
});

test("sign descent moves by the rate, however small the gradient", () => {
  const weights = new Weights();
  const w = weights.add("w", () => tf.zeros([3]));
  signDescent({ rate: 0.5 }).step(weights, { w: tf.tensor([1e-20, -40, 0]) });
  expect(w.arraySync()).toEqual([-0.5, 0.5, 0]);
});
