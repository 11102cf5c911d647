/** Which database a path or an address names. It loads no driver. */
import type { DatabaseEngine } from "./catalog.js";

export const isServer = (location: string | undefined): boolean =>
  /^postgres(ql)?:\/\//i.test(location ?? "");

export function engineOfBytes(head: Uint8Array): DatabaseEngine | undefined {
  const start = String.fromCharCode(...head.subarray(0, 16));
  if (start === "SQLite format 3\0") return "sqlite";
  return /^.{8}DUCK.\0/s.test(start) ? "duckdb" : undefined;
}

/** The engine of an output, by its address or its extension. */
export function engineOfName(location: string): DatabaseEngine | undefined {
  if (isServer(location)) return "postgres";
  if (/\.(duckdb|ddb)$/i.test(location)) return "duckdb";
  return /\.(sqlite3?|db3?)$/i.test(location) ? "sqlite" : undefined;
}
