import type { WebGPUBackend } from "@tensorflow/tfjs-backend-webgpu";
import { findGpu } from "#gpu";
import { absent, type TensorFlow, unwrap } from "../tensorflow.js";
import { addManyInGroups, hasFailed, surfaceDeviceErrors } from "./webgpu-faults.js";

const SOFTWARE = /swiftshader|llvmpipe|lavapipe|softpipe|basic render|\bwarp\b/i;

let guarded: WebGPUBackend | undefined;

/** Makes WebGPU the current backend, and returns the name of its adapter. */
export async function startWebGpu(tf: TensorFlow, evenSoftware: boolean): Promise<string> {
  const adapter = await (await findGpu()).requestAdapter({ powerPreference: "high-performance" });
  if (!adapter) throw new Error("There is no adapter.");
  const { vendor, architecture, description, isFallbackAdapter } = adapter.info;
  const name = description || `${vendor} ${architecture}`.trim();
  if (!evenSoftware && (isFallbackAdapter || SOFTWARE.test(`${name} ${architecture}`))) {
    throw new Error(`Its adapter, ${name}, is software, and slower than the CPU backends.`);
  }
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
  if (!guarded) addManyInGroups(tf);
  if (backend !== guarded) surfaceDeviceErrors(backend);
  guarded = backend;
  return name;
}
