import { TractaError } from "@tracta/core";
import type { ScratchFile } from "./node.js";

export async function openScratchFile(): Promise<ScratchFile | undefined> {
  return undefined;
}

export async function fileExists(_path: string): Promise<boolean> {
  throw new TractaError("unavailable", "A browser cannot keep a checkpoint. Leave the option out.");
}

export async function removeFile(_path: string): Promise<void> {}
