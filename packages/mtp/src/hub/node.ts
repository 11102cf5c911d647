/** Models in Node: from a folder, or from the hub. */
import { mkdir, readdir, readFile, rm, rmdir, stat } from "node:fs/promises";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { messageOf, quote, readPieces, TractaError, writeAtomically } from "@tracta/core";
import type { ModelFiles, OpenedFile } from "../models/contract.js";
import { HubCache } from "./cache.js";
import { type HubOptions, isHubName } from "./download.js";

export { countCores } from "@tracta/core/threads";

/** The processor time of the process. Windows counts it too coarsely, so there the clock stands in. */
export function processorMilliseconds(): number {
  if (process.platform === "win32") return performance.now();
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

async function openFile(path: string | undefined): Promise<OpenedFile | undefined> {
  const found = path && (await stat(path).catch(() => undefined));
  return found ? { size: found.size, pieces: readPieces(path) } : undefined;
}

export async function locate(source: string | URL, options: HubOptions): Promise<ModelFiles> {
  const name =
    source instanceof URL && source.protocol === "file:" ? fileURLToPath(source) : String(source);
  const found = await stat(name).catch(() => undefined);
  if (found?.isDirectory()) return { name, open: (file) => openFile(join(name, file)) };
  if (found || !isHubName(name)) {
    throw new TractaError(
      "file-error",
      found
        ? `${quote(name)} is a file. Give the model's folder, which holds its config.json.`
        : `${quote(name)} is neither a folder nor a name on the hub, such as "distilbert/distilgpt2". Check the path.`,
    );
  }
  const cache = new HubCache(name, options);
  return {
    name,
    open: async (file, task) => openFile(await cache.fetch(file, task)),
    forget: (file) => cache.forget(file),
  };
}

export async function writeFolder(
  path: string,
  files: Readonly<Record<string, Uint8Array>>,
): Promise<void> {
  await mkdir(path, { recursive: true }).catch((cause: unknown) => {
    const message = `Cannot make the folder ${JSON.stringify(path)}: ${messageOf(cause)}.`;
    throw new TractaError("file-error", message, { cause });
  });
  for (const [name, bytes] of Object.entries(files)) await writeAtomically(join(path, name), bytes);
}

export const readIfPresent = (folder: string, name: string): Promise<Uint8Array | undefined> =>
  readFile(join(folder, name)).catch(() => undefined);

/** Removes the files whose names match, and the folder if it is then empty. */
export async function removeFiles(folder: string, names: RegExp): Promise<void> {
  for (const name of await readdir(folder).catch(() => []))
    if (names.test(name)) await rm(join(folder, name), { force: true });
  await rmdir(folder).catch(() => undefined);
}
