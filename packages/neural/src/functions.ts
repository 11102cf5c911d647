/** Operations that TensorFlow.js lacks. They are made of its own, so they run on any backend. */
import type { Tensor } from "@tensorflow/tfjs";
import { tensorFlow } from "./tensorflow.js";

/**
 * The logarithm of the gamma function of positive numbers, to about 2e-6 or as much of itself.
 * It has gradients of every order.
 */
export function logGamma(x: Tensor): Tensor {
  const tf = tensorFlow();
  return tf.tidy(() => {
    // Stirling's series at x + 3, and three steps of the recurrence back down.
    const z = tf.add(x, 3);
    const q = tf.square(tf.div(1, z));
    const series = [1 / 1260, -1 / 360, 1 / 12].reduce(
      (sum: Tensor, term) => tf.add(tf.mul(sum, q), term),
      tf.scalar(-1 / 1680),
    );
    const stirling = tf.add(
      tf.sub(tf.mul(tf.sub(z, 0.5), tf.log(z)), z),
      tf.add(tf.div(series, z), 0.5 * Math.log(2 * Math.PI)),
    );
    return [0, 1, 2].reduce(
      (sum: Tensor, shift) => tf.sub(sum, tf.log(tf.add(x, shift))),
      stirling,
    );
  });
}

/** The same values, through which no gradient of any order flows. */
export function stopGradient<Value extends Tensor>(x: Value): Value {
  // A second tensor on the same data, which the tape has never seen.
  const engine = tensorFlow().engine();
  const { backend } = engine.state.tensorInfo.get(x.dataId) ?? engine;
  backend.incRef(x.dataId);
  return engine.makeTensorFromTensorInfo(
    { dataId: x.dataId, shape: x.shape, dtype: x.dtype },
    backend,
  ) as Value;
}

/** Has the values of `forward`, exactly, and passes its gradient on to `backward` of the same shape. */
export function straightThrough(forward: Tensor, backward: Tensor): Tensor {
  const tf = tensorFlow();
  return tf.customGrad(() => ({ value: stopGradient(forward), gradFunc: (dy) => tf.clone(dy) }))(
    backward,
  );
}
