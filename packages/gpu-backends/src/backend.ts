import type { Backend } from "@tracta/circuits/backend";
import { findGpu } from "#gpu";
import { Device } from "./device/device.js";
import { GpuProgram } from "./program.js";

export async function loadBackend(
  gpu: GPU | undefined,
  batchBytes: number,
): Promise<WebGpuBackend> {
  const source = gpu ?? (await findGpu());
  let device = await Device.open(source);
  let opening: Promise<Device> | undefined;
  /** Programs that were prepared on a lost device stay lost. New ones share a new device. */
  async function liveDevice(): Promise<Device> {
    if (!device.isLost) return device;
    opening ??= Device.open(source).finally(() => {
      opening = undefined;
    });
    device = await opening;
    return device;
  }
  return {
    name: "webgpu",
    isAccelerator: true,
    abilities: ["gaussians"],
    adapter: device.name,
    get drawback() {
      const slow = `Its adapter, ${device.name}, is software, and slower than the CPU backends.`;
      return device.failure ?? (device.software ? slow : undefined);
    },
    prepare: async (plan) => GpuProgram.create(await liveDevice(), plan, batchBytes),
  };
}

/** What the registry gives for the backend `webgpu`. */
export interface WebGpuBackend extends Backend {
  /** What the adapter calls itself. */
  readonly adapter: string;
  /** Why automatic choice should not take it: it is software, or its device has failed. */
  readonly drawback: string | undefined;
}
