import { loadNativeKernels, loadWasmKernels } from "@tracta/kernels";
import { expect, test } from "vitest";

const loaders = { wasm: loadWasmKernels, native: () => loadNativeKernels()[0] };

test.for(Object.keys(loaders))(
  "a %s heap keeps its contents as it grows",
  async (name, context) => {
    const kernels = await (async () => loaders[name]())().catch((error) => {
      if (name === "native" && !process.env.TRACTA_REQUIRE_TOOLS) context.skip(error.message);
      throw error;
    });
    const heap = await kernels.createHeap();
    heap.reserve(100);
    heap.floats[99] = 1;
    heap.reserve(1_000_000);
    expect([heap.integers[99], heap.floats[999_999]]).toEqual([0x3f800000, 0]);
    expect(() => heap.reserve(2 ** 32)).toThrow(RangeError);
  },
);
