export async function findGpu(): Promise<GPU> {
  if (globalThis.navigator?.gpu) return navigator.gpu;
  throw new Error("This browser has no WebGPU, or the page is not served securely.");
}

/** A page cannot wait for a buffer. TensorFlow.js reads through a canvas there. */
export const blockingMapper = async (
  _device: GPUDevice,
): Promise<((buffer: GPUBuffer) => boolean) | undefined> => undefined;
