/** Inputs that can be read only once, and copies of them for work that reads twice. */
import { randomUUID } from "node:crypto";
import { createReadStream } from "node:fs";
import { type FileHandle, open, rm, stat } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { messageOf, TractaError } from "@tracta/core";
import type { Session } from "../session.js";
import { standardInput } from "../tables.js";

const PIECE = 2 ** 20;

export const isStream = async (path: string): Promise<boolean> =>
  path === "-" || ((await stat(path).catch(() => undefined))?.isFIFO() ?? false);

export const streamOf = (path: string, session: Session): AsyncIterable<Uint8Array> =>
  path === "-" ? standardInput(session) : createReadStream(path, { signal: session.signal });

function refuse(cause: unknown): never {
  throw new TractaError(
    "file-error",
    `Cannot keep the input in a temporary file (${messageOf(cause)}). Set TMPDIR to a folder with room, or give the table as a file.`,
  );
}

/** A stream in a file without a name, which goes with the process however that ends. */
export class SpooledStream {
  private constructor(
    private readonly path: string,
    private readonly file: FileHandle,
  ) {}

  static async of(...parts: AsyncIterable<Uint8Array>[]): Promise<SpooledStream> {
    const path = join(tmpdir(), `tracta-${randomUUID()}`);
    const copy = new SpooledStream(path, await open(path, "wx+", 0o600).catch(refuse));
    try {
      await rm(path).catch(() => undefined);
      for (const pieces of parts)
        for await (const piece of pieces) await copy.file.writeFile(piece).catch(refuse);
    } catch (error) {
      await copy.close();
      throw error;
    }
    return copy;
  }

  async *read(): AsyncGenerator<Uint8Array> {
    for (let position = 0; ; ) {
      const { bytesRead, buffer } = await this.file.read(new Uint8Array(PIECE), 0, PIECE, position);
      if (bytesRead === 0) return;
      position += bytesRead;
      yield buffer.subarray(0, bytesRead);
    }
  }

  async close(): Promise<void> {
    await this.file.close();
    await rm(this.path, { force: true });
  }
}
