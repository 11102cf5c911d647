import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";

export const repositoryRoot: string = fileURLToPath(new URL("../../..", import.meta.url));

/** The path of a file of the data sets, whether or not it exists. */
export function dataFile(relativePath: string): string {
  return resolve(repositoryRoot, process.env.TRACTA_DATA || "../shared/data", relativePath);
}

/** A new, empty folder. Declare it with `using`, and it is removed at the end of the block. */
export function temporaryFolder(): Disposable & { path: string; file(name: string): string } {
  const path = mkdtempSync(join(tmpdir(), "tracta-"));
  return {
    path,
    file: (name) => join(path, name),
    [Symbol.dispose]: () => rmSync(path, { recursive: true, force: true }),
  };
}
