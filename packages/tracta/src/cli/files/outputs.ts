/** What is checked of an output before the work that would otherwise be lost. */
import { isModelFile, messageOf, TractaError } from "@tracta/core";

const fs = process.getBuiltinModule("node:fs");
const { basename, dirname, join } = process.getBuiltinModule("node:path");

/** A model file, or anything else: a table, a page, a network in a text format. */
export type OutputKind = "model" | "result";

const CLOSED = "it or its folder is closed to writing";
const REASONS: Readonly<Record<string, string>> = {
  EACCES: CLOSED,
  EPERM: CLOSED,
  EROFS: "the file system is read-only",
  ENOENT: "its folder is absent or closed to writing",
  ENOTDIR: "part of the path is not a folder",
  ENOSPC: "the disk is full",
  ENAMETOOLONG: "its name is too long",
};

export function cannotWrite(path: string, cause: unknown): TractaError {
  const reason = REASONS[(cause as NodeJS.ErrnoException).code ?? ""] ?? messageOf(cause);
  const message = `Cannot write ${JSON.stringify(path)}: ${reason}. Name another file.`;
  return new TractaError("file-error", message, { cause });
}

/** Whether it names a server, and no file. */
export const isAddress = (path: string): boolean => /^postgres(ql)?:\/\//i.test(path);

/** The file that writing to a path replaces, with all links followed. A pipe, a device or a server has none. */
export function targetOf(path: string): string | undefined {
  if (isAddress(path)) return undefined;
  try {
    const status = fs.statSync(path, { throwIfNoEntry: false });
    if (status?.isDirectory() || path.endsWith("/")) throw new Error("it is a folder");
    if (!status) return join(fs.realpathSync.native(dirname(path)), basename(path));
    return status.isFile() ? fs.realpathSync.native(path) : undefined;
  } catch (cause) {
    throw cannotWrite(path, cause);
  }
}

/** Makes a file beside the target, as writing will: a folder's mode does not tell all. */
export function checkWritable(path: string, target: string): void {
  const probe = join(dirname(target), `tracta-${Math.random().toString(36).slice(2, 12)}.tmp`);
  try {
    if (fs.existsSync(target)) fs.accessSync(target, fs.constants.W_OK);
    fs.writeFileSync(probe, "", { flag: "wx" });
    fs.unlinkSync(probe);
  } catch (cause) {
    throw cannotWrite(path, cause);
  }
}

/** The first bytes of a regular file, and none of anything else. */
export function headOf(path: string, length: number): Buffer {
  const head = Buffer.alloc(length);
  if (!fs.statSync(path, { throwIfNoEntry: false })?.isFile()) return head.subarray(0, 0);
  const file = fs.openSync(path, "r");
  try {
    return head.subarray(0, fs.readSync(file, head));
  } finally {
    fs.closeSync(file);
  }
}

/** A model replaces only a model, and nothing else does. A mix of the two is a slip of the hand. */
export function checkContent(path: string, kind: OutputKind): void {
  let head: Buffer;
  try {
    head = headOf(path, 8);
  } catch (cause) {
    throw cannotWrite(path, cause);
  }
  if (head.length === 0 || isModelFile(head) === (kind === "model")) return;
  const name = JSON.stringify(path);
  const loss =
    kind === "model"
      ? `A model would replace ${name}, which is not a model`
      : `The result would replace the model in ${name}`;
  throw new TractaError("file-error", `${loss}. Name another file, or remove that one first.`);
}
