export async function findGpu(): Promise<GPU> {
  if (globalThis.navigator?.gpu) return navigator.gpu;
  throw new Error("This browser has no WebGPU, or the page is not served securely.");
}
