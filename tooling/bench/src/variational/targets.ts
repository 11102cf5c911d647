/** Small densities with heavy tails, skew, curves and modes. */
import type { Tensor } from "@tensorflow/tfjs";
import { tensorFlow } from "@tracta/neural";
import type { LogJoint, Parameter } from "@tracta/variational";

const HALF_LOG_TAU = 0.5 * Math.log(2 * Math.PI);

function logNormal(score: Tensor): Tensor {
  const tf = tensorFlow();
  return tf.sub(tf.mul(tf.square(score), -0.5), HALF_LOG_TAU);
}

export type TargetName = "laplace" | "two-modes" | "gamma" | "two-clouds" | "banana" | "cross";

function mixture(share: number, first: Tensor, second: Tensor): Tensor {
  const tf = tensorFlow();
  const [a, b] = [tf.add(first, Math.log(share)), tf.add(second, Math.log(1 - share))];
  return tf.add(a, tf.softplus(tf.sub(b, a)));
}

/** The six targets of Yin, "Variational Methods with Dependence Structure", 2020, each normalised, with one parameter `z`. The last three have two coordinates. */
export function testTarget(name: TargetName): LogJoint<{ readonly z: Parameter }> {
  const around = (z: Tensor, centre: Tensor | number): Tensor =>
    logNormal(tensorFlow().sub(z, centre));
  function arm(z: Tensor, covariance: number): Tensor {
    const [tf, determinant] = [tensorFlow(), 4 - covariance ** 2];
    const [x, y] = tf.unstack(z, 1);
    const form = tf.sub(tf.sum(tf.square(z), 1), tf.mul(tf.mul(x, y), covariance));
    return tf.sub(tf.div(form, -determinant), 2 * HALF_LOG_TAU + Math.log(determinant) / 2);
  }
  const targets: Record<
    TargetName,
    [Parameter, (z: Tensor, tf: ReturnType<typeof tensorFlow>) => Tensor]
  > = {
    laplace: ["real", (z, tf) => tf.sub(tf.div(tf.abs(z), -2), Math.log(4))],
    "two-modes": ["real", (z) => mixture(0.3, around(z, -2), around(z, 2))],
    gamma: ["positive", (z, tf) => tf.sub(tf.log(z), z)],
    "two-clouds": [
      { size: 2 },
      (z, tf) => mixture(0.5, tf.sum(around(z, -2), 1), tf.sum(around(z, 2), 1)),
    ],
    banana: [
      { size: 2 },
      (z, tf) => {
        const [x, y] = tf.unstack(z, 1);
        return tf.sub(
          tf.add(around(x, tf.div(tf.square(y), 4)), logNormal(tf.div(y, 2))),
          Math.log(2),
        );
      },
    ],
    cross: [{ size: 2 }, (z) => mixture(0.5, arm(z, 1.8), arm(z, -1.8))],
  };
  const [parameter, logDensity] = targets[name];
  return { parameters: { z: parameter }, logDensity: ({ z }) => logDensity(z, tensorFlow()) };
}
