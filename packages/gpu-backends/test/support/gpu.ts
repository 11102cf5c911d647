import { circuitBasics, createEngine } from "@tracta/circuits";
import { createRegistry } from "@tracta/core";
import { gpuBackends } from "@tracta/gpu-backends";
import { needsWebGpu, useSwiftShader } from "@tracta/testing";
import { beforeEach } from "vitest";

useSwiftShader();
export const dawn = await import("webgpu").then(({ create }) => create([])).catch(() => undefined);
const adapter = await dawn?.requestAdapter();

export const skipWithoutAdapter = () => beforeEach((context) => needsWebGpu(context, adapter));

export const registryOf = (options) => createRegistry([circuitBasics(), gpuBackends(options)]);
export const engineOf = (options) =>
  createEngine({ registry: registryOf(options), backend: "webgpu" });

/** The object, with some of its members replaced. */
export const altered = (target, changes) =>
  new Proxy(target, {
    get(_, key) {
      if (Object.hasOwn(changes, key)) return changes[key];
      return typeof target[key] === "function" ? target[key].bind(target) : target[key];
    },
  });

/** A real GPU whose device and adapter a test can watch or change. */
export const gpuWith = (changeDevice, adapterChanges = {}) => ({
  async requestAdapter() {
    const real = await dawn.requestAdapter();
    const requestDevice = async (descriptor) => {
      const device = await real.requestDevice(descriptor);
      return altered(device, changeDevice(device));
    };
    return altered(real, { requestDevice, ...adapterChanges });
  },
});
