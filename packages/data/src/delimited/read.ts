import type { Task } from "@tracta/core";
import { LIMITS, tooLarge } from "../limits.js";
import { SPARE_BYTES } from "../raw/column-builder.js";
import type { RawTable } from "../raw/raw-column.js";
import type { ReadOptions } from "../reading/options.js";
import { concatenate } from "../reading/source.js";
import { readTail, startOfTail } from "./footer.js";
import { detectLayout } from "./layout.js";
import { RowCollector } from "./row-collector.js";

const LF = 10;
const CR = 13;
const HEAD_BYTES = 2 ** 18;
/** A chunk of long rows ends early. */
const CHUNK_BYTES = 2 ** 24;

/** The end of the last whole line. A final CR may be half of a CRLF, so it does not count. */
function endOfLines(bytes: Uint8Array): number {
  let end = bytes.at(-1) === CR ? bytes.length - 1 : bytes.length;
  while (end > 0 && bytes[end - 1] !== LF && bytes[end - 1] !== CR) end--;
  return end;
}

/** Enough whole lines to judge a file by, or 0 if more bytes are needed for that. */
function endOfHead(bytes: Uint8Array, limit: number, final: boolean): number {
  let lines = 0;
  for (let at = 0; at < limit; at++) {
    if (bytes[at] !== LF && (bytes[at] !== CR || bytes[at + 1] === LF)) continue;
    if (++lines >= 1000 || (at >= HEAD_BYTES && (lines >= 30 || at >= 2 ** 23))) return at + 1;
  }
  return final ? limit : 0;
}

/**
 * Reads delimited UTF-8 text as raw tables. There is always at least one.
 *
 * @param rowsPerTable - The most rows in one, given the number of columns.
 */
export async function* readDelimited(
  pieces: AsyncIterable<Uint8Array>,
  source: string,
  options: ReadOptions,
  task: Task,
  rowsPerTable: (width: number) => number,
): AsyncGenerator<RawTable> {
  let collector: RowCollector | undefined;
  let buffer = new Uint8Array(0);
  let pending: Uint8Array[] = [];
  let [pendingBytes, wanted, rows, tables] = [0, 0, 0, 0];

  function* drain(final: boolean): Generator<RawTable> {
    if (final) pending.push(Uint8Array.of(LF));
    // One buffer serves all pieces. What was left over lies in it, and is moved to its front.
    const length = pendingBytes + 1 + SPARE_BYTES;
    if (buffer.length < length) buffer = new Uint8Array(length + (length >> 3));
    const bytes = concatenate(pending, buffer);
    const limit = final ? bytes.length : endOfLines(bytes);
    let at = 0;
    const head = collector ? 0 : endOfHead(bytes, limit, final);
    if (head > 0) {
      const layout = detectLayout(bytes.subarray(0, head), source, options);
      collector = new RowCollector(layout, source, options, rowsPerTable(layout.names.length));
      at = layout.start;
    }
    function* collectUpTo(into: RowCollector, end: number): Generator<RawTable> {
      while (at < end) {
        const next = into.collect(bytes, at, end);
        if (next === at) return;
        at = next;
        const chunked = into.mostRows < Infinity;
        if (!chunked && into.bytes > LIMITS.tableBytes) {
          throw tooLarge(
            source,
            LIMITS.tableBytes,
            "Read it in chunks, or use a part of its rows.",
          );
        }
        if (into.rows === into.mostRows || (chunked && into.rows > 0 && into.bytes > CHUNK_BYTES)) {
          rows += into.rows;
          tables++;
          yield into.finish();
        }
      }
    }
    const into = collector;
    if (into) yield* collectUpTo(into, startOfTail(bytes, at, limit));
    if (into && final) yield* readTail(into, bytes, at, options, (end) => collectUpTo(into, end));
    pending = [bytes.subarray(at)];
    pendingBytes = bytes.length - at;
    if (pendingBytes > LIMITS.rowBytes) {
      throw tooLarge(`a row of ${source}`, LIMITS.rowBytes, "Check that the file is a table.");
    }
    // Waiting for as much again keeps the rescanning of a long record linear.
    wanted = Math.min(2 * pendingBytes, LIMITS.rowBytes + 1);
  }

  for await (const piece of pieces) {
    pending.push(piece);
    pendingBytes += piece.length;
    if (pendingBytes < wanted) continue;
    yield* drain(false);
    task.report("reading", undefined, { rows: rows + (collector?.rows ?? 0) });
    await task.pause();
  }
  yield* drain(true);
  if (collector && (collector.hasNews || tables === 0)) yield collector.finish();
}
