import { createRandom } from "@tracta/core";

/** Smooth test values in (-1, 1), times `scale`. */
export function values(tf, shape, seed = 1, scale = 1) {
  const random = createRandom(seed);
  return tf.tensor(
    new Float32Array(shape.reduce((a, b) => a * b, 1)).map(
      () => scale * (2 * random.uniform() - 1),
    ),
    shape,
  );
}

/**
 * The largest gap between the gradient of a random projection of `f` and central differences, along
 * a few random directions in each input, as a share of the largest slope.
 */
export async function gradientGap(tf, f, inputs, step = 1e-2) {
  const project = (...tensors) => {
    const result = f(...tensors);
    return tf.sum(tf.mul(result, values(tf, result.shape, 99)));
  };
  const gradients = tf.grads(project)(inputs);
  let [gap, largest] = [0, 1e-3];
  for (const [at, input] of inputs.entries()) {
    for (let seed = 0; seed < 3; seed++) {
      const direction = values(tf, input.shape, 10 * at + seed + 2);
      const moved = async (by) =>
        (
          await tf
            .tidy(() => project(...inputs.with(at, tf.add(input, tf.mul(direction, by)))))
            .data()
        )[0];
      const expected = ((await moved(step)) - (await moved(-step))) / (2 * step);
      const [found] = await tf.sum(tf.mul(gradients[at], direction)).data();
      [gap, largest] = [
        Math.max(gap, Math.abs(found - expected)),
        Math.max(largest, Math.abs(expected)),
      ];
    }
  }
  return gap / largest;
}
