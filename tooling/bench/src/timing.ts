import { availableParallelism, cpus, totalmem } from "node:os";

/** Seconds for one call. */
export interface Timing {
  readonly best: number;
  readonly median: number;
}

/** Times a call, after unmeasured ones that let the compiler and the caches settle. */
export async function measure(
  work: () => unknown,
  { warmUps = 1, repeats = 5 }: { warmUps?: number; repeats?: number } = {},
): Promise<Timing> {
  for (let call = 0; call < warmUps; call++) await work();
  const seconds = new Float64Array(repeats);
  for (let call = 0; call < repeats; call++) {
    const start = performance.now();
    await work();
    seconds[call] = (performance.now() - start) / 1000;
  }
  seconds.sort();
  return { best: seconds[0], median: (seconds[(repeats - 1) >> 1] + seconds[repeats >> 1]) / 2 };
}

/** The seconds of processor time that the quickest of some calls takes, which other programs hardly disturb. */
export async function leastProcessorTime(work: () => unknown, repeats: number): Promise<number> {
  let least = Infinity;
  for (let call = 0; call < repeats; call++) {
    const start = process.cpuUsage();
    await work();
    const { user, system } = process.cpuUsage(start);
    least = Math.min(least, (user + system) / 1e6);
  }
  return least;
}

/** The machine, as it should stand beside any timing. */
export function hardwareLine(): string {
  const memory = Math.min(totalmem(), process.constrainedMemory() || Infinity) / 2 ** 30;
  const processor = cpus()[0]?.model.trim() ?? "Unknown processor";
  return `${processor}, ${availableParallelism()} cores, ${memory.toFixed(0)} GiB, ${process.platform} ${process.arch}, Node ${process.versions.node}`;
}
