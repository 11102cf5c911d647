import { limitExceeded, type TractaError } from "@tracta/core";

/** Bounds on input, well above real use. `docs/reading-tables.md` lists them. */
export const LIMITS = {
  columns: 100_000,
  labels: 100_000,
  cellBytes: 2 ** 22,
  rowBytes: 2 ** 26,
  jsonDepth: 64,
  /** Of a table that is held in memory. Chunks have no such bound. */
  tableBytes: 2 ** 32,
  /** Of cells that pass through JavaScript values at one time. */
  heldValues: 2 ** 27,
  /** Of a Parquet or Arrow file, whose bytes are held while it is read. */
  packedBytes: 2 ** 31,
  /** Of a file or a part of one that has to be unpacked in one piece. */
  documentBytes: 2 ** 29 - 32,
} as const;

export function checkColumnCount(count: number, source: string): void {
  if (count > LIMITS.columns) {
    throw limitExceeded(
      `There are more than ${LIMITS.columns} columns in ${source}. Keep fewer, or swap rows and columns.`,
    );
  }
}

export function tooLarge(source: string, bytes: number, remedy: string): TractaError {
  return limitExceeded(
    `The contents of ${source} are past the limit of ${Math.round(bytes / 2 ** 20)} MiB. ${remedy}`,
  );
}
