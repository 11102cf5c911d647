/**
 * Whether training leaks. The resident size swings by tens of megabytes with the collector's moods, so
 * this follows what is still reachable after a full collection, and takes its trend.
 */
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { setUpTensorFlow, tensorFlow } from "@tracta/neural";
import type { Marks } from "../marks.js";
import { FITS, type Fit, watch } from "./steps.js";

/** The compiler's code and feedback grow until then. */
const WARM_STEPS = 2000;
const READINGS = 15;
const STRIDE = 200;
const MOST_BYTES = 100;
const PLANTED_BYTES = 256;
const FORMAT = { unit: "bytes", digits: 3 };

setFlagsFromString("--expose-gc");
const collect: () => void = runInNewContext("gc");

function liveBytes(): number {
  // The second collection takes what the first one's finalisers let go.
  collect();
  collect();
  const { heapUsed, external } = process.memoryUsage();
  return heapUsed + external + tensorFlow().memory().numBytes;
}

/** The median slope between any two readings, which a single jump hardly moves. */
function trendOf(readings: Float64Array): number {
  const slopes = Array.from(readings).flatMap((later, at) =>
    Array.from(readings.subarray(0, at), (earlier, from) => (later - earlier) / (at - from)),
  );
  return slopes.sort((a, b) => a - b)[slopes.length >> 1];
}

async function growthOf(
  fit: Fit,
  eachStep?: () => void,
): Promise<{ bytes: number; tensors: number }> {
  const bytes = new Float64Array(READINGS);
  const tensors = new Float64Array(READINGS);
  await watch(fit, WARM_STEPS + STRIDE * (READINGS - 1) + 1, (step) => {
    eachStep?.();
    if (step < WARM_STEPS || step % STRIDE !== 0) return;
    const at = (step - WARM_STEPS) / STRIDE;
    bytes[at] = liveBytes();
    tensors[at] = tensorFlow().backend().numDataIds();
  });
  return { bytes: trendOf(bytes) / STRIDE, tensors: tensors[READINGS - 1] - tensors[0] };
}

export async function markLeaks(marks: Marks): Promise<void> {
  await setUpTensorFlow({ backend: "cpu" });
  for (const [name, fit] of Object.entries(FITS)) {
    const { bytes, tensors } = await growthOf(fit);
    marks.atMost(`${name}: more tensors`, tensors, 0);
    marks.atMost(`${name}: growth in a step`, bytes, MOST_BYTES, FORMAT);
  }
  const kept: number[][] = [];
  const { bytes } = await growthOf(FITS.Predictor, () =>
    kept.push(new Array(PLANTED_BYTES / 8).fill(0.5)),
  );
  marks.atLeast(`A planted leak of ${PLANTED_BYTES} bytes shows as`, bytes, 2 * MOST_BYTES, FORMAT);
}
