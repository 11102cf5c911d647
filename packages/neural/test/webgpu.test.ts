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

test("a sum of more tensors than a shader binds is right", async (context) => {
  needsWebGpu(context, gpu);
  const { tf } = gpu;
  for (const count of [7, 8, 30]) {
    const terms = Array.from({ length: count }, (_, at) => tf.fill([3], at + 1));
    expect([...(await tf.addN(terms).data())]).toEqual(
      new Array(3).fill((count * (count + 1)) / 2),
    );
  }
});

test("a product past the largest binding is refused, and the device goes on", async (context) => {
  needsWebGpu(context, gpu);
  const { tf } = gpu;
  const side = Math.ceil(Math.sqrt(tf.backend().device.limits.maxStorageBufferBindingSize / 4)) + 1;
  expect(() => tf.matMul(tf.ones([side, 1]), tf.ones([1, side]))).toThrow(/binds at once/);
  expect(await tf.sum(tf.ones([5000])).array()).toBe(5000);
});

test.for([
  ["refuses work", (device) => device.createBuffer({ size: 4, usage: 0 }), /refused the work/],
  ["is lost", (device) => device.destroy(), /was lost|no result/],
])(
  "a device that %s throws, and setting up again opens another",
  async ([, harm, message], context) => {
    needsWebGpu(context, gpu);
    const { tf } = gpu;
    const total = tf.sum(tf.ones([5000]));
    harm(tf.backend().device);
    await expect(total.data()).rejects.toThrow(message);
    await setUpTensorFlow({ backend: "webgpu" });
    expect(await tf.sum(tf.ones([5000])).array()).toBe(5000);
  },
);

test("tensors of each type can be read without awaiting, and a lost device then throws", async (context) => {
  needsWebGpu(context, gpu);
  const { tf } = gpu;
  const numbers = tf.add(tf.range(0, 5000), 0.5);
  const pending = tf.mul(numbers, 2).data();
  for (const make of [
    () => tf.neg(numbers),
    () => tf.cast(numbers, "int32"),
    () => tf.greater(numbers, 7),
  ])
    expect(make().dataSync()).toEqual(await make().data());
  expect((await pending)[3]).toBe(7);
  const total = tf.sum(numbers);
  tf.backend().device.destroy();
  expect(() => total.dataSync()).toThrow(/no result|was lost/);
  await setUpTensorFlow({ backend: "webgpu" });
});
