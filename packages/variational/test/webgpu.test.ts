import { setUpTensorFlow } from "@tracta/neural";
import { needsWebGpu, useSwiftShader } from "@tracta/testing";
import { expect, test } from "vitest";
import { FITS } from "./fits.js";
import { near } from "./support.js";

useSwiftShader();
const gpu = await setUpTensorFlow({ backend: "webgpu" }).catch(() => undefined);

test.for(Object.entries(FITS))(
  "%s trains on WebGPU as on the CPU",
  async ([, { fit, ask }], context) => {
    needsWebGpu(context, gpu);
    const answers = [];
    for (const backend of ["webgpu", "cpu"]) {
      const { tf } = await setUpTensorFlow({ backend });
      const model = await fit({ steps: 3, rate: 0.02, optimizer: "sgd" });
      expect(tf.getBackend() === "webgpu").toBe(backend === "webgpu");
      answers.push([await ask(model), model.history[0].loss]);
      model.dispose();
    }
    near(answers[0], answers[1], 2e-3);
  },
);
