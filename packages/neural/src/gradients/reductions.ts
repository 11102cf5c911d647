import type { GradConfig, Tensor } from "@tensorflow/tfjs";
import { CPU_BACKEND } from "../backend/cpu.js";
import type { TensorFlow } from "../tensorflow.js";

/** The stock gradient of a sum fills an array with ones in JavaScript, copies it and multiplies by it. */
export function speedUpReductions(tf: TensorFlow): void {
  for (const kernelName of ["Sum", "Mean"]) {
    const stock = tf.getGradient(kernelName) as GradConfig;
    tf.registerGradient({
      ...stock,
      gradFunc(dy, saved, attrs) {
        const [{ shape, size }, upstream] = [saved[0], dy as Tensor];
        // The gradient of `tile` is slow and takes only four axes, so nested gradients keep the stock form.
        if (
          tf.getBackend() !== CPU_BACKEND ||
          tf.engine().state.gradientDepth > 0 ||
          size === 0 ||
          shape.length === 0
        )
          return stock.gradFunc(dy, saved, attrs);
        const axes = tf.util.parseAxisParam(attrs.axis as number[], shape);
        const kept = shape.map((length, axis) => (axes.includes(axis) ? 1 : length));
        return {
          x() {
            const each = kernelName === "Mean" ? tf.mul(upstream, upstream.size / size) : upstream;
            return tf.tile(
              tf.reshape(each, kept),
              shape.map((length, axis) => length / kept[axis]),
            );
          },
        };
      },
    });
  }
}
