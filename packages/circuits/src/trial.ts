/** Lets `auto` find out whether an accelerator is the faster backend for some large work. */
import type { Registry } from "@tracta/core";
import { type Evidence, selectRows } from "./evidence/evidence.js";
import { Backend } from "./plan/contract.js";

/** An accelerator must be this many times as fast, so that chance seldom changes the choice. */
const LEAST_GAIN = 1.5;
/** In multiply-adds: a few tenths of a second on one core. */
const TRIAL_WORK = 3e10;
const MOST_TRIAL_ROWS = 32_768;

async function findAccelerator(registry: Registry, usual: Backend): Promise<Backend | undefined> {
  for (const name of registry.ranked(Backend)) {
    if (name === usual.name || (await registry.objection(Backend, name))) continue;
    const backend = await registry.get(Backend, name);
    if (backend.isAccelerator) return backend;
  }
  return undefined;
}

/** The second of two runs is timed, as the first starts threads or compiles shaders. */
async function secondsOf(work: () => Promise<unknown>): Promise<number> {
  await work();
  const start = performance.now();
  await work();
  return performance.now() - start;
}

/**
 * Times some of the rows on the usual backend and on the first accelerator that works here.
 *
 * @returns The accelerator if it won. One that fails has lost.
 */
export async function fasterBackend(
  registry: Registry,
  usual: Backend,
  { evidence, rowWork }: { evidence: Evidence; rowWork: number },
  work: (backend: Backend, rows: Evidence) => Promise<unknown>,
): Promise<Backend | undefined> {
  const accelerator = await findAccelerator(registry, usual);
  if (!accelerator) return undefined;
  const count = Math.min(
    evidence.rows,
    MOST_TRIAL_ROWS,
    Math.max(2048, Math.ceil(TRIAL_WORK / rowWork)),
  );
  const rows = selectRows(
    evidence,
    new Int32Array(count).map((_, row) => row),
  );
  const own = await secondsOf(() => work(usual, rows));
  const rival = await secondsOf(() => work(accelerator, rows)).catch(() => Infinity);
  return rival * LEAST_GAIN < own ? accelerator : undefined;
}
