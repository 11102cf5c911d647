import { existsSync, realpathSync } from "node:fs";
import { dirname, join } from "node:path";
import { findChromium } from "./chromium.js";

export const NO_WEBGPU =
  "Node gets no WebGPU adapter. Without a GPU, install Chromium and the Vulkan loader (libvulkan1).";

/** The arguments with which Chromium offers WebGPU on its software rasteriser. */
export const SWIFTSHADER_ARGUMENTS: readonly string[] = [
  "--enable-unsafe-webgpu",
  "--use-webgpu-adapter=swiftshader",
];

/** Points this process's Vulkan loader at Chromium's SwiftShader, unless a driver is named. */
export function useSwiftShader(): void {
  const browser = findChromium();
  const folders = [...(browser ? [dirname(realpathSync(browser))] : []), "/usr/lib/chromium"];
  const driver = folders.map((folder) => join(folder, "vk_swiftshader_icd.json")).find(existsSync);
  if (driver) process.env.VK_ICD_FILENAMES ??= driver;
}
