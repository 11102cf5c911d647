import type { WebGPUBackend } from "@tensorflow/tfjs-backend-webgpu";
import { blockingMapper, findGpu } from "#gpu";
import { absent, type TensorFlow, unwrap } from "../tensorflow.js";
import type { TensorBackend } from "./contract.js";
import { addManyInGroups, hasFailed, surfaceDeviceErrors } from "./webgpu-faults.js";

const SOFTWARE = /swiftshader|llvmpipe|lavapipe|softpipe|basic render|\bwarp\b/i;

let guarded: WebGPUBackend | undefined;

export interface WebGpuTensors extends TensorBackend {
  /** Why `auto` should not take it. */
  readonly drawback?: string;
}

export async function loadWebGpu(): Promise<WebGpuTensors> {
  const adapter = await (await findGpu()).requestAdapter({ powerPreference: "high-performance" });
  if (!adapter) throw new Error("There is no adapter.");
  const { vendor, architecture, description, isFallbackAdapter } = adapter.info;
  const name = description || `${vendor} ${architecture}`.trim();
  const software = isFallbackAdapter || SOFTWARE.test(`${name} ${architecture}`);
  return {
    drawback: software
      ? `Its adapter, ${name}, is software, and slower than the CPU backends.`
      : undefined,
    start: (tf) => startWebGpu(tf, name),
  };
}

async function startWebGpu(tf: TensorFlow, name: string): Promise<string> {
  await unwrap(
    "@tensorflow/tfjs-backend-webgpu",
    import("@tensorflow/tfjs-backend-webgpu").catch(absent),
  );
  const factory = tf.findBackendFactory("webgpu");
  if (!factory) {
    throw new Error(
      "@tensorflow/tfjs-backend-webgpu was imported too early. Leave its import to setUpTensorFlow.",
    );
  }
  if (guarded && hasFailed(guarded)) {
    tf.removeBackend("webgpu");
    tf.registerBackend("webgpu", factory);
  }
  if (!(await tf.setBackend("webgpu"))) throw new Error(`${name} gives no device.`);
  const backend = tf.backend() as WebGPUBackend;
  const mapNow = backend === guarded ? undefined : await blockingMapper(backend.device);
  if (!guarded) addManyInGroups(tf);
  if (backend !== guarded) surfaceDeviceErrors(backend, mapNow);
  guarded = backend;
  return name;
}
