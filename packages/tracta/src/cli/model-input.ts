import { open } from "node:fs/promises";
import { decodeModelFile, isModelFile, quotePath, readBytes } from "@tracta/core";

export const NETWORK_FILE = /\.(bif|xmlbif|bifxml|xml|net|uai|erg)(\.gz)?$/i;

export async function holdsModel(path: string): Promise<boolean> {
  // Reading from a position leaves a pipe untouched, by failing.
  const file = path === "-" ? undefined : await open(path).catch(() => undefined);
  const head = await file?.read(new Uint8Array(8), 0, 8, 0).catch(() => undefined);
  await file?.close();
  return head !== undefined && isModelFile(head.buffer);
}

/** The kind of model that a file holds, if it is a model file. */
export async function modelKindOf(path: string): Promise<string | undefined> {
  if (!(await holdsModel(path))) return undefined;
  return decodeModelFile(await readBytes(path), `The file ${quotePath(path)}`).kind;
}

/** Whether a file is a network's own, or a saved one. */
export async function holdsNetwork(path: string): Promise<boolean> {
  const kind = await modelKindOf(path);
  return kind === undefined ? NETWORK_FILE.test(path) : kind === "network" || kind === "ising";
}
