import { invalidOption, messageOf, readPieces, TractaError } from "@tracta/core";
import { tooLarge } from "../limits.js";

/** A path or URL, or the bytes of a file. They may be gzipped. */
export type TableSource =
  | string
  | URL
  | Uint8Array
  | ArrayBuffer
  | Blob
  | ReadableStream<Uint8Array>
  | AsyncIterable<Uint8Array | string>;

export type Pieces = AsyncIterable<Uint8Array>;

const PIECE_BYTES = 2 ** 20;

/** Always a copy, and a plain `Uint8Array`: a new one, or the front of `room`. */
export function concatenate(
  pieces: readonly Uint8Array[],
  room?: Uint8Array<ArrayBuffer>,
): Uint8Array<ArrayBuffer> {
  const length = pieces.reduce((sum, piece) => sum + piece.length, 0);
  const bytes = room?.subarray(0, length) ?? new Uint8Array(length);
  let at = 0;
  for (const piece of pieces) {
    bytes.set(piece, at);
    at += piece.length;
  }
  return bytes;
}

/** All the bytes, for a format that cannot be read from front to back. */
export async function gather(
  pieces: Pieces,
  source: string,
  most: number,
): Promise<Uint8Array<ArrayBuffer>> {
  const all: Uint8Array[] = [];
  let length = 0;
  for await (const piece of pieces) {
    length += piece.length;
    if (length > most) throw tooLarge(source, most, "Split it, or save it as CSV.");
    all.push(piece);
  }
  return concatenate(all);
}

/** Looks at the first `length` bytes or more, and gives back all the pieces. */
export async function peek(
  pieces: Pieces,
  length: number,
): Promise<[head: Uint8Array, all: Pieces]> {
  const iterator = pieces[Symbol.asyncIterator]();
  const seen: Uint8Array[] = [];
  for (let size = 0; size < length; ) {
    const { done, value } = await iterator.next();
    if (done) break;
    seen.push(value);
    size += value.length;
  }
  const head = seen.length === 1 ? seen[0] : concatenate(seen);
  async function* all(): AsyncGenerator<Uint8Array> {
    try {
      yield head;
      yield* { [Symbol.asyncIterator]: () => iterator };
    } finally {
      await iterator.return?.();
    }
  }
  return [head, all()];
}

// Safari cannot iterate over a stream.
async function* piecesOfStream(stream: ReadableStream<Uint8Array>): AsyncGenerator<Uint8Array> {
  const reader = stream.getReader();
  try {
    for (let next = await reader.read(); !next.done; next = await reader.read()) yield next.value;
  } finally {
    await reader.cancel().catch(() => undefined);
  }
}

/** Sends pieces through gzip, in either direction. */
export function transform(pieces: Pieces, through: GenericTransformStream): Pieces {
  const writer = through.writable.getWriter();
  async function feed(): Promise<void> {
    for await (const piece of pieces) {
      // Small writes bound what a highly packed file can unpack to in one step.
      for (let at = 0; at < piece.length; at += 2 ** 14)
        await writer.write(piece.subarray(at, at + 2 ** 14));
    }
    await writer.close();
  }
  return (async function* () {
    let failure: unknown;
    feed().catch((cause: unknown) => {
      failure = cause;
      return writer.abort(cause).catch(() => undefined);
    });
    try {
      yield* piecesOfStream(through.readable);
    } catch (cause) {
      throw failure instanceof TractaError ? failure : cause;
    }
  })();
}

export async function* gunzip(pieces: Pieces, source: string): AsyncGenerator<Uint8Array> {
  try {
    yield* transform(pieces, new DecompressionStream("gzip"));
  } catch (cause) {
    if (cause instanceof TractaError) throw cause;
    throw new TractaError(
      "invalid-data",
      `The gzip data of ${source} is cut short or damaged. Copy or pack the file again.`,
      { cause },
    );
  }
}

/** The path or file name of a source, if it has one. */
export function pathOf(source: TableSource): string | undefined {
  if (typeof source === "string" || source instanceof URL) return String(source);
  const name = (source as Partial<File> | null)?.name;
  return typeof name === "string" ? name : undefined;
}

/** Has the disk fetch each piece while the one before it is parsed. */
async function* readAhead(pieces: AsyncGenerator<Uint8Array>): AsyncGenerator<Uint8Array> {
  try {
    for (let step = await pieces.next(); !step.done; ) {
      const coming = pieces.next();
      // Its failure is met below, unless reading stops first.
      coming.catch(() => undefined);
      yield step.value;
      step = await coming;
    }
  } finally {
    await pieces.return(undefined);
  }
}

function open(source: TableSource): AsyncIterable<unknown> | Iterable<unknown> {
  if (typeof source === "string" || source instanceof URL) return readAhead(readPieces(source));
  if (ArrayBuffer.isView(source)) return [source];
  if (source instanceof ArrayBuffer) return [new Uint8Array(source)];
  if (typeof source === "object" && source !== null) {
    if ("getReader" in source) return piecesOfStream(source);
    if (Symbol.asyncIterator in source) return source;
    if ("stream" in source) return piecesOfStream(source.stream());
  }
  throw invalidOption(
    "A table is read from a path, a URL, bytes, a Blob or a stream. For an array of objects, use toTable.",
  );
}

export async function* piecesOf(source: TableSource, name: string): AsyncGenerator<Uint8Array> {
  try {
    for await (const piece of open(source)) {
      const bytes = typeof piece === "string" ? new TextEncoder().encode(piece) : piece;
      if (!ArrayBuffer.isView(bytes)) throw new Error("it yields something other than bytes");
      for (let at = 0; at < bytes.byteLength; at += PIECE_BYTES) {
        yield new Uint8Array(
          bytes.buffer,
          bytes.byteOffset + at,
          Math.min(PIECE_BYTES, bytes.byteLength - at),
        );
      }
    }
  } catch (cause) {
    if (cause instanceof TractaError) throw cause;
    throw new TractaError("file-error", `Cannot read ${name}: ${messageOf(cause)}.`, { cause });
  }
}
