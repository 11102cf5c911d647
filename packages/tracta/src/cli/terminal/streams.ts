/** The standard streams. Node takes milliseconds to open one, so each is opened only if needed. */
const { writeSync } = process.getBuiltinModule("node:fs");

/** What a pipe takes in one piece, or not at all. */
const SHORT_BYTES = 4096;

let opened: NodeJS.WriteStream | undefined;

function standardOutput(): NodeJS.WriteStream {
  opened ??= process.stdout.on("error", (error: NodeJS.ErrnoException) => {
    // The reader has gone, as `head` does once it has enough.
    if (error.code === "EPIPE") process.exit(0);
    writeError(`error: Cannot write the result: ${error.message}.\n`);
    process.exit(1);
  });
  return opened;
}

function writeDirectly(bytes: Uint8Array): number {
  // A Windows console needs the stream to translate UTF-8.
  if (opened || bytes.length > SHORT_BYTES || process.platform === "win32") return 0;
  try {
    return writeSync(1, bytes);
  } catch {
    // The stream waits for a full pipe, and reports any other failure.
    return 0;
  }
}

/** Resolves once the reader has taken the content, and rejects if the signal comes first. */
export async function writeOutput(
  content: string | Uint8Array,
  signal?: AbortSignal,
): Promise<void> {
  const bytes = typeof content === "string" ? Buffer.from(content) : content;
  const rest = bytes.subarray(writeDirectly(bytes));
  if (rest.length === 0) return;
  await new Promise<void>((resolve, reject) => {
    const stop = (): void => reject(signal?.reason);
    signal?.addEventListener("abort", stop);
    standardOutput().write(rest, () => {
      signal?.removeEventListener("abort", stop);
      resolve();
    });
  });
}

export function writeError(text: string): void {
  // There is nowhere to tell that this failed.
  if (process.stderr.listenerCount("error") === 0) process.stderr.on("error", () => undefined);
  process.stderr.write(text);
}
