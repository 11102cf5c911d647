import { open } from "node:fs/promises";
import { isModelFile } from "@tracta/core";

export async function holdsModel(path: string): Promise<boolean> {
  // Reading from a position leaves a pipe untouched, by failing.
  const file = path === "-" ? undefined : await open(path).catch(() => undefined);
  const head = await file?.read(new Uint8Array(8), 0, 8, 0).catch(() => undefined);
  await file?.close();
  return head !== undefined && isModelFile(head.buffer);
}
