import { unwrap } from "../../tensorflow.js";

/** Dawn loads a file of its own, so bundlers must leave it out. They cannot follow a variable. */
const DAWN = "webgpu";
const importDawn = (): Promise<typeof import("webgpu")> =>
  import(/* webpackIgnore: true */ /* @vite-ignore */ DAWN);

/** Gives Node the globals of WebGPU, which TensorFlow.js expects. */
export async function findGpu(): Promise<GPU> {
  if (globalThis.navigator?.gpu) return navigator.gpu;
  const { create, globals } = await unwrap("webgpu", importDawn());
  Object.assign(globalThis, globals);
  // The library reads the user agent of any navigator that it finds.
  if (!globalThis.navigator) Object.assign(globalThis, { navigator: { userAgent: "Node.js" } });
  return Object.assign(navigator, { gpu: create([]) }).gpu;
}

const MAP_FOR_READING = 1;
const MOST_TRIES = 20;
const MOST_WAIT_MILLISECONDS = 60_000;

/** Runs `work`, and returns the last callback that it gave to `setImmediate`, which alone is scheduled. */
function lastScheduledBy(work: () => void): (() => void) | undefined {
  const schedule = globalThis.setImmediate;
  let last: (() => void) | undefined;
  const note = (callback: () => void): void => {
    last = callback;
  };
  Object.assign(globalThis, { setImmediate: note });
  try {
    work();
  } finally {
    globalThis.setImmediate = schedule;
    if (last) schedule(last);
  }
  return last;
}

/** Dawn polls its device in a callback that it hands to `setImmediate`, unless one is scheduled already. */
async function findPoll(device: GPUDevice): Promise<(() => void) | undefined> {
  let poll: (() => void) | undefined;
  for (let tries = 0; tries < MOST_TRIES && !poll; tries++) {
    await new Promise((resume) => setTimeout(resume, tries));
    poll = lastScheduledBy(() => void device.queue.onSubmittedWorkDone().catch(() => undefined));
  }
  return poll;
}

/**
 * Gives a function that maps a buffer for reading without returning to the event loop, and says
 * whether that worked. Dawn offers no way to wait, so it calls Dawn's own polling.
 */
export async function blockingMapper(
  device: GPUDevice,
): Promise<((buffer: GPUBuffer) => boolean) | undefined> {
  const poll = await findPoll(device);
  if (!poll) return undefined;
  return (buffer) => {
    buffer.mapAsync(MAP_FOR_READING).catch(() => undefined);
    const deadline = performance.now() + MOST_WAIT_MILLISECONDS;
    lastScheduledBy(() => {
      while (buffer.mapState === "pending" && performance.now() < deadline) poll();
    });
    return buffer.mapState === "mapped";
  };
}
