import { findGpu } from "#gpu";
import { Device } from "./device/device.js";
import type { WebGpuBackend } from "./index.js";
import { GpuProgram } from "./program.js";

export async function loadBackend(
  gpu: GPU | undefined,
  batchBytes: number,
): Promise<WebGpuBackend> {
  const device = await Device.open(gpu ?? (await findGpu()));
  return {
    name: "webgpu",
    adapter: device.name,
    get drawback() {
      const slow = `Its adapter, ${device.name}, is software, and slower than the CPU backends.`;
      return device.failure ?? (device.software ? slow : undefined);
    },
    prepare: (plan) => GpuProgram.create(device, plan, batchBytes),
  };
}
