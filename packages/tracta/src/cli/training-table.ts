/** Reads the rows to fit, so that all have a say in the kinds, however long the table is. */
import { stat } from "node:fs/promises";
import {
  type ReadOptions,
  readSchema,
  readTable,
  readTableChunks,
  Table,
  type TableSource,
} from "@tracta/data";
import { isAddress } from "./files/outputs.js";
import { isStream, SpooledStream, streamOf } from "./files/spool.js";
import type { Session } from "./session.js";
import { readOptions } from "./tables.js";

/** About how much larger a packed table gets. */
const PACKING = 10;
const CHUNK_ROWS = 32_768;

const isPacked = (head: Uint8Array): boolean =>
  head[0] === 0x1f || String.fromCharCode(...head.subarray(0, 4)) === "PAR1";

/** One pass settles the kinds, and a second gives the rows. */
async function* readTwice(
  source: () => TableSource,
  options: ReadOptions,
  session: Session,
): AsyncGenerator<Table> {
  const chunked = { ...options, chunkRows: CHUNK_ROWS };
  const { schema, notices } = await readSchema(source(), { ...chunked, ...session.taskOptions });
  for (const message of notices) session.warn({ code: "reading", message });
  for await (const chunk of readTableChunks(source(), { ...chunked, schema })) {
    // The first pass has told all that there is to tell.
    yield new Table(chunk.columns, { ...chunk, notices: [] });
  }
}

async function* readStream(
  pieces: AsyncIterable<Uint8Array>,
  options: ReadOptions,
  session: Session,
  mostBytes: number,
): AsyncGenerator<Table> {
  const iterator = pieces[Symbol.asyncIterator]();
  const head: Uint8Array[] = [];
  for (let size = 0; size <= mostBytes; ) {
    const { done, value } = await iterator.next();
    if (done) return yield await readTable(drain(head), { ...options, ...session.taskOptions });
    head.push(value);
    size += value.length * (isPacked(head[0]) ? PACKING : 1);
  }
  const copy = await SpooledStream.of(drain(head), { [Symbol.asyncIterator]: () => iterator });
  try {
    yield* readTwice(() => copy.read(), options, session);
  } finally {
    await copy.close();
  }
}

/** Empties the list as it goes, so that the bytes are not held beside their table. */
async function* drain(pieces: Uint8Array[]): AsyncGenerator<Uint8Array> {
  for (let piece = pieces.shift(); piece; piece = pieces.shift()) yield piece;
}

/** @param mostBytes - Up to this size the table is read at once, and otherwise in chunks. */
export async function* readForFitting(
  path: string,
  session: Session,
  mostBytes: number,
): AsyncGenerator<Table> {
  const options = { ...readOptions(session), keepText: false };
  if (await isStream(path))
    return yield* readStream(streamOf(path, session), options, session, mostBytes);
  const file = await stat(path).catch(() => undefined);
  const size = (file?.size ?? 0) * (/\.(gz|parquet|pq)$/i.test(path) ? PACKING : 1);
  // A server does not say how large a result is.
  if (size <= mostBytes && !isAddress(path))
    yield await readTable(path, { ...options, ...session.taskOptions });
  else yield* readTwice(() => path, options, session);
}
