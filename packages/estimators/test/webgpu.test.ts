import { createRandom } from "@tracta/core";
import { setUpTensorFlow } from "@tracta/neural";
import { needsWebGpu, useSwiftShader } from "@tracta/testing";
import { expect, test } from "vitest";
import { expectation, multiSampleBound, programExpectation, sample } from "../src/tensors.js";
import { make } from "./support/problems.js";

useSwiftShader();
const gpu = await setUpTensorFlow({ backend: "webgpu" }).catch(() => undefined);

const DRIVERS = {
  expectation: ["disarm", expectation],
  "a pathwise sample": [
    "zgr",
    (estimator, logits, f, options) => f(sample(estimator, logits, options)),
  ],
  "a bound": [
    "vimco",
    (estimator, logits, f, options) =>
      multiSampleBound(estimator, logits, f, { ...options, samples: 3 }),
  ],
  "a program": [
    "disarm",
    (estimator, logits, f, options) =>
      programExpectation(estimator, (run) => f(run.sample("bits", run.expand(logits))), {
        ...options,
        examples: 40,
      }),
  ],
};

test.for(Object.entries(DRIVERS))(
  "%s has the same gradient on WebGPU as on the CPU",
  async ([, [name, drive]], context) => {
    needsWebGpu(context, gpu);
    const gradients = [];
    for (const backend of ["webgpu", "wasm"]) {
      const { tf } = await setUpTensorFlow({ backend });
      const estimator = await make(name);
      const objective = (x) => tf.square(tf.sub(tf.mean(x, 1), 0.3));
      // Enough numbers that the library does not hand them to the CPU.
      const weights = tf.reshape(tf.linspace(-2, 2, 2000), [40, 50]);
      const loss = (own) =>
        tf.sum(drive(estimator, tf.sin(own), objective, { random: createRandom(1) }));
      gradients.push(await tf.grad(loss)(weights).data());
    }
    const [found, expected] = gradients;
    const largest = Math.max(...expected.map(Math.abs));
    expect(largest).toBeGreaterThan(0);
    expect(Math.max(...found.map((value, at) => Math.abs(value - expected[at])))).toBeLessThan(
      0.01 * largest,
    );
  },
);
