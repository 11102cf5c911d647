import { TractaError } from "@tracta/core";

export async function findGpu(): Promise<GPU> {
  const gpu = globalThis.navigator?.gpu;
  if (gpu) return gpu;
  throw new TractaError(
    "unavailable",
    'This page has no WebGPU, which needs a recent browser and HTTPS or localhost. Use the backend "wasm".',
  );
}
