import { spawn } from "node:child_process";
import { join } from "node:path";
import { repositoryRoot } from "@tracta/testing";

/** The built `tracta` command. */
export const PROGRAM: string = join(repositoryRoot, "packages/tracta/bin/tracta.js");

// Threads inherit this module, and must not report as well.
const REPORT_PEAK = `data:text/javascript,${encodeURIComponent(`
  import { writeSync } from "node:fs";
  import { isMainThread } from "node:worker_threads";
  if (isMainThread) process.on("exit", () => writeSync(3, JSON.stringify(process.resourceUsage())));
`)}`;

export interface Usage {
  readonly seconds: number;
  /** Of all its threads. */
  readonly processorSeconds: number;
  /** The peak of the resident memory, threads included, in millions of bytes. */
  readonly megabytes: number;
  /** How many lines it printed, which are not kept. */
  readonly lines: number;
}

/** Runs the command to its end, and measures it. Any other status than `statuses` is an error. */
export function runCommand(args: readonly string[], statuses = [0]): Promise<Usage> {
  const start = performance.now();
  const child = spawn(process.execPath, ["--import", REPORT_PEAK, PROGRAM, ...args], {
    stdio: ["ignore", "pipe", "inherit", "pipe"],
  });
  let lines = 0;
  let used = { maxRSS: NaN, userCPUTime: NaN, systemCPUTime: NaN };
  child.stdio[1]?.on("data", (piece: Buffer) => {
    for (let at = piece.indexOf(10); at >= 0; at = piece.indexOf(10, at + 1)) lines++;
  });
  child.stdio[3]?.on("data", (piece: Buffer) => {
    used = JSON.parse(piece.toString());
  });
  return new Promise((resolve, reject) => {
    child.on("error", reject).on("close", (status) => {
      const seconds = (performance.now() - start) / 1000;
      const processorSeconds = (used.userCPUTime + used.systemCPUTime) / 1e6;
      const megabytes = (used.maxRSS * 1024) / 1e6;
      if (statuses.includes(status ?? NaN))
        resolve({ seconds, processorSeconds, megabytes, lines });
      else reject(new Error(`tracta ${args.join(" ")} exited with ${status}.`));
    });
  });
}
