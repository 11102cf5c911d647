import { messageOf, TractaError } from "@tracta/core";

/** Dawn loads a file of its own, so bundlers must leave it out. They cannot follow a variable. */
const DAWN = "webgpu";
const importDawn = (): Promise<typeof import("webgpu")> =>
  import(/* webpackIgnore: true */ /* @vite-ignore */ DAWN);

// Dawn shuts down when this object is collected, even under a device that is still in use.
let instance: GPU | undefined;

export async function findGpu(): Promise<GPU> {
  try {
    const { create } = await importDawn();
    instance ??= create([]);
    return instance;
  } catch (cause) {
    const absent = (cause as { code?: string }).code === "ERR_MODULE_NOT_FOUND";
    throw new TractaError(
      "unavailable",
      absent
        ? "Node needs the optional package webgpu. Install it with: npm install webgpu"
        : `The package webgpu does not load here (${messageOf(cause)}). Use a CPU backend.`,
      { cause },
    );
  }
}
