/** Feeds a parser damaged inputs. Each must give a result or a `TractaError`, in bounded time and memory. */
import { fork } from "node:child_process";
import { once } from "node:events";
import { repositoryRoot } from "@tracta/testing";

export interface Order {
  readonly name: string;
  readonly seed: number;
  readonly from: number;
  readonly to: number;
  readonly mostMegabytes: number;
}

export type Report = { run: number; input: string } | { outcome: "accepted" | "refused" };

export interface Fault {
  readonly run: number;
  readonly input: Buffer;
  readonly cause: string;
}

export interface Tally {
  accepted: number;
  refused: number;
  readonly faults: Fault[];
}

const MOST_FAULTS = 10;
/** Stops a runaway case before it ends, which is when all its memory is measured. */
const HEAP_MEGABYTES = 1024;

/** Runs cases until one fails, and returns the next to run. */
async function runChild(order: Order, mostSeconds: number, tally: Tally): Promise<number> {
  const child = fork(new URL("child.ts", import.meta.url), [JSON.stringify(order)], {
    cwd: repositoryRoot,
    execArgv: ["--import", "tsx", `--max-old-space-size=${HEAP_MEGABYTES}`],
    stdio: ["ignore", "ignore", "pipe", "ipc"],
  });
  let current: { run: number; input: string } | undefined;
  let errors = "";
  let watchdog: NodeJS.Timeout | undefined;
  child.stderr?.on("data", (text) => {
    errors += text;
  });
  child.on("message", (report: Report) => {
    clearTimeout(watchdog);
    if ("outcome" in report) return void tally[report.outcome]++;
    current = report;
    errors = "";
    watchdog = setTimeout(() => {
      errors = `It took over ${mostSeconds} s.`;
      child.kill("SIGKILL");
    }, 1000 * mostSeconds);
  });
  const [status] = await once(child, "close");
  clearTimeout(watchdog);
  if (status === 0) return order.to;
  if (!current) throw new Error(`The sound inputs of ${order.name} fail:\n${errors}`);
  const cause = /^\w*(?:Error|ERROR)\b.*(?:\n.*){0,3}/m.exec(errors)?.[0] ?? errors;
  tally.faults.push({ run: current.run, input: Buffer.from(current.input, "base64"), cause });
  return current.run + 1;
}

/** A case depends only on its target, the seed and its number. */
export async function fuzz(
  name: string,
  { seed = 1, runs = 2000, mostSeconds = 20, mostMegabytes = 1024 } = {},
): Promise<Tally> {
  const tally: Tally = { accepted: 0, refused: 0, faults: [] };
  for (let from = 0; from < runs && tally.faults.length < MOST_FAULTS; ) {
    from = await runChild({ name, seed, from, to: runs, mostMegabytes }, mostSeconds, tally);
  }
  return tally;
}
