import { setUpTensorFlow, TensorBackend } from "@tracta/neural";
import { demandClose, suite } from "../suite.js";

export const tensorBackends = suite(TensorBackend, {
  async "multiplies matrices, and gives the gradient"({ name, registry }) {
    const { tf } = await setUpTensorFlow({ backend: name, registry });
    const left = tf.tensor([1, 2, 3, 4, 5, 6], [2, 3]);
    const right = tf.tensor([1, 0, -1, 2, 0.5, 1], [3, 2]);
    const product = tf.matMul(left, right);
    const gradient = tf.grad((x) => tf.sum(tf.matMul(x, right)))(left);
    try {
      demandClose("The product", await product.data(), [0.5, 7, 2, 16], 1e-5);
      demandClose("Its gradient", await gradient.data(), [1, 1, 1.5, 1, 1, 1.5], 1e-5);
    } finally {
      tf.dispose([left, right, product, gradient]);
      // The choice holds for the whole program, and other checks need the CPU.
      await setUpTensorFlow({ backend: "cpu" });
    }
  },
});
