/** Downloads a file with a known SHA-256 into the cache, going on from what an earlier try left. */
import { createHash, randomUUID } from "node:crypto";
import { existsSync } from "node:fs";
import { mkdir, open, readdir, rename, rm, stat } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { readPieces } from "@tracta/core";

const PART = ".part";

interface Part {
  readonly path: string;
  readonly size: number;
  readonly changed: number;
}

/** Ours and those of `huggingface_hub`, the longest first. */
async function partsOf(blob: string): Promise<Part[]> {
  const parts: Part[] = [];
  for (const name of await readdir(dirname(blob))) {
    const path = join(dirname(blob), name);
    const found =
      name.startsWith(`${basename(blob)}.`) && (await stat(path).catch(() => undefined));
    if (found) parts.push({ path, size: found.size, changed: found.mtimeMs });
  }
  return parts.sort((a, b) => b.size - a.size);
}

/** Gives the SHA-256 of what it wrote. An earlier part is copied, since another process may be writing it. */
async function fill(
  path: string,
  earlier: Part | undefined,
  rest: (from: number) => AsyncIterable<Uint8Array>,
): Promise<string> {
  const hash = createHash("sha256");
  const file = await open(path, "wx");
  let size = 0;
  async function append(pieces: AsyncIterable<Uint8Array>): Promise<void> {
    for await (const piece of pieces) {
      await file.writeFile(piece);
      hash.update(piece);
      size += piece.length;
    }
  }
  try {
    // If it has gone meanwhile, the download starts where the copy ended.
    if (earlier) await append(readPieces(earlier.path)).catch(() => undefined);
    await append(rest(size));
    await file.sync();
  } finally {
    await file.close();
  }
  return hash.digest("hex");
}

/**
 * @param blob - Its name is the checksum.
 * @param rest - Gives the file from a byte on.
 * @returns Whether what arrived had the checksum.
 */
export async function downloadBlob(
  blob: string,
  rest: (from: number) => AsyncIterable<Uint8Array>,
): Promise<boolean> {
  await mkdir(dirname(blob), { recursive: true });
  const start = Date.now();
  const own = `${blob}.${randomUUID()}${PART}`;
  const [earlier] = await partsOf(blob);
  try {
    for (const beginning of earlier ? [earlier, undefined] : [undefined]) {
      const sound = (await fill(own, beginning, rest)) === basename(blob);
      await (sound ? rename(own, blob) : rm(own));
      if (sound) return true;
    }
    return false;
  } finally {
    // Of the parts that nobody is writing, only the longest is of use, and none once the file is whole.
    const parts = (await partsOf(blob)).filter(({ path }) => path.endsWith(PART));
    for (const { path, changed } of parts.slice(existsSync(blob) ? 0 : 1))
      if (changed < start || path === own) await rm(path, { force: true });
  }
}
