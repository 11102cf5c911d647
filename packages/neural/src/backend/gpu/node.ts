import { unwrap } from "../../tensorflow.js";

/** Dawn loads a file of its own, so bundlers must leave it out. They cannot follow a variable. */
const DAWN = "webgpu";
const importDawn = (): Promise<typeof import("webgpu")> =>
  import(/* webpackIgnore: true */ /* @vite-ignore */ DAWN);

/** Gives Node the globals of WebGPU, which TensorFlow.js expects. */
export async function findGpu(): Promise<GPU> {
  if (globalThis.navigator?.gpu) return navigator.gpu;
  const { create, globals } = await unwrap("webgpu", importDawn());
  Object.assign(globalThis, globals);
  // The library reads the user agent of any navigator that it finds.
  if (!globalThis.navigator) Object.assign(globalThis, { navigator: { userAgent: "Node.js" } });
  return Object.assign(navigator, { gpu: create([]) }).gpu;
}
