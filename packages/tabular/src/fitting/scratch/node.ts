/** The files that a fit needs only while it runs. */
import { mkdtemp, open, rm, stat } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { messageOf, option, TractaError } from "@tracta/core";

export interface ScratchFile {
  /** Returns where the bytes start. */
  append(bytes: Uint8Array): Promise<number>;
  readInto(bytes: Uint8Array, position: number): Promise<void>;
  close(): Promise<void>;
}

function explain(cause: unknown): never {
  throw new TractaError(
    "file-error",
    `Cannot keep the rows in a temporary file (${messageOf(cause)}). Set TMPDIR to a folder with room, or raise ${option("memory")}.`,
    { cause },
  );
}

/** Undefined where there are no files. */
export async function openScratchFile(): Promise<ScratchFile | undefined> {
  const folder = await mkdtemp(join(tmpdir(), "tracta-")).catch(explain);
  const file = await open(join(folder, "rows"), "ax+", 0o600).catch(explain);
  const remove = (): Promise<void> => rm(folder, { recursive: true, force: true });
  // An open file outlives its name, so even a killed process leaves nothing behind.
  await remove().catch(() => undefined);
  let length = 0;
  return {
    async append(bytes) {
      await file.appendFile(bytes).catch(explain);
      length += bytes.length;
      return length - bytes.length;
    },
    async readInto(bytes, position) {
      const { bytesRead } = await file.read(bytes, 0, bytes.length, position).catch(explain);
      if (bytesRead < bytes.length) explain("it was cut short");
    },
    async close() {
      await file.close();
      await remove();
    },
  };
}

export async function fileExists(path: string): Promise<boolean> {
  return (await stat(path).catch(() => undefined)) !== undefined;
}

export async function removeFile(path: string): Promise<void> {
  await rm(path, { force: true });
}
