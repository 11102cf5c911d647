import { setUpTensorFlow } from "@tracta/neural";

export const { tf } = await setUpTensorFlow({ backend: "wasm" });
export const tensorOf = ({ shape, values }) => tf.tensor(Float32Array.from(values), shape);
export const onTensors = (w) => (x) =>
  tf.add(tf.exp(tf.sum(tf.mul(tf.reshape(x, [x.shape[0], -1]), w), 1)), 2);
export const gradientOf = (logits, f) => tf.tidy(() => tf.grad(f)(tensorOf(logits))).dataSync();
