import { unwrap } from "../../tensorflow.js";

/** Gives Node the globals of WebGPU, which TensorFlow.js expects. */
export async function findGpu(): Promise<GPU> {
  if (globalThis.navigator?.gpu) return navigator.gpu;
  const { create, globals } = await unwrap("webgpu", import("webgpu"));
  Object.assign(globalThis, globals);
  // The library reads the user agent of any navigator that it finds.
  if (!globalThis.navigator) Object.assign(globalThis, { navigator: { userAgent: "Node.js" } });
  return Object.assign(navigator, { gpu: create([]) }).gpu;
}
