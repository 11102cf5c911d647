import { createRequire } from "node:module";
import { availableParallelism } from "node:os";
import { pathToFileURL } from "node:url";
import { Tinypool } from "tinypool";
import type { Assessment, Parcel } from "../assess.js";

export interface Crew {
  run(parcel: Parcel, signal?: AbortSignal): Promise<Assessment>;
  close(): Promise<void>;
}

/** Nothing where one thread is all there is. */
export function startCrew(threads: number = Math.min(8, availableParallelism())): Crew | undefined {
  if (threads < 2) return undefined;
  // The parent's flags, such as --input-type, may not suit a file.
  const pool = new Tinypool({
    filename: pathToFileURL(createRequire(import.meta.url).resolve("#worker")).href,
    minThreads: threads,
    maxThreads: threads,
    execArgv: [],
  });
  return { run: (parcel, signal) => pool.run(parcel, { signal }), close: () => pool.destroy() };
}
