/** A 784-128-128-10 perceptron of MNIST whose hidden weights and activations are -1, 0 or 1. */
import type { Tensor } from "@tensorflow/tfjs";
import { readIdx, readMnist } from "@tracta/discrete-vae/images";
import { createEstimator } from "@tracta/estimators";
import { quantize, sample } from "@tracta/estimators/tensors";
import {
  adam,
  batchNorm,
  dense,
  setUpTensorFlow,
  tensorFlow,
  train,
  Weights,
} from "@tracta/neural";
import { dataFile } from "@tracta/testing";
import type { Parts } from "../runner.js";

async function readDigits(part: "train" | "t10k"): Promise<{ images: Tensor; labels: Tensor }> {
  const tf = tensorFlow();
  const { count, size, pixels } = await readMnist(dataFile("mnist"), part);
  const { cells } = await readIdx(dataFile(`mnist/${part}-labels-idx1-ubyte.gz`));
  return {
    images: tf.tensor(
      new Float32Array(pixels).map((pixel) => pixel / 255),
      [count, size],
    ),
    labels: tf.tensor1d(new Int32Array(cells), "int32"),
  };
}

export const quantisedParts: Parts = {
  async quantised(marks) {
    const { tf } = await setUpTensorFlow({ backend: "cpu" });
    const [training, test] = [await readDigits("train"), await readDigits("t10k")];
    for (const name of ["st", "zgr"]) {
      const [weights, estimator] = [
        new Weights({ seed: 1 }),
        await createEstimator(name, { seed: 1 }),
      ];
      const hidden = [784, 128].map((inputs, at) => ({
        kernel: weights.add(`kernel${at}`, (noise) =>
          tf.sub(tf.mul(noise.uniform([inputs, 128]), 2), 1),
        ),
        normalise: batchNorm(weights, `norm${at}`, 128),
      }));
      const head = dense(weights, "head", 128, 10);
      function network(
        images: Tensor,
        noisy: boolean,
        moments: { training?: boolean; rate?: number },
      ): Tensor {
        const ternary = (x: Tensor): Tensor =>
          tf.sub(
            quantize(
              tf.add(x, 1),
              { levels: 3 },
              noisy ? (logits) => sample(estimator, logits) : undefined,
            ),
            1,
          );
        return head(
          hidden.reduce(
            (x, { kernel, normalise }) =>
              ternary(normalise(tf.matMul(x, ternary(kernel)), moments)),
            images,
          ),
        );
      }
      await train(weights, {
        ...{ rows: 60_000, batchSize: 128, steps: 1000, optimizer: adam({ rate: 0.01 }) },
        loss({ rows }) {
          const logits = network(tf.gather(training.images, rows), true, { training: true });
          return tf.losses.softmaxCrossEntropy(
            tf.oneHot(tf.gather(training.labels, rows), 10),
            logits,
          );
        },
      });
      const error = tf.tidy(() => {
        // The moments that were gathered under noise do not fit the network without it.
        network(tf.slice(training.images, 0, 10_000), false, { training: true, rate: 1 });
        return tf
          .mean(
            tf.cast(
              tf.notEqual(tf.argMax(network(test.images, false, {}), 1), test.labels),
              "float32",
            ),
          )
          .dataSync()[0];
      });
      marks.atMost(`Test error with ${name}`, 100 * error, 10, { unit: "%", digits: 3 });
    }
  },
};
