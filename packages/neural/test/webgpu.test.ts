import { setUpTensorFlow } from "@tracta/neural";
import { needsWebGpu, useSwiftShader } from "@tracta/testing";
import { expect, test } from "vitest";
import { gradientChecks, TOLERANCE } from "./support/gradient-checks.js";

useSwiftShader();
const automatic = await setUpTensorFlow();
const gpu = await setUpTensorFlow({ backend: "webgpu" }).catch(() => undefined);

test("auto passes over a software adapter, and says why", (context) => {
  needsWebGpu(context, gpu);
  const software = /swiftshader/i.test(gpu.device);
  expect(automatic.backend === "webgpu").toBe(!software);
  expect(/is software/.test(automatic.passedOver.webgpu)).toBe(software);
});

test.for(Object.entries(gradientChecks))("%s", async ([, check], context) => {
  needsWebGpu(context, gpu);
  expect(gpu.tf.getBackend()).toBe("webgpu");
  expect(await check(gpu.tf)).toBeLessThan(TOLERANCE);
});
