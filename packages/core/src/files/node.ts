import { open, readFile, realpath, rename, rm, stat } from "node:fs/promises";
import { dirname, join } from "node:path";
import { messageOf, TractaError } from "../errors.js";
import { quotePath } from "./addresses.js";

const REASONS: Readonly<Record<string, string>> = {
  EACCES: "permission is denied. Check its owner and mode",
  EISDIR: "it is a folder. Give the path of a file",
  ENOENT: "there is no such file or folder. Check the path",
  ENOSPC: "the disk is full. Free some space and try again",
  ENOTDIR: "part of the path is not a folder. Check the path",
  EROFS: "the file system is read-only. Choose another place",
};

function explain(verb: string, path: string | URL, cause: unknown): TractaError {
  if (cause instanceof TractaError) return cause;
  if (/^(?!file:)[a-z][\w+.-]+:\/\//i.test(String(path))) {
    return new TractaError(
      "file-error",
      `Cannot ${verb} ${quotePath(path)}: it is an address, not a file. Give the path of a file on this machine.`,
    );
  }
  const reason = REASONS[(cause as NodeJS.ErrnoException)?.code ?? ""] ?? messageOf(cause);
  return new TractaError("file-error", `Cannot ${verb} ${quotePath(path)}: ${reason}.`, { cause });
}

/** Reads a whole file: from the disk in Node, and by `fetch` in a browser. */
export async function readBytes(path: string | URL): Promise<Uint8Array> {
  try {
    return await readFile(path);
  } catch (cause) {
    throw explain("read", path, cause);
  }
}

/** Reads a file piece by piece. Each piece is the caller's to keep. */
export async function* readPieces(path: string | URL): AsyncGenerator<Uint8Array> {
  try {
    const file = await open(path);
    try {
      for (;;) {
        const { bytesRead, buffer } = await file.read(Buffer.allocUnsafe(2 ** 20));
        if (bytesRead === 0) return;
        yield buffer.subarray(0, bytesRead);
      }
    } finally {
      await file.close();
    }
  } catch (cause) {
    throw explain("read", path, cause);
  }
}

/**
 * Writes a file, in Node only. The content goes to a neighbouring file that replaces the target
 * once it is whole, so a failure or a crash leaves the earlier file as it was.
 */
export async function writeAtomically(
  path: string,
  content: Uint8Array | string | AsyncIterable<Uint8Array | string>,
): Promise<void> {
  const existing = await stat(path).catch(() => undefined);
  // A device or a pipe, such as /dev/stdout, must be written to and not replaced.
  const inPlace = existing !== undefined && !existing.isFile();
  // Replacing a link's target keeps the link.
  const target = existing?.isFile() ? await realpath(path) : path;
  // The target's name may be too long to extend.
  const draftName = `tracta-${Math.random().toString(36).slice(2, 12)}.tmp`;
  const draft = inPlace ? path : join(dirname(target), draftName);
  const pieces = typeof content === "string" || ArrayBuffer.isView(content) ? [content] : content;
  try {
    const file = await open(draft, inPlace ? "w" : "wx", existing?.mode);
    try {
      // The umask narrows the mode given to open. Some file systems have no modes to set.
      if (existing?.isFile()) await file.chmod(existing.mode).catch(() => undefined);
      for await (const piece of pieces) await file.writeFile(piece);
      if (!inPlace) await file.sync();
    } finally {
      await file.close();
    }
    if (!inPlace) await rename(draft, target);
  } catch (cause) {
    if (!inPlace) await rm(draft, { force: true }).catch(() => undefined);
    throw explain("write", path, cause);
  }
}
